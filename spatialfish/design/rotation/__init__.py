"""Units for a rotation, and the year in which each opens."""
