"""Draws the CDF of the RSTD error at several SNRs, beside the limit of TS 36.133 9.1.10.1."""

import argparse
import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lteflow

TS_NS = 1e9 / 30.72e6
DELAY_NS = 3000
# For a PRS of this many PRBs: the subframes of an occasion, and the limit in Ts. It holds from -13 dB.
LIMITS = {6: (6, 15), 15: (6, 10), 25: (2, 6), 50: (1, 5), 75: (1, 4)}
SNRS_DB = [-19, -16, -13, -6]


def two_cells(n_prb: int, duration: int) -> dict[str, Any]:
    """A reference cell at -6 dB and a neighbour, in noise as strong as a resource element at 0 dB."""
    blocks: dict[str, Any] = {}
    for cell, delay_ns in [("reference", 0), ("neighbour", DELAY_NS)]:
        blocks |= {
            f"prs_{cell}": {"type": "prs_source", "cell": cell, "duration": duration},
            f"mapper_{cell}": {"type": "re_mapper", "inputs": [f"prs_{cell}"]},
            f"ofdm_{cell}": {"type": "ofdm_modulator", "inputs": [f"mapper_{cell}"]},
            f"air_{cell}": {"type": "channel", "inputs": [f"ofdm_{cell}"], "delay_ns": delay_ns, "gain_db": -6},
            cell: {"type": "prs_receiver", "inputs": ["noise"], "source": f"prs_{cell}", "search_us": 5},
        }
    blocks["sum"] = {"type": "add", "inputs": ["air_reference", "air_neighbour"]}
    blocks["noise"] = {"type": "awgn", "inputs": ["sum"], "snr_db": 0}
    cells = {"reference": {"id": 0, "n_prb": n_prb}, "neighbour": {"id": 1, "n_prb": n_prb}}
    return {"subframes": duration + 1, "cells": cells, "blocks": blocks}


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--prbs", type=int, choices=LIMITS, default=6)
parser.add_argument("--trials", type=int, default=500)
parser.add_argument("--profile", default="none", help="fading, such as epa; the limit is for none")
parser.add_argument("--output", default="rstd_cdf.png")
arguments = parser.parse_args()
duration, limit_ts = LIMITS[arguments.prbs]

# A cell that is not found counts as an error without bound.
warnings.filterwarnings("ignore", ".*found no PRS", lteflow.FlowWarning)
snr = "blocks.air_neighbour.gain_db"
flow, fading = two_cells(arguments.prbs, duration), {"blocks.air_*.profile": arguments.profile}
rows = pd.DataFrame(lteflow.sweep(flow, {snr: SNRS_DB}, arguments.trials, set=fading))
rstd_ns = rows["neighbour.toa_ns"].astype(float) - rows["reference.toa_ns"].astype(float)
rows["error_ts"] = ((rstd_ns - DELAY_NS).abs() / TS_NS).fillna(np.inf)

for snr_db, errors in rows.groupby(snr)["error_ts"]:
    print(f"{snr_db:4} dB: {(errors <= limit_ts).mean():6.1%} within {limit_ts} Ts")
    edges = np.linspace(0, 1.5 * limit_ts, 300)
    plt.plot(edges, [(errors <= edge).mean() for edge in edges], label=f"neighbour at {snr_db} dB")
plt.plot([limit_ts, limit_ts, 1.5 * limit_ts], [0, 0.9, 0.9], "k--", label="TS 36.133, from -13 dB")
plt.gca().set(
    xlabel="RSTD error in Ts", ylabel="Share of trials", title=f"PRS of {arguments.prbs} PRBs", ylim=(0, 1.02)
)
plt.legend()
plt.savefig(arguments.output)
