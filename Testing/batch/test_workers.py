import socket

import pytest
from distributed import LocalCluster

from LandmarkRegistrationLib import InputError
from LandmarkRegistrationLib.batch import cluster
from LandmarkRegistrationLib.batch.local import CRASHED, in_processes

from .test_command import run, summary, write_pairs
from .workers import crashing, jobs_named

NAMES = ["a", "crash", "b", "crash once", "c"]
EXPECTED = dict.fromkeys(NAMES, "pass") | {"crash": "error"}


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"allowed_failures": 1, "dashboard_address": "127.0.0.1:0"},
    ) as running:
        yield running.scheduler_address


def test_a_crashed_process_costs_only_its_own_pair(tmp_path):
    jobs = jobs_named(NAMES, tmp_path)
    ended = [(job.pair.id, got) for job, got in in_processes(jobs, 2, crashing)]
    assert sorted((name, got.verdict) for name, got in ended) == sorted(EXPECTED.items())
    assert dict(ended)["crash"].reasons == (CRASHED,)


def test_a_cluster_gives_the_same_transform_as_local_processes(scheduler, cohort):
    rows = [("a", "Doe_1.nii", "Doe_2.nii"), ("b", "Doe_2.nii", "Doe_1.nii"), ("c", "no", "no")]
    table = write_pairs(cohort, rows)
    assert run(table, cohort / "far", "--transform-only", "--scheduler", scheduler) == 2
    assert run(table, cohort / "near", "--transform-only", "--jobs", "1") == 2
    assert summary(cohort / "far") == summary(cohort / "near")
    for name in "ab":
        far, near = (cohort / place / name / "transform.tfm" for place in ("far", "near"))
        assert far.read_bytes() == near.read_bytes()


def test_a_crashed_cluster_worker_costs_only_its_own_pair(scheduler, tmp_path):
    ended = cluster.on_cluster(jobs_named(NAMES, tmp_path), scheduler, work=crashing)
    outcomes = {job.pair.id: got for job, got in ended}
    assert {name: got.verdict for name, got in outcomes.items()} == EXPECTED
    assert outcomes["crash"].reasons == (CRASHED,)


def test_an_address_without_a_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            list(cluster.on_cluster(jobs_named("a", tmp_path), address))
