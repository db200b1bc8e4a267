import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import coneflow
from coneflow import _worker

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these tests send signals and look at /proc")

ENDLESS = "coneflow.batch(sys.argv[1], out='out', sample=10**8, workers=1, progress=True)"


def cost(case, scale):
    return coneflow.solve(case | {"bus": case["bus"] * [1, 1, scale, scale, *[1] * 9]}).ac.objective


def cost_and_workers(case, scale):
    return cost(case, scale), [worker.process.pid for worker in _worker.pool.workers]


def await_end(pid):
    for _ in range(3000):
        try:
            if Path(f"/proc/{pid}/stat").read_text().split()[2] == "Z":
                return
        except (FileNotFoundError, ProcessLookupError):
            return
        time.sleep(0.01)
    pytest.fail(f"process {pid} is still running")


def start_endless(mesh, body):
    """Return a Python whose batch has drawn its progress line, and the process of that batch."""
    prelude = (
        "import signal, sys, coneflow\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "coneflow.solvers()\n"
        "print(coneflow._worker.pool.idle[0].process.pid, flush=True)\n"
    )
    python = subprocess.Popen(
        [sys.executable, "-c", prelude + body, mesh], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    worker, drawn = int(python.stdout.readline()), b""
    while b"/s" not in drawn:
        drawn += python.stderr.read(1) or pytest.fail(drawn.decode())
    assert drawn.startswith(b"\r[")
    return python, worker


def test_one_process_serves_a_loop(case):
    assert cost_and_workers(case, 0.9)[1] == cost_and_workers(case, 0.8)[1]


def test_threads(case):
    scales = [0.7 + i / 100 for i in range(24)]
    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(cost, [case] * 24, scales)) == [cost(case, scale) for scale in scales]
    assert len(_worker.pool.workers) <= os.cpu_count()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_multiprocessing(case, method):
    expected, ours = cost_and_workers(case, 0.9)
    with multiprocessing.get_context(method).Pool(2) as pool:
        answers = pool.starmap(cost_and_workers, [(case, 0.9)] * 4)
        result = pool.apply(coneflow.solve, [case])
    for found, theirs in answers:
        assert found == expected
        assert not set(theirs) & set(ours)
        await_end(theirs[0])
    assert result.to_ppc()["f"] == result.ac.objective
    assert cost_and_workers(case, 0.9) == (expected, ours)


def test_ctrl_c_stops_the_work_and_leaves_python_usable(mesh):
    body = f"try:\n    {ENDLESS}\nexcept KeyboardInterrupt:\n    print(coneflow.solve(sys.argv[1]).status)"
    python, worker = start_endless(mesh, body)
    python.send_signal(signal.SIGINT)
    assert python.communicate(timeout=60)[0] == b"optimal\n"
    await_end(worker)
    assert len(coneflow.Batch("out").results) > 0


def test_no_process_outlives_a_killed_python(mesh):
    python, worker = start_endless(mesh, ENDLESS)
    python.kill()
    python.communicate(timeout=60)
    await_end(worker)


def test_a_killed_process_is_an_error_and_is_replaced(mesh):
    body = f"try:\n    {ENDLESS}\nexcept coneflow.Error as e:\n    print(e, coneflow.solve(sys.argv[1]).status)"
    python, worker = start_endless(mesh, body)
    os.kill(worker, signal.SIGKILL)
    output = python.communicate(timeout=60)[0]
    assert b"without an answer" in output
    assert output.endswith(b"optimal\n")


def test_a_change_of_the_environment_reaches_the_program(monkeypatch):
    coneflow.solvers()
    monkeypatch.setenv("CONEFLOW_SCS_LIB", "/nowhere/libscs.so")
    assert "/nowhere/libscs.so" in coneflow.solvers().reason["scs"]
