"""Does the best strategy stay best when an assumption changes?"""
