"""State, history and tasks, as plain Python: nothing here imports Slicer or Qt."""
