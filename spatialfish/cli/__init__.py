"""The command line. Each command is a thin call to a public function.

Start with ``app``, which lists the commands. A command's docstring is its help text. Commands
import the rest of the package inside their bodies, so that ``--help`` loads no heavy library.
"""
