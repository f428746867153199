"""Runs that are stopped, resumed and spread over Dask, with real processes."""

import contextlib
import json
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from seisloc_tui.project.store import Project
from tests.commands import inputs, rows, seisloc, started, wait_until
from tests.earths import tilted_model, tilted_time_s, timed
from tests.synthetic import scattered_events, scattered_stations

# Slow only while the file `slow` exists. Each event's draw is its own, wherever and whenever it is solved.
SLOW = """
import os, pathlib, time
from seisloc_tui.plugin import *

HERE = pathlib.Path(__file__).parent

class Slow(IndependentLocator):
    name, summary, batch_size = "slow", "A test", 5
    def locate(self, batch, parameters, context):
        (HERE / f"seen-{os.getpid()}").touch()
        time.sleep(0.4 * (HERE / "slow").exists())
        solution = context.locate("geiger", batch)
        solution.depth_km += [context.rng(each).random() for each in batch.event_ids]
        solution.flag("odd", [int(each[-1]) % 2 == 1 for each in batch.event_ids])
        solution.diagnostics.append(Table("Seen", {"event": batch.event_ids}))
        return solution

@hookimpl
def seisloc_locators():
    return [Slow()]
"""


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    """Its folder also holds `expected`, the results of an undisturbed run."""
    folder = tmp_path_factory.mktemp("plugin")
    (folder / "slow.py").write_text(SLOW)
    seisloc(
        "locate",
        *inputs(),
        "--method",
        "slow",
        "--out",
        folder / "expected",
        env={"SEISLOC_PLUGIN_PATH": folder},
    )
    return folder


def assert_same_results(folder, plugin):
    # Only a run in a project has a number.
    found, wanted = (
        [row | {"run": ""} for row in rows(each / "origins.csv")] for each in (folder, plugin / "expected")
    )
    assert found == wanted
    for name in ("arrivals.csv", "diagnostics.json"):
        assert (folder / name).read_bytes() == (plugin / "expected" / name).read_bytes()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGHUP, signal.SIGINT])
def test_a_stopped_run_is_not_listed_and_resumes_to_the_same_result(plugin, tmp_path, stop):
    project, env = tmp_path / "p.seisloc", {"SEISLOC_PLUGIN_PATH": plugin}
    arguments = "locate", project, *inputs(), "--method", "slow", "--out", tmp_path / "out", "--workers", 1
    (plugin / "slow").touch()
    process = started(*arguments, env=env)
    saved = tmp_path / ".p.seisloc.slow.resume"
    # The third page is the first with results on it; then the journal must be gone.
    wait_until(
        lambda: saved.exists() and saved.stat().st_size > 3 * 4096 and not list(tmp_path.glob(".*journal")),
        process,
    )
    process.send_signal(stop)
    _, errors = process.communicate(timeout=60)
    (plugin / "slow").unlink()
    assert process.returncode == (-9 if stop == signal.SIGKILL else 130) and "Traceback" not in errors
    assert Project(project).snapshot.runs == () and len(Project(project).dataset.event_ids) == 200
    assert not (tmp_path / "out").exists()

    assert "Resumed an earlier run" in seisloc(*arguments, env=env).stderr
    assert_same_results(tmp_path / "out", plugin)
    assert len(Project(project).snapshot.runs) == 1 and not saved.exists()


