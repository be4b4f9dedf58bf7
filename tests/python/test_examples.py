"""The example scripts and the manual's page run, and what they write is right."""

import doctest
import json
import re
from pathlib import Path

import numpy as np
from support import RATE, ROOT, python

import lteflow

EXAMPLES = ROOT / "examples/python"


def test_the_rstd_error_keeps_the_limit_where_that_holds() -> None:
    printed = python(EXAMPLES / "rstd_cdf.py", "--trials=5").stdout
    shares = dict(re.findall(r"(-\d+) dB: +([\d.]+)%", printed))
    assert len(shares) == 4 and float(shares["-6"]) == 100 and float(shares["-13"]) >= 80
    assert Path("rstd_cdf.png").read_bytes().startswith(b"\x89PNG")


def test_the_data_sets_labels_are_what_a_scan_finds() -> None:
    python(EXAMPLES / "data_set.py", "--count=12")
    snippets, labels = np.load("cells.npy"), [json.loads(line) for line in Path("cells.jsonl").read_text().splitlines()]
    assert snippets.shape == (12, 19200) and len(labels) == 12
    for label in labels:
        assert {one.get("lteflow:modulation") for one in label["annotations"]} == {None, label["blocks.qam.modulation"]}
    snippet, label = max(zip(snippets, labels, strict=True), key=lambda pair: pair[1]["blocks.noise.snr_db"])
    cell = lteflow.scan(snippet, RATE)["cells"][0]
    assert [cell[key] for key in ("id", "cp", "duplex")] == [label[f"cell.{key}"] for key in ("id", "cp", "duplex")]


def test_the_hex_vectors_demodulate_to_their_grids() -> None:
    python(EXAMPLES / "rss_vectors.py", "--ids", "301")
    lines = Path("rss_vectors/rss_301_1.hex").read_text().split()
    parts = (np.array([[int(line[:3], 16), int(line[3:], 16)] for line in lines]) + 2048) % 4096 - 2048
    slots = (parts @ [1, 1j] / 2047).reshape(-1, 960)
    spectra = np.fft.fft(slots[:, 1:].reshape(-1, 137)[:, 9:]) / 128
    got = spectra[:, np.r_[-36:0, 1:37]] * np.sqrt(72) * 10 ** (9 / 20)
    symbol, k, re_, im = np.loadtxt("rss_vectors/rss_301_1.csv", delimiter=",", skiprows=1).T
    expected = np.zeros_like(got)
    expected[symbol.astype(int), k.astype(int)] = re_ + 1j * im
    assert len(k) > 1000 and abs(got - expected).max() < 0.005


def test_the_manuals_code_runs() -> None:
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    assert len(blocks) > 2
    python("-c", "\n".join(blocks))
    assert doctest.testmod(lteflow) == (0, 3)
