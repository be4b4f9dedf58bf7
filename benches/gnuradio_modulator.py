"""The CPU time of lteflow's whole loaded cell, over that of GNU Radio's blocks doing the modulation alone.

Usage: gnuradio_modulator.py LTEFLOW, with a Python that has GNU Radio (on Debian, /usr/bin/python3).
"""

import resource
import statistics
import subprocess
import sys
import time

import numpy as np
from gnuradio import blocks, digital, fft, gr

SUBFRAMES = 10_000
ROUNDS = 5
FFT_SIZE = 2048
PREFIXES = [160, 144, 144, 144, 144, 144, 144]

LOADED_CELL = """
cell.n_prb = 100
[blocks]
crs.type = "crs_source"
sync.type = "sync_source"
pbch.type = "pbch_source"
pcfich.type = "pcfich_source"
prs.type = "prs_source"
qam = { type = "qam_source", modulation = "64qam" }
mapper = { type = "re_mapper", inputs = ["crs", "sync", "pbch", "pcfich", "prs"], data = [{ input = "qam" }] }
ofdm = { type = "ofdm_modulator", inputs = ["mapper"] }
out = { type = "null_sink", inputs = ["ofdm"] }
"""


def children_cpu() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def lteflow_cpu(lteflow: str) -> float:
    """Seconds for the whole process."""
    start = children_cpu()
    command = [lteflow, "run", "-", f"--subframes={SUBFRAMES}", "--threads=1"]
    subprocess.run(command, input=LOADED_CELL.encode(), check=True, capture_output=True)
    return children_cpu() - start


def gnuradio_cpu() -> float:
    """Seconds for the run alone, without Python's start or FFTW's planning."""
    grid = np.zeros((14, FFT_SIZE), np.complex64)
    grid[:, :1200] = np.exp(2j * np.pi * np.random.default_rng(1).random((14, 1200)))
    graph = gr.top_block()
    prefixer = digital.ofdm_cyclic_prefixer(FFT_SIZE, PREFIXES, 0, "")
    chain = [
        blocks.vector_source_c(grid.ravel(), True, FFT_SIZE),
        fft.fft_vcc(FFT_SIZE, False, [], False),
        prefixer,
        blocks.null_sink(gr.sizeof_gr_complex),
    ]
    graph.connect(*chain)
    # A `head` block would add a copy, so the graph is stopped from outside and its samples are counted.
    start = time.process_time()
    graph.start()
    while prefixer.nitems_written(0) < SUBFRAMES * 15 * FFT_SIZE:
        time.sleep(0.05)
    graph.stop()
    graph.wait()
    subframes: float = prefixer.nitems_written(0) / (15 * FFT_SIZE)
    return (time.process_time() - start) * SUBFRAMES / subframes


def main(lteflow: str) -> None:
    rounds = [(lteflow_cpu(lteflow), gnuradio_cpu()) for _ in range(ROUNDS)]
    ours, theirs = (statistics.median(side) / SUBFRAMES * 1e6 for side in zip(*rounds))
    ratio = statistics.median(one / other for one, other in rounds)
    print(f"lteflow {ours:.1f} us a subframe, GNU Radio {gr.version()} {theirs:.1f} us: {ratio:.2f} (at most 0.5)")


if __name__ == "__main__":
    main(sys.argv[1])
