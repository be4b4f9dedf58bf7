"""The time of snippets from Python over that of as many calls of the command, and the memory after many calls.

Usage: python_calls.py LTEFLOW, with a Python that has the package. LTEFLOW is the command as Cargo builds it, which
starts faster than the wheel's. It needs Linux.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import lteflow

SNIPPETS = 1000
ROUNDS = 10
CALLS = 100_000

LOADED_CELL = """
subframes = 10
[blocks]
crs.type = "crs_source"
sync.type = "sync_source"
pbch.type = "pbch_source"
pcfich.type = "pcfich_source"
qam = { type = "qam_source", modulation = "64qam" }
mapper = { type = "re_mapper", inputs = ["crs", "sync", "pbch", "pcfich"], data = [{ input = "qam" }] }
ofdm = { type = "ofdm_modulator", inputs = ["mapper"] }
"""
CLEAN = LOADED_CELL + 'out = { type = "file_sink", inputs = ["ofdm"], path = "x.cf32" }'
NOISY = LOADED_CELL + 'noise = { type = "awgn", inputs = ["ofdm"], snr_db = 10 }\n'
NOISY += 'out = { type = "file_sink", inputs = ["noise"], path = "x.cf32" }'


def from_python(seed: int) -> bytes:
    return lteflow.samples("cell.toml", set={"seed": seed, "cell.id": seed % 504}).tobytes()


def from_command(seed: int) -> bytes:
    changes = ["--set", f"seed={seed}", "--set", f"cell.id={seed % 504}"]
    subprocess.run([COMMAND, "run", "cell.toml", *changes], check=True, stderr=subprocess.DEVNULL)
    return Path("x.cf32").read_bytes()


def clocks() -> list[float]:
    """The wall clock, and the CPU time of this process and its children."""
    usages = [resource.getrusage(whose) for whose in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return [time.perf_counter(), sum(usage.ru_utime + usage.ru_stime for usage in usages)]


def seconds(make: Callable[[int], bytes], seeds: range) -> list[float]:
    before = clocks()
    for seed in seeds:
        make(seed)
    return [end - start for start, end in zip(before, clocks(), strict=True)]


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


COMMAND = Path(sys.argv[1]).resolve()
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for name, flow in [("A loaded cell", CLEAN), ("The same with noise", NOISY)]:
        Path("cell.toml").write_text(flow)
        assert from_python(1) == from_command(1) != from_python(2)
        # Rounds take turns, so that a change of load meets both sides.
        rounds = [range(first, SNIPPETS, ROUNDS) for first in range(ROUNDS)]
        ours, theirs = np.sum([[seconds(from_python, seeds), seconds(from_command, seeds)] for seeds in rounds], axis=0)
        for clock, own, other in zip(["wall", "CPU"], ours, theirs, strict=True):
            print(f"{name}, {clock} time: {own:.2f} s over {other:.2f} s is {own / other:.3f}; at most 0.2", flush=True)

    Path("cell.toml").write_text(CLEAN)
    for call in range(1, CALLS + 1):
        from_python(call)
        # Some calls go through FutureSDR, as long runs and receivers do.
        if call % 20 == 0:
            lteflow.grid("cell.toml")
        if call in (CALLS // 100, CALLS // 10, CALLS):
            print(f"Resident after {call} calls: {resident_mb():.1f} MB", flush=True)
