"""A run's results: the dataset, its performance measures, the answer in words, and their files.

Start with ``results``, the public view. ``dataset`` builds the arrays that ``variables`` lists,
``measures`` and ``comparison`` score the strategies, and ``storage`` writes and reads the folder.
``findings`` has the return type of the other commands.
"""
