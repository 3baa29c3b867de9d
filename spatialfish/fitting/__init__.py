"""Fitting the operating model's parameters to field data.

Start with the module of a public function: ``productivity`` (a surplus production model of a
fishing experiment), ``ricker`` (stock and recruitment), ``trap_seasons`` (catchability and effort)
or ``calibration`` (the divers' behaviour). The first three give posterior draws for a scenario's
``[uncertainty]``.
"""
