"""Finding the head, its pose and its landmarks in one scan.

Sizes are an adult's. A number that credits no source was chosen for the development heads.
"""
