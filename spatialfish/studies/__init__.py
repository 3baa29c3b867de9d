"""Published studies, rerun and compared with their printed values.

Start with ``catalogue``, which holds ``reproduce``. ``study`` says how to add one.

The studies also quote *independent* values. These were computed by separate programs, written from
the same equations. This project does not hold those programs, so a reader can't rerun them: the
values are constants here. They check our code, but not our reading of a paper. A few rows use the
column for a second calculation by spatialfish itself, and their notes say so.
"""
