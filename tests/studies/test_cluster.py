"""Studies on a real local Dask cluster, and studies that are interrupted."""

import logging
import os
import signal

import numpy as np
import pytest
from distributed import Client, LocalCluster
from helpers import one

import dualform as df
from dualform import cluster
from dualform.studies import sweeping

OVER = {"k": np.linspace(1, 4, 40)}


def kinked(k=1):
    return one("min(k - x, 3 - y)", constants={"k": k})


@pytest.fixture(scope="module")
def scheduler():
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(
        **settings,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    ) as local:
        yield local.scheduler_address


def test_workers_give_a_serial_runs_results():
    assert df.sweep(kinked(), OVER, workers=2) == df.sweep(kinked(), OVER)


def test_a_scheduler_serves_sweeps_rankings_and_simulation(scheduler, tmp_path):
    (tmp_path / "rules.py").write_text("def rule(block, x):\n    return x.k - x.x\n")
    (tmp_path / "case.toml").write_text(
        'variables.x = { distribution = "gumbel", mean = 0, sd = 1 }\nconstants.k = 2\n'
        'limit_states.g = { block = "rule" }\nsimulation.samples = 1e7'
    )
    case, many = (
        df.load(tmp_path / "case.toml", plugin=tmp_path / "rules.py"),
        {"k": np.linspace(1, 4, 1500)},
    )
    assert df.sweep(case, many, scheduler=scheduler) == df.sweep(case, many)
    assert df.analyse(case, scheduler=scheduler) == df.analyse(case)
    names = ["lab_filter", "gravity_dam", "levee_piping"]
    assert df.rank(names, scheduler=scheduler) == df.rank(names)


def test_a_worker_that_dies_loses_nothing(scheduler):
    with Client(scheduler, set_as_default=False) as client:
        victims = list(client.run(os.getpid).values())[:1]

    def kill_one(what, done, total):
        while victims:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    assert df.sweep(kinked(), OVER, scheduler=scheduler, progress=kill_one) == df.sweep(
        kinked(), OVER
    )
    assert not victims


def test_without_dask_everything_runs_in_one_process(monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda name: None)
    found = df.sweep(one("k - x", constants={"k": 1}), OVER, workers=2)
    assert len(found.points) == 40 and "one process" in found.warnings[-1]


def test_an_interrupted_sweep_resumes(tmp_path, monkeypatch):
    path, solve, calls = tmp_path / "kept", sweeping._Job.__call__, []
    whole = df.sweep(kinked(), OVER)
    monkeypatch.setattr(
        sweeping._Job, "__call__", lambda job, rows: calls.extend(rows) or solve(job, rows)
    )

    def interrupt(what, done, total):
        if done >= 24:
            raise KeyboardInterrupt

    def interrupted():
        with pytest.raises(KeyboardInterrupt):
            df.sweep(kinked(), OVER, checkpoint=path, progress=interrupt)
        calls.clear()

    interrupted()
    path.write_bytes(path.read_bytes()[:-50])  # as if the power had failed in the third batch
    assert df.sweep(kinked(), OVER, checkpoint=path) == whole
    assert len(calls) == 3 and not path.exists()
    interrupted()
    other = df.sweep(kinked().with_data({"y.sd": 2}), OVER, checkpoint=path)
    assert len(calls) == 5 and other.points[-1].limit_states["g"].beta == pytest.approx(1.5)


def test_another_file_is_never_taken_for_a_checkpoint(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(df.InputError, match="no checkpoint"):
        df.sweep(kinked(), OVER, checkpoint=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"
