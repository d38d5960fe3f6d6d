import os
import subprocess
import sys
import threading
import time
from functools import partial

import psutil
import pytest
import torch
from distributed import Client, LocalCluster
from support.corpus import as_if_large, results, write_corpus

from glasswave.errors import GlasswaveError, warn
from glasswave.options import checked
from glasswave.parallel import dask_cluster
from glasswave.parallel.options import Parallel
from glasswave.parallel.workers import usable_threads


@pytest.fixture
def train(cli, tmp_path, monkeypatch, no_report):
    """Trains from relative paths, which mean nothing to a worker in another folder."""
    as_if_large(monkeypatch)
    words = [*write_corpus(tmp_path / "eeg"), "data.path=eeg", "protocol.folds=3", "preprocess.notch=50", "cache=false"]
    words = [word for word in words if word not in (f"data.path={tmp_path / 'eeg'}", "protocol.folds=2")]

    def run(name, *options):
        cli("train", *words, "trainer.checkpoint_every_s=0", *options, f"hydra.run.dir={name}")
        return results(tmp_path / name)

    return run


@pytest.mark.slow
@pytest.mark.xdist_group("joblib")
def test_processes_give_the_same_results(train):
    options = ["augment.copies=1", "protocol.permutations=2"]
    assert train("two", "parallel.jobs=2", *options) == train("one", *options)


@pytest.mark.slow
@pytest.mark.xdist_group("joblib")  # joblib still has the workers of the test above.
def test_a_worker_has_our_threads_and_tells_of_notes_errors_and_its_death():
    with Parallel(2, "joblib", None).workers(1, None) as workers:
        pid, threads = workers.fits([os.getpid, torch.get_num_threads])
        assert (pid != os.getpid(), threads) == (True, usable_threads())
        with pytest.warns(UserWarning, match="a note"):
            list(workers.fits([partial(warn, "a note")]))
        with pytest.raises(GlasswaveError, match="seed='x' is not valid"):
            list(workers.fits([partial(checked, "seed", "x", int)]))
        with pytest.raises(GlasswaveError, match="A worker was killed"):
            list(workers.fits([partial(os._exit, 1)]))


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed(train, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path / "eeg")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "env": {"OMP_WAIT_POLICY": "PASSIVE"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        monkeypatch.chdir(tmp_path)
        pids, killed, over = client.run(os.getpid), [], threading.Event()

        def kill_in_a_fit():
            while not (over.is_set() or killed):
                events = sorted(tmp_path.glob("dask/tensorboard/fold*/events*"))
                # An event file is named after the process that writes it.
                for pid in (pid for pid in pids.values() for path in events[:1] if f".{pid}." in path.name):
                    psutil.Process(pid).kill()
                    killed.append(events[0].parent)
                time.sleep(0.005)

        killer = threading.Thread(target=kill_in_a_fit)
        killer.start()
        try:
            got = train("dask", "parallel.backend=dask", f"parallel.address={cluster.scheduler_address}")
        finally:
            over.set()
            killer.join()
    assert len(list(killed[0].glob("events*"))) == 2, "another process took the fold up"
    assert got == train("one")


@pytest.mark.slow
def test_dask_without_an_address_starts_a_quiet_cluster_that_keeps_freed_memory():
    # Hydra prints whatever reaches the root logger, and Dask looks for such a handler when it is first imported.
    program = """
import logging, os
from functools import partial
from glasswave.parallel.options import Parallel
logging.basicConfig(level=logging.INFO)
with Parallel(1, "dask", None).workers(1, None) as workers:
    pid, trim = workers.fits([os.getpid, partial(os.getenv, "MALLOC_TRIM_THRESHOLD_")])
print(pid != os.getpid(), int(trim) > 2**25, os.getenv("MALLOC_TRIM_THRESHOLD_"))
"""
    # Not what an earlier cluster left in this process.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=environment)
    assert (done.stdout, done.stderr) == ("True True None\n", "")


def test_wrong_settings_are_named(cli, monkeypatch):
    assert "Add parallel.backend=dask" in cli("train", "parallel.address=127.0.0.1:1", status=2).err
    assert "parallel.jobs=0 is not valid" in cli("train", "parallel.jobs=0", status=2).err
    with pytest.raises(GlasswaveError, match=r"tcp://a need glasswave .* has: \['glasswave 0'\]"):
        dask_cluster._check_workers({"tcp://a": ["glasswave 0"], "tcp://b": dask_cluster._versions()})
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "extra named dask" in cli("train", "parallel.backend=dask", status=2).err


@pytest.mark.slow
def test_a_scheduler_that_is_gone_is_named(cli, monkeypatch):
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        address = cluster.scheduler_address
    monkeypatch.setattr(dask_cluster, "CONNECT_S", 1)
    said = cli("train", "parallel.backend=dask", f"parallel.address={address}", status=2).err
    assert f"No Dask scheduler answers at parallel.address={address}" in said
