"""``landmarkreg batch``: many pairs, each in a folder of its own. See docs/batch.md."""
