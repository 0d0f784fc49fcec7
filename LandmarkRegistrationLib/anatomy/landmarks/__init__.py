"""One detector for each landmark."""
