"""Writes a data set of random valid cells: 10 ms snippets at 1.92 Msps in a .npy file, and their labels as JSON lines."""

import argparse
import json
import random
from pathlib import Path
from typing import Any

import numpy as np

import lteflow

FLOW = """
subframes = 10
[blocks]
crs = { type = "crs_source" }
sync = { type = "sync_source" }
pbch = { type = "pbch_source" }
pcfich = { type = "pcfich_source" }
qam = { type = "qam_source" }
mapper = { type = "re_mapper", inputs = ["crs", "sync", "pbch", "pcfich"], data = [{ input = "qam", control = true }] }
ofdm = { type = "ofdm_modulator", inputs = ["mapper"] }
air = { type = "channel", inputs = ["ofdm"] }
noise = { type = "awgn", inputs = ["air"] }
"""


def random_cell(rng: random.Random) -> dict[str, Any]:
    """Keys for `set`. Not every draw is valid: the extended prefix has fewer special subframes."""
    keys: dict[str, Any] = {
        "seed": rng.getrandbits(48),
        "start_sfn": rng.randrange(1024),
        "start_subframe": rng.randrange(10),
        "cell.id": rng.randrange(504),
        "cell.cp": rng.choice(["normal", "extended"]),
        "cell.crs_ports": rng.choice([1, 2, 4]),
        "cell.cfi": rng.randint(1, 3),
        "cell.duplex": rng.choice(["fdd", "tdd"]),
        "blocks.qam.modulation": rng.choice(["qpsk", "16qam", "64qam", "256qam"]),
        "blocks.air.profile": rng.choice(["none", "epa", "eva", "etu"]),
        "blocks.air.cfo_hz": rng.uniform(-2000, 2000),
        "blocks.noise.snr_db": rng.uniform(0, 30),
    }
    if keys["cell.duplex"] == "tdd":
        keys |= {"cell.tdd_config": rng.randrange(7), "cell.special_subframe": rng.randrange(10)}
    return keys


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--count", type=int, default=1000)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--output", type=Path, default=Path("cells.npy"))
arguments = parser.parse_args()

rng = random.Random(arguments.seed)
shape = (arguments.count, 19200)
snippets = np.lib.format.open_memmap(arguments.output, mode="w+", dtype=np.complex64, shape=shape)
with arguments.output.with_suffix(".jsonl").open("w") as labels:
    for snippet in snippets:
        for attempts_left in reversed(range(100)):
            keys = random_cell(rng)
            try:
                snippet[:] = lteflow.samples(FLOW, set=keys)[0]
                break
            except lteflow.Error:
                if not attempts_left:
                    raise
        print(json.dumps(keys | {"annotations": lteflow.annotations(FLOW, set=keys)}), file=labels)
snippets.flush()
print(f"{arguments.count} snippets in {arguments.output}")
