"""A Dask cluster of two processes on loopback."""

import socket
import time
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from oracles import needs_process_snapshots
from PIL import Image
from scenes import photograph, picture, shake

from quatdeblur.app import cluster as app_cluster
from quatdeblur.app.settings import Settings
from quatdeblur.imaging import Picture, restore

KERNEL = shake(9, 1)
WIDE = np.tile(photograph(picture("coffee", 40, 500), KERNEL)[0], (1, 6, 1))  # four tiles
pytestmark = needs_process_snapshots
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as started:
        yield started


def tasks_done(cluster):
    return cluster.scheduler.n_tasks


def test_a_large_photos_tiles_give_the_same_pixels_as_here(cli, cluster):
    Image.fromarray(WIDE).save("a.png")
    np.save("k.npy", KERNEL)
    before = tasks_done(cluster)
    options = "--blur", "psf:k.npy", "--quality", "fast", "--cluster", cluster.scheduler_address
    assert cli("restore", "a.png", "-o", "b.png", *options)[0] == 0
    assert np.array_equal(Image.open("b.png"), restore(WIDE, KERNEL, quality="fast"))
    assert tasks_done(cluster) >= before + 4


def test_a_batch_gives_the_same_files_and_reports_as_here(cli, cluster):
    Path("in").mkdir()
    np.save("k.npy", KERNEL)  # the workers' folder is another, so they cannot read it
    Path("in/bad.png").write_text("words")
    for index in range(3):
        Image.fromarray(WIDE[:, 100 * index : 100 * index + 90]).save(f"in/{index}.png")
    here = cli("restore", "in", "-o", "here", "--blur", "psf:k.npy")
    there = cli("restore", "in", "-o", "there", "--blur", "psf:k.npy", "--cluster", cluster.scheduler_address)
    assert (there[0], there[2].splitlines()[-1]) == (here[0], "3 restored, 0 unchanged, 0 skipped, 1 failed.")
    for index in range(3):
        assert Path(f"there/{index}.png").read_bytes() == Path(f"here/{index}.png").read_bytes()


def test_a_killed_worker_loses_nothing(cluster):
    victims = [psutil.Process(cluster.workers[0].pid)]

    def kill_one(progress):
        if victims:
            victims.pop().kill()

    with Client(cluster, set_as_default=False) as client:
        result = restore(WIDE, KERNEL, executor=client, progress=kill_one)
    assert not victims
    assert np.array_equal(result, restore(WIDE, KERNEL))


def test_a_port_where_nothing_listens_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr(app_cluster, "CONNECT_SECONDS", 0.3)
    Image.fromarray(WIDE).save("a.png")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        status, _, err = cli("restore", "a.png", "-o", "b.png", "--cluster", address)
    assert (status, err.startswith(f"quatdeblur: No Dask scheduler answers at {address}")) == (1, True)


def test_a_scheduler_without_workers_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr(app_cluster, "WORKER_SECONDS", 0.2)
    with LocalCluster(n_workers=0, **LOOPBACK) as empty:
        assert "has no workers" in cli("restore", "a.png", "-o", "b.png", "--cluster", empty.scheduler_address)[2]


def test_what_is_no_executor_is_named():
    with pytest.raises(TypeError, match="or a Dask Client, not str"):
        restore(WIDE, KERNEL, executor="tcp://127.0.0.1:8786")


def test_a_scheduler_that_goes_during_a_batch_ends_it_with_one_sentence(cli, monkeypatch):
    Path("in").mkdir()
    for index in range(8):
        Image.fromarray(WIDE[:, 100 * index : 100 * index + 90]).save(f"in/{index}.png")
    save = app_cluster.FileJob.save
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **LOOPBACK) as doomed:
        monkeypatch.setattr(app_cluster.FileJob, "save", lambda *given: (save(*given), doomed.close())[0])
        status, _, err = cli(
            "restore", "in", "-o", "out", "--blur", "lens:sigma=1", "--cluster", doomed.scheduler_address
        )
    assert (status, "has gone" in err.splitlines()[-1], "Traceback" in err) == (1, True, False)
    assert Path("out/0.png").exists()


def test_a_scheduler_that_is_lost_between_two_submissions_ends_the_batch_with_one_sentence(cli, monkeypatch):
    Path("in").mkdir()
    for index in range(2):
        Image.fromarray(WIDE[:, :90]).save(f"in/{index}.png")
    clients, skipped = [], app_cluster.skipped

    def lose_it_before_the_second(task, orders):
        if task.source.stem == "1":
            doomed.close()
            while clients[0].status == "running":
                time.sleep(0.01)
        return skipped(task, orders)

    monkeypatch.setattr(app_cluster, "_require_workers", lambda client, _: clients.append(client))
    monkeypatch.setattr(app_cluster, "skipped", lose_it_before_the_second)
    monkeypatch.setattr(app_cluster, "CONNECT_SECONDS", 0.5)
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **LOOPBACK) as doomed:
        options = "--blur", "lens:sigma=1", "--cluster", doomed.scheduler_address
        status, _, err = cli("restore", "in", "-o", "out", *options)
    assert (status, "has gone" in err.splitlines()[-1]) == (1, True)


@pytest.fixture
def small_workers(cluster):
    """A client of workers whose limit holds no tile."""

    def set_memory_limit(limit, dask_worker):
        manager = dask_worker.memory_manager
        manager.memory_pause_fraction, manager.memory_spill_fraction, manager.memory_limit = False, False, limit

    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        client.run(set_memory_limit, 2**20)
        yield client
        client.run(set_memory_limit, None)


def test_a_tile_that_does_not_fit_a_workers_limit_is_refused_before_it_starts(small_workers):
    with pytest.raises(MemoryError, match="on this worker needs about"):
        restore(np.tile(WIDE, (8, 1, 1)), KERNEL, executor=small_workers)


def test_the_tiles_of_a_batch_see_the_workers_limit(small_workers):
    def restore_without_the_check_of_the_whole(picture):
        with mock.patch("quatdeblur.imaging.restoration.tiles.require_memory"):
            app_cluster._restore_there(picture, Settings("lens:sigma=1"), None)

    with pytest.raises(MemoryError, match="on this worker needs about"):
        small_workers.submit(restore_without_the_check_of_the_whole, Picture(np.tile(WIDE, (8, 1, 1)))).result()
