"""Writes RSS bursts for an HDL test bench: samples as 12-bit hex for $readmemh, and the grid that each should give."""

import argparse
import itertools
from pathlib import Path

import numpy as np

import lteflow

BITS = 12
FLOW = """
subframes = 10
[blocks]
rss = { type = "rss_source", duration = 8, prb_start = 2 }
mapper = { type = "re_mapper", inputs = ["rss"] }
ofdm = { type = "ofdm_modulator", inputs = ["mapper"], level_dbfs = -9 }
out = { type = "file_sink", inputs = ["ofdm"] }
"""

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--ids", type=int, nargs="+", default=[0, 301, 503])
parser.add_argument("--output", type=Path, default=Path("rss_vectors"))
arguments = parser.parse_args()
arguments.output.mkdir(exist_ok=True)

for cell_id, flag in itertools.product(arguments.ids, [False, True]):
    name = arguments.output / f"rss_{cell_id}_{flag:d}"
    keys = {"cell.id": cell_id, "cell.si_unchanged": flag, "blocks.out.path": f"{name}.hex", "blocks.out.bits": BITS}
    sink = lteflow.run(FLOW, set=keys)["sinks"]["out"]

    grid = lteflow.grid(FLOW, set=keys, count=10)
    symbol, k = np.nonzero(grid.labels[0] == "rss")
    values = grid.values[0, symbol, k]
    table = np.column_stack([symbol, k, values.real, values.imag])
    np.savetxt(f"{name}.csv", table, fmt="%d,%d,%.6f,%.6f", header="symbol,k,re,im", comments="")
    print(f"{name}.hex: {sink['samples']} samples, peak {sink['peak_dbfs']:.1f} dBFS; {name}.csv: {len(k)} elements")
