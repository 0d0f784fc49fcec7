"""Work that a process can import: it ends its own process on the pair named ``crash``."""

import os

from LandmarkRegistrationLib.batch.job import Job, Outcome
from LandmarkRegistrationLib.batch.table import Pair


def jobs_named(names, folder):
    return [Job(Pair(name, line, name, folder, folder), folder) for line, name in enumerate(names)]


def crashing(job):
    mark = job.output / "crashed before"
    if job.pair.id == "crash" or (job.pair.id == "crash once" and not mark.exists()):
        if job.pair.id == "crash once":
            mark.touch()
        os._exit(1)
    return Outcome("pass", (str(os.getpid()),))
