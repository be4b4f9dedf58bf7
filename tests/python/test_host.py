"""The package leaves its host process alone, and the wheel's command is the command."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

import pytest
from support import CELL, RATE, command, python, recorded

import lteflow

ENDLESS = {"subframes": 10**9, "blocks.out.path": os.devnull, "blocks.out.format": "cf32"}
INSTALLED = Path(sys.executable).with_name("lteflow")

HOST = """
import os, re, sys, numpy, lteflow

def state():
    signals = re.findall(r"Sig(?:Ign|Cgt):\\s*(\\w+)", open("/proc/self/status").read())
    links = [os.readlink(entry) for entry in os.scandir("/proc/self/fd")]
    # The C library takes signals 32 and 33 with the first thread.
    return [int(mask, 16) % 2**31 for mask in signals], os.getcwd(), [link for link in links if "socket" in link]

before = state()
with lteflow.stream(sys.argv[1], set={"subframes": None}) as chunks:
    next(chunks)
    assert state() == before
lteflow.run(sys.argv[1])
try:
    lteflow.run(sys.argv[1], set={"blocks.out.path": "/dev/full", "blocks.out.format": "cf32"})
except lteflow.Error as error:
    print(error)
assert state() == before
left_running = lteflow.stream(sys.argv[1], set={"subframes": None})
"""

FORK = """
import multiprocessing, sys, lteflow

def power(seed):
    return float(abs(lteflow.grid(sys.argv[1], set={"seed": seed}, subframe=2).values).sum())

expected = [power(seed) for seed in range(24)]
with multiprocessing.get_context("fork").Pool(3) as pool:
    assert pool.map_async(power, range(24), 1).get(100) == expected
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_it_opens_no_port_takes_no_signal_and_prints_nothing() -> None:
    Path("config.toml").write_text('queue_size = "many"\nctrlport_enable = true')
    done = python("-c", HOST, CELL, FUTURESDR_LOG_LEVEL="trace", FUTURESDR_CTRLPORT_ENABLE="true")
    assert done.stderr == "" and done.stdout.count("\n") == 1 and "No space left" in done.stdout


def test_a_bad_variable_of_futuresdr_is_an_error_that_can_be_mended() -> None:
    script = """
import os, sys, lteflow
try:
    lteflow.run(sys.argv[1])
except lteflow.Error as error:
    print(error)
del os.environ["FUTURESDR_QUEUE_SIZE"]
lteflow.run(sys.argv[1])
"""
    assert "FUTURESDR_QUEUE_SIZE" in python("-c", script, CELL, FUTURESDR_QUEUE_SIZE="many").stdout


def test_short_runs_on_many_threads_end() -> None:
    script = """
import lteflow
blocks = {f"sync{n}": {"type": "sync_source"} for n in range(12)}
blocks |= {f"out{n}": {"type": "null_sink", "inputs": [f"sync{n}"]} for n in range(12)}
for _ in range(150):
    assert lteflow.run({"subframes": 1, "blocks": blocks}, threads=4)["subframes"] == 1
"""
    python("-c", script)


def test_it_works_in_forked_workers() -> None:
    python("-c", FORK, CELL)


@pytest.mark.parametrize(
    "call",
    [
        lambda: lteflow.run(CELL, set=ENDLESS),
        lambda: lteflow.samples(CELL, set={"subframes": 50_000}),
        lambda: lteflow.grid(CELL, count=20_000),
        lambda: lteflow.sweep(CELL, {}, trials=9, set=ENDLESS, progress=False),
        lambda: next(lteflow.stream(CELL, set=ENDLESS, size=10**8)),
        lambda: lteflow.analyze(CELL, lteflow.samples(CELL).repeat(200), 200 * RATE),
    ],
)
def test_a_long_call_frees_the_gil_and_ends_on_ctrl_c(call: Callable[[], object]) -> None:
    # The timer's thread runs only if the GIL is free.
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        timer.cancel()
    deadline = time.monotonic() + 60
    while any(name.startswith("lteflow") for name in thread_names()):
        assert time.monotonic() < deadline, "the work goes on"
        time.sleep(0.01)


def thread_names() -> list[str]:
    try:
        return [path.read_text() for path in Path("/proc/self/task").glob("*/comm")]
    except OSError:
        return thread_names()


def test_the_installed_command_has_the_samples_and_the_exit_codes() -> None:
    command("run", "-")
    Path("a.toml").write_text(CELL)
    line: list[str | Path] = [INSTALLED, "run", "a.toml", "--set=blocks.out.path=x.cf32"]
    subprocess.run(line, env=os.environ | {"FUTURESDR_QUEUE_SIZE": "many", "ODD": "\udcff"}, check=True)
    assert recorded("x.cf32").tobytes() == recorded().tobytes()
    for arguments in [["--version"], ["run"], ["run", "absent.toml"], ["scan", "a.toml"], ["new", "prs"]]:
        ours, theirs = (
            subprocess.run([INSTALLED, *arguments], capture_output=True, text=True, check=False),
            command(*arguments),
        )
        assert (ours.returncode, ours.stdout, ours.stderr) == (theirs.returncode, theirs.stdout, theirs.stderr)

    line = [INSTALLED, "run", "a.toml", "--subframes=1000000000", "--set=blocks.out.path=-"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as long_run:
        assert long_run.stdout and long_run.stdout.read(8)
        long_run.send_signal(signal.SIGINT)
        assert b"Interrupted after" in long_run.communicate(timeout=60)[1] and long_run.returncode == 130
