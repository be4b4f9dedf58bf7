"""Runs, sweeps and receivers give their commands' JSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from support import CELL, RATE, command, command_json, recorded

import lteflow

SNR = "blocks.noise.snr_db"


def test_run_gives_the_commands_summary_and_files() -> None:
    theirs, samples = command_json("run", "-", "--set=seed=3"), recorded()
    Path("cell.sigmf-data").unlink()
    ours = lteflow.run(CELL, set={"seed": 3})
    assert ours["sinks"]["out"].pop("files") == theirs["sinks"]["out"].pop("files")
    assert ours["sinks"]["out"] == pytest.approx(theirs["sinks"]["out"], abs=1e-4)
    inexact = dict.fromkeys(["seconds", "times_real_time", "sinks"])
    assert ours.keys() == theirs.keys() and ours | inexact == theirs | inexact
    assert (recorded() == samples).all()


def test_receivers_give_their_commands_json() -> None:
    command("run", "-", "--subframes=12")
    x, recording = recorded(), "cell.sigmf-meta"
    found = lteflow.scan(x.astype(complex), RATE)
    assert found == command_json("scan", recording) and found["cells"][0]["id"] == 301
    assert lteflow.analyze(CELL, x, RATE) == command_json("analyze", "-", recording)
    assert lteflow.arrivals(x[0], RATE, CELL) == command_json("arrivals", recording, "--flowgraph=-")
    with pytest.warns(lteflow.FlowWarning, match="found none of the flowgraph's signals"):
        assert lteflow.analyze(CELL, np.zeros(4000, complex), RATE)["start"] is None


@pytest.mark.filterwarnings("ignore:an ACLR that 1.92 Msps cannot show")
def test_a_transmitter_gets_the_commands_verdict() -> None:
    x = lteflow.samples(lteflow.new("e-tm3.1", bandwidth=1.4))
    rate = lteflow.sample_rate(lteflow.new("e-tm3.1", bandwidth=1.4))
    x.tofile("x.cf32")
    report = lteflow.analyze_model("e-tm3.1", x, rate, bandwidth=1.4, frequency=2e9)
    flags = ["--model=e-tm3.1", "--bandwidth=1.4", f"--rate={rate}", "--frequency=2e9"]
    assert report == command_json("analyze", "x.cf32", *flags)
    assert report["pass"]
    assert not lteflow.analyze_model("e-tm3.1", x + 0.2 * x.conj(), rate, bandwidth=1.4)["pass"]


def test_a_sweep_has_a_seed_for_each_trial_and_the_same_rows_on_any_threads() -> None:
    axes: dict[str, Any] = {SNR: np.array([0, 20]), "cell.id": range(2)}
    keys = {"subframes": 4}
    rows = lteflow.sweep(CELL, axes, trials=2, set=keys, progress=False)
    assert not list(Path().iterdir())
    for threads in [1, 5]:
        assert lteflow.sweep(CELL, axes, trials=2, set=keys, threads=threads, progress=False) == rows
    table = pd.DataFrame(json.loads(json.dumps(rows)))
    assert table[[SNR, "cell.id", "trial"]].values.tolist()[:3] == [[0, 0, 0], [0, 0, 1], [0, 1, 0]]
    assert table["seed"].nunique() == table["rx.toa_ns"].nunique() == 8
    assert (table["noise.snr_db"] == table[SNR]).all() and (abs(table["rx.toa_ns"] - 1000) < 200).all()

    again = lteflow.run(CELL, set=keys | {key: rows[5][key] for key in [SNR, "cell.id", "seed"]})
    assert again["reports"] == rows[5]["reports"]
    other = lteflow.sweep(CELL, {SNR: [0]}, set=keys | {"seed": 1}, progress=False)
    assert other[0]["seed"] not in set(table["seed"])


def test_a_sweep_counts_its_warnings_and_shows_progress(
    capsys: pytest.CaptureFixture[str], monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr("lteflow._sweep._Progress._QUIET_SECONDS", 0)
    with pytest.warns(lteflow.FlowWarning, match="in 2 of 4 trials, `rx` found no PRS") as caught:
        rows = lteflow.sweep(CELL, {SNR: [-50, 10]}, trials=2, set={"subframes": 4})
    assert len(caught) == 1 and [row["rx.detected"] for row in rows] == [False, False, True, True]
    assert "4 of 4 trials" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:.*another site would decide")
def test_a_sweep_of_several_receivers_has_time_differences_and_a_position() -> None:
    [row] = lteflow.sweep(lteflow.new("positioning"), {}, set={"cells.*.n_prb": 15, "subframes": 5}, progress=False)
    assert row["rstd_ns.1"] == pytest.approx(2001.4, abs=50)
    assert np.hypot(row["position.x"], row["position.y"]) < 50
