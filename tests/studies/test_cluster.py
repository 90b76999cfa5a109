"""A real Dask cluster on loopback."""

import socket

import pytest

import fa_opt
from fa_opt.studies.execution import environment
from tests.studies.tools import FAULTY, figures, struck, study

distributed = pytest.importorskip("distributed")


def test_a_cluster_gives_the_same_results_though_it_loses_a_worker(tmp_path, monkeypatch):
    class Local(fa_opt.Solver):
        name = "local"

        def step(self, sub):
            return sub.project(sub.positions + sub.rng.normal(size=3) / 20)

    killer = f"faulty[fault=kills_its_dask_worker_once, folder='{tmp_path}']"
    plan = study(
        ["search[effort=5]", Local(), "faulty[fault=raises]", killer], plugins=[FAULTY], trials=12
    )
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        remote = fa_opt.run_study(plan, scheduler=cluster.scheduler_address)
        assert (tmp_path / "killed").exists()
        assert remote.failures == len(struck(12))
        assert figures(remote) == figures(fa_opt.run_study(plan))

        other = environment.software() | {"numpy": "0.1"}
        monkeypatch.setattr(environment, "software", lambda: other)
        with pytest.raises(fa_opt.InputError, match=r"worker has numpy .* this machine has 0\.1"):
            fa_opt.run_study(study(["fpa"]), scheduler=cluster.scheduler_address)


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr("fa_opt.studies.execution.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(fa_opt.InputError, match=f"cannot reach a Dask scheduler at {address}"):
            fa_opt.run_study(study(["fpa"]), scheduler=address)
