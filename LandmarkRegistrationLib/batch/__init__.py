"""``landmarkreg batch``: many pairs, each in a folder of its own. See docs/batch.md."""

from .run import run_batch
from .summary import doubtful_first, tally
from .table import INDEX
