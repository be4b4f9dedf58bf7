"""What the tests share."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).parents[2]
COMMAND = Path(os.environ.get("LTEFLOW", ROOT / "target/debug/lteflow")).resolve()
RATE = 1.92e6

CELL = """
subframes = 10
[cell]
id = 301
[blocks]
crs = { type = "crs_source" }
sync = { type = "sync_source" }
pbch = { type = "pbch_source" }
prs = { type = "prs_source", config_index = 2 }
qam = { type = "qam_source", modulation = "16qam" }
mapper = { type = "re_mapper", inputs = ["crs", "sync", "pbch", "prs"], data = [{ input = "qam" }] }
ofdm = { type = "ofdm_modulator", inputs = ["mapper"] }
air = { type = "channel", inputs = ["ofdm"], delay_ns = 1000 }
noise = { type = "awgn", inputs = ["air"], snr_db = 20 }
rx = { type = "prs_receiver", inputs = ["noise"], source = "prs" }
out = { type = "file_sink", inputs = ["noise"], path = "cell.sigmf-meta" }
"""


def command(*arguments: str, stdin: str = CELL) -> subprocess.CompletedProcess[str]:
    return subprocess.run([COMMAND, *arguments], input=stdin, capture_output=True, text=True, timeout=120, check=False)


def command_json(*arguments: str) -> Any:
    return json.loads(command(*arguments, "--json").stdout)


def recorded(path: str = "cell.sigmf-data", channels: int = 1) -> NDArray[np.complex64]:
    return np.fromfile(path, np.complex64).reshape(-1, channels).T


def python(*arguments: str | Path, **variables: str) -> subprocess.CompletedProcess[str]:
    """Runs another interpreter, which must succeed."""
    line, environment = [sys.executable, *arguments], os.environ | variables
    done = subprocess.run(line, env=environment, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    return done