@pytest.fixture
def cluster(plugin, tmp_path, monkeypatch):
    """A scheduler's address, and a function that starts a worker. All on loopback."""
    processes, where = [], ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *where]
        processes.append(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=tmp_path)
        )
        return processes[-1]

    def worker(plugins):
        with monkeypatch.context() as patch:
            patch.setenv("SEISLOC_PLUGIN_PATH", str(plugins))
            return dask("worker", address, "--nthreads", 1, "--no-nanny")

    try:
        file = tmp_path / "scheduler.json"
        scheduler = dask("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), scheduler)
        address = json.loads(file.read_text())["address"]
        yield address, worker
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_local_results_though_a_worker_is_killed_and_names_a_missing_plugin(
    plugin, cluster, tmp_path
):
    from distributed import Client

    address, worker = cluster
    env, workers = {"SEISLOC_PLUGIN_PATH": plugin}, [worker(plugin), worker(plugin)]
    arguments = "locate", *inputs(), "--scheduler", address, "--out", tmp_path / "out", "--method"
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        (plugin / "slow").touch()
        process = started(*arguments, "slow", env=env)
        wait_until(lambda: all((plugin / f"seen-{each.pid}").exists() for each in workers), process)
        workers[0].kill()
        (plugin / "slow").unlink()
        _, errors = process.communicate(timeout=120)
        assert process.returncode == 0, errors
        assert_same_results(tmp_path / "out", plugin)

        worker(tmp_path / "nowhere")
        client.wait_for_workers(2, timeout=120)
    assert "lacks slow. Install the same plugins" in seisloc(*arguments, "slow", env=env, expect=2).stderr
    assert len(rows(tmp_path / "out" / "origins.csv")) == 200


def test_dask_workers_build_their_own_tables_for_a_3d_model(plugin, cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("SEISLOC_TABLE_NODES", "150000")
    monkeypatch.setenv("SEISLOC_TABLE_CACHE_GB", "0")
    address, worker = cluster
    worker(plugin)
    rng = np.random.default_rng(0)
    network, truth = scattered_stations(rng, 6, 30, None, 1000), scattered_events(rng, 12, 12, (3, 14), None)
    made = timed(network, truth, tilted_model(), tilted_time_s)
    project = Project(tmp_path / "p", create=True)
    project.add_inputs(made.dataset)
    seisloc("locate", project.path, "--method", "geiger", "--scheduler", address)
    assert np.abs(made.errors(Project(project.path).run().origins)[:3]).max() < 0.05


@contextlib.contextmanager
def slow_link(address, bytes_per_s):
    """An address on loopback that leads to the given one. All connections share the one rate."""
    host, port = address.removeprefix("tcp://").split(":")
    wire, ends = threading.Lock(), []

    def carry(source, target):
        with contextlib.suppress(OSError):
            while chunk := source.recv(4096):
                with wire:
                    time.sleep(len(chunk) / bytes_per_s)
                target.sendall(chunk)
            target.shutdown(socket.SHUT_WR)

    def accept():
        with contextlib.suppress(OSError):
            while True:
                near, far = server.accept()[0], socket.create_connection((host, int(port)))
                ends.extend((near, far))
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=carry, args=pair, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield f"tcp://127.0.0.1:{server.getsockname()[1]}"
        finally:
            for end in ends:
                end.close()


# Its answer takes two seconds to arrive at 2 Mbit/s, and does not compress.
BULKY = """
from seisloc_tui.plugin import *

class Bulky(EventLocator):
    name, summary = "bulky", "A test"
    def locate_event(self, event, parameters, context):
        import _depth
        return Origin(106, 38, _depth.KM, 0, diagnostics=[Table("Noise", {"x": context.rng().random(62_500)})])

@hookimpl
def seisloc_locators():
    return [Bulky()]
"""


def test_dask_delivers_over_a_slow_link_and_follows_the_plugins_files(cluster, tmp_path):
    address, worker = cluster
    here, there = tmp_path / "here", tmp_path / "there"
    for folder in (here, there):
        folder.mkdir()
        (folder / "bulky.py").write_text(
            f"import os, sys\nsys.path.append(os.path.dirname(__file__))\n{BULKY}"
        )
        (folder / "_depth.py").write_text("KM = 5")
    worker(there)
    arguments = (
        "locate",
        *inputs(),
        "--method",
        "bulky",
        "--only",
        "syn001",
        "--out",
        tmp_path / "out",
        "--scheduler",
    )
    env = {"SEISLOC_PLUGIN_PATH": here}
    with slow_link(address, 2e6 / 8) as far_away:
        process = started(*arguments, far_away, env=env)
        try:
            assert "located 1 of 1" in process.communicate(timeout=90)[0]
        finally:
            process.kill()

    (here / "_depth.py").write_text("KM = 6.5")
    assert "but with other Python files" in seisloc(*arguments, address, env=env, expect=2).stderr
    (there / "_depth.py").write_text("KM = 6.5")
    seisloc(*arguments, address, env=env)
    assert rows(tmp_path / "out" / "origins.csv")[0]["depth_km"] == "6.5"


def test_an_unreachable_scheduler_and_a_joint_method_are_refused(tmp_path):
    with socket.socket() as unused:
        # Bound but not listening, so nothing else can answer on this port.
        unused.bind(("127.0.0.1", 0))
        arguments = (
            "locate",
            *inputs(),
            "--out",
            tmp_path,
            "--scheduler",
            f"tcp://127.0.0.1:{unused.getsockname()[1]}",
        )
        assert "No Dask scheduler answers" in seisloc(*arguments, "--method", "geiger", expect=2).stderr
        assert "Leave out --scheduler" in seisloc(*arguments, "--method", "minimum-1d", expect=2).stderr
