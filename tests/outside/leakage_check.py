"""Holds the figures of `lteflow plot` against one plain FFT of a whole loop, and the amplifier against its formula.

Usage: leakage_check.py LTEFLOW
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

RATE = 61.44e6
OCCUPIED = 9e6
FLOWGRAPH = """
subframes = 10
loop = true
cell.n_prb = 50

[blocks]
crs = { type = "crs_source" }
qam = { type = "qam_source", modulation = "64qam" }
mapper = { type = "re_mapper", inputs = ["crs"], data = [{ input = "qam", control = true }] }
ofdm = { type = "ofdm_modulator", inputs = ["mapper"], fft_size = 4096, window = 24, level_dbfs = -20 }
filter = { type = "channel_filter", inputs = ["ofdm"] }
amplifier = { type = "amplifier", inputs = ["filter"] }
before = { type = "file_sink", inputs = ["filter"], path = "before.cf32" }
after = { type = "file_sink", inputs = ["amplifier"], path = "after.cf32" }
"""


def passed(kind: str, distance: NDArray[np.float64]) -> NDArray[np.float64]:
    """The power gain of a neighbour's filter, at these distances from its centre."""
    if kind == "e-utra":
        return np.where(distance <= OCCUPIED / 2, 1.0, 0.0)
    chip_rate = 1e6 * float(kind.removeprefix("utra-"))
    slope = np.clip((distance - 0.39 * chip_rate) / (0.22 * chip_rate), 0, 1)
    return np.asarray(np.cos(np.pi / 2 * slope) ** 2, dtype=np.float64)


def check(lteflow: str, folder: Path, backoff_db: float, smoothness: float, duplex: str) -> float:
    """Returns the largest difference in ACLR."""
    keys = {"backoff_db": backoff_db, "smoothness": smoothness}
    changes = [f"--set=blocks.amplifier.{key}={value}" for key, value in keys.items()]
    subprocess.run([lteflow, "run", "-", *changes], input=FLOWGRAPH.encode(), cwd=folder, check=True)
    before, after = (np.fromfile(folder / f"{name}.cf32", np.complex64).astype(complex) for name in ("before", "after"))
    drive = np.abs(before) / 10 ** ((backoff_db - 20) / 20)
    assert np.abs(after - before / (1 + drive ** (2 * smoothness)) ** (0.5 / smoothness)).max() < 1e-6

    flags = [f"--rate={RATE}", "--bandwidth=10", f"--duplex={duplex}", "--json"]
    figures = json.loads(subprocess.check_output([lteflow, "plot", folder / "after.cf32", *flags]))
    power = np.abs(after) ** 2
    assert abs(figures["papr_db"] - 10 * np.log10(power.max() / power.mean())) < 0.001
    for point in figures["ccdf"][:4]:
        level = 10 * np.log10(np.quantile(power, 1 - point["probability"]) / power.mean())
        assert abs(point["level_db"] - level) < 0.02, (point, level)

    # A loop is periodic, so its transform needs no window.
    spectrum = np.abs(np.fft.fftshift(np.fft.fft(after))) ** 2
    frequencies = np.fft.fftshift(np.fft.fftfreq(len(after), 1 / RATE))
    low, high = np.interp([0.005, 0.995], np.cumsum(spectrum) / spectrum.sum(), frequencies)
    assert abs(figures["occupied_bandwidth_hz"] - (high - low)) < 5e3, (figures, high - low)
    carrier = spectrum @ passed("e-utra", np.abs(frequencies))
    assert len(figures["aclr_db"]) == {"fdd": 8, "tdd": 16}[duplex]
    differences = []
    for ratio in figures["aclr_db"]:
        leak = spectrum @ passed(ratio["kind"], np.abs(frequencies - ratio["offset_hz"]))
        differences.append(abs(ratio["value"] - 10 * np.log10(carrier / leak)))
        assert differences[-1] < 0.3, (backoff_db, ratio, differences[-1])
    return float(max(differences))


def main(lteflow: str) -> None:
    cases = [(4, 2, "tdd"), (7, 100, "fdd"), (9, 3, "fdd"), (12, 3, "fdd")]
    with tempfile.TemporaryDirectory() as folder:
        worst = max(check(lteflow, Path(folder), *case) for case in cases)
    print(f"ACLR agrees with NumPy to {worst:.3f} dB")


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()))
