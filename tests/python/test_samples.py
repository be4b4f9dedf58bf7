"""Samples, streams and grids are the command's."""

import itertools
import json
import pickle
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from support import CELL, RATE, ROOT, command, command_json, recorded

import lteflow

SHIPPED = [path.stem for path in sorted((ROOT / "flowgraphs").glob("*.toml")) if "sdr_source" not in path.read_text()]
FRONT_END = {
    "blocks.ofdm.fft_size": 512,
    "blocks.ofdm.window": 8,
    "blocks.air": {"type": "channel", "inputs": ["pa"], "profile": "etu", "cfo_hz": 70, "clock_ppm": 900},
    "blocks.filter": {"type": "channel_filter", "inputs": ["ofdm"]},
    "blocks.crest": {"type": "crest_reducer", "inputs": ["filter"], "papr_db": 7},
    "blocks.radio": {"type": "impairments", "inputs": ["crest"], "iq_gain_db": 1, "phase_noise": [[1000, -70]]},
    "blocks.pa": {"type": "amplifier", "inputs": ["radio"], "backoff_db": 6},
    "blocks.slow": {"type": "resampler", "inputs": ["air"], "sample_rate": 2.5e6},
    "blocks.noise.inputs": ["slow"],
}


def assert_same_bits(ours: Any, theirs: Any) -> None:
    assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
    assert ours.tobytes() == theirs.tobytes()


@pytest.mark.filterwarnings("ignore::lteflow.FlowWarning")
@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_flowgraphs_give_the_commands_samples(name: str) -> None:
    flow, keys = lteflow.new(name), {"subframes": 2, "seed": 5, "loop": None}
    sinks = [item for item in flow["blocks"].items() if item[1]["type"].endswith(("_sink", "_receiver", "_detector"))]
    sink, block = min(sinks, key=lambda item: not item[1]["type"].endswith("_sink"))
    x = lteflow.samples(flow, set=keys)
    assert not list(Path().iterdir())

    changes = ["subframes=2", "seed=5", "loop=", *(f"blocks.{other}=" for other, _ in sinks)]
    changes.append(f"blocks.{sink}={{ type = 'file_sink', path = 'x.sigmf-meta', inputs = {block['inputs']} }}")
    summary = command_json("run", str(ROOT / f"flowgraphs/{name}.toml"), *(f"--set={change}" for change in changes))
    assert_same_bits(x, recorded("x.sigmf-data", summary["sinks"][sink]["channels"]))
    assert lteflow.sample_rate(flow, set=keys) == summary["sinks"][sink]["sample_rate"]
    assert lteflow.annotations(flow, set=keys) == json.loads(Path("x.sigmf-meta").read_text())["annotations"]


@pytest.mark.parametrize(
    "keys",
    [
        FRONT_END,
        {"blocks.mapper.antennas": 2, "cell.crs_ports": 2, "blocks.air.profile": "epa", "seed": 1},
        {"changes": [{"block": "crs", "from": 3, "set": {"power_db": -3}}]},
        {"blocks.air.delay_ns": -250_000.5},
        {"loop": True, "blocks.ofdm.window": 4},
    ],
)
def test_a_snippet_a_stream_and_a_file_have_the_same_samples_and_warnings(keys: dict[str, Any]) -> None:
    with warnings.catch_warnings(record=True) as of_samples:
        warnings.simplefilter("always")
        x = lteflow.samples(CELL, set=keys)
    with warnings.catch_warnings(record=True) as of_stream:
        warnings.simplefilter("always")
        chunks = list(lteflow.stream(CELL, set=keys, size=7001))
    assert [str(one.message) for one in of_samples] == [str(one.message) for one in of_stream]
    assert {chunk.shape for chunk in chunks[:-1]} == {(len(x), 7001)}
    assert_same_bits(x, np.hstack(chunks))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lteflow.run(CELL, set=keys)
    assert_same_bits(x, recorded(channels=len(x)))


def test_a_flow_is_text_a_path_a_recording_or_a_dict() -> None:
    command("run", "-")
    Path("a=b.toml").write_text(CELL)
    flows: list[lteflow.Flow] = [CELL, "a=b.toml", Path("a=b.toml"), "cell.sigmf-meta"]
    for flow in flows:
        assert_same_bits(lteflow.samples(flow), recorded())
    model = command("new", "e-tm3.1", "--bandwidth=1.4", "--duplex=tdd").stdout
    assert_same_bits(lteflow.samples(lteflow.new("e-tm3.1", bandwidth=1.4, duplex="tdd")), lteflow.samples(model))
    assert lteflow.check(CELL) == command("check", "-").stdout


def test_numpys_values_and_odd_names_are_taken() -> None:
    name = 'a "b".\n\x7f\u00e9'
    blocks = {
        name: {"type": "crs_source", "power_db": np.float32(0), "cell": None},
        "mapper": {"type": "re_mapper", "inputs": (name,), "antennas": 2, "port_map": {0: np.array([1 + 0j, 1j])}},
        "ofdm": {"type": "ofdm_modulator", "inputs": ["mapper"]},
    }
    x = lteflow.samples({"subframes": np.int64(1), "blocks": blocks})
    assert abs(x).max() > 0.01
    np.testing.assert_allclose(x[1], 1j * x[0], atol=1e-6)


def test_block_names_any_output_and_the_array_is_no_copy() -> None:
    clean, noisy = lteflow.samples(CELL, block="air"), lteflow.samples(CELL, block="rx")
    report = lteflow.run(CELL)["reports"]["noise"][0]
    assert 10 * np.log10(np.var(clean) / np.var(noisy - clean)) == pytest.approx(report["band_snr_db"], abs=0.1)
    assert lteflow.samples(CELL, block="mapper").shape == lteflow.samples(CELL, block="qam").shape == (1, 140 * 72)
    assert noisy.flags.writeable and noisy.flags.c_contiguous and not noisy.flags.owndata


def test_inputs_stand_in_for_a_file() -> None:
    source = {"type": "file_source", "path": "cell.sigmf-meta"}
    receiver = {"type": "prs_receiver", "inputs": ["file"], "config_index": 2}
    flow, x = {"cell": {"id": 301}, "blocks": {"file": source, "rx": receiver}}, lteflow.samples(CELL)
    rate = {"blocks.file.sample_rate": RATE}
    before = lteflow.run(flow, set=rate, inputs={"file": x})["reports"]["rx"]
    assert before == lteflow.run(CELL)["reports"]["rx"] == lteflow.run(flow)["reports"]["rx"]
    late = lteflow.run(flow, inputs={"file": np.roll(x[0], 4).astype(complex)})["reports"]["rx"]
    assert late[0]["toa_ns"] == pytest.approx(1000 + 4e9 / RATE, abs=30)

    keys = {"subframes": 25, "blocks.file.skip": 100, "blocks.file.repeat": True, "blocks.file.swap_iq": True}
    assert_same_bits(lteflow.samples(flow, set=keys, inputs={"file": x}), lteflow.samples(flow, set=keys))
    with pytest.warns(lteflow.FlowWarning, match="the array for `file` ends after 10 whole subframes"):
        assert_same_bits(lteflow.samples(flow, set={"subframes": 11}, inputs={"file": x}), x)
    read, read_rate = lteflow.read("cell.sigmf-meta", skip=7, subframes=2)
    assert_same_bits(read, x[:, 7:3847])
    assert read_rate == RATE


def test_an_endless_stream_goes_on_and_takes_changes() -> None:
    with lteflow.stream(CELL, set={"subframes": None}, block="ofdm") as chunks:
        assert chunks.sample_rate == RATE
        assert_same_bits(next(chunks), lteflow.samples(CELL, block="ofdm"))
        start = chunks.set("crs", {"power_db": -20})
        rest = np.hstack(list(itertools.islice(chunks, start // 10 + 1)))
        with pytest.raises(lteflow.Error, match="power_db"):
            chunks.set("crs", {"power_db": 1000})
    assert next(chunks, None) is None
    change = {"block": "crs", "from": start, "set": {"power_db": -20}}
    expected = lteflow.samples(CELL, set={"subframes": start // 10 * 10 + 20, "changes": [change]}, block="ofdm")
    assert_same_bits(rest, expected[:, 19200:])


def test_a_grid_has_the_commands_elements_and_picture() -> None:
    grid = lteflow.grid(CELL, set={"cell.crs_ports": 2}, sfn=16, subframe=1, count=2)
    arguments = ["grid", "-", "--set=cell.crs_ports=2", "--sfn=16", "--subframe=1", "--count=2"]
    assert (grid.ports, grid.values.shape, grid.sfn, grid.subframe) == ([0, 1, 6], (3, 28, 72), 16, 1)
    values, labels = np.zeros_like(grid.values), np.full(grid.values.shape, "", object)
    for line in command(*arguments, "--format=csv").stdout.splitlines()[1:]:
        _, subframe, port, symbol, k, re, im, signal = line.split(",")
        place = grid.ports.index(int(port)), 14 * (int(subframe) - 1) + int(symbol), int(k)
        values[place], labels[place] = complex(float(re), float(im)), signal
    assert (grid.values == values).all() and (grid.labels == labels).all()
    assert grid._repr_svg_() == command(*arguments, "--format=svg").stdout
    assert (pickle.loads(pickle.dumps(grid)).labels == labels).all()
    with pytest.warns(lteflow.FlowWarning, match="sends nothing"):
        assert lteflow.grid(CELL, block="prs").labels.shape == (0, 14, 72)


def test_annotations_label_data_and_preambles() -> None:
    assert "Data 16QAM" in {annotation["core:label"] for annotation in lteflow.annotations(CELL)}
    preambles = lteflow.annotations({"subframes": 20, "blocks": {"prach": {"type": "prach_source"}}})
    assert {annotation["core:label"] for annotation in preambles} == {"PRACH"}


def test_only_warnings_that_bear_on_the_array_are_given() -> None:
    assert "a radio would clip" in command("run", "-", "--set=blocks.ofdm.level_dbfs=0").stderr
    assert abs(lteflow.samples(CELL, set={"blocks.ofdm.level_dbfs": 0})).max() > 1
    with pytest.warns(lteflow.FlowWarning, match="`prs` sends nothing") as caught:
        lteflow.samples(CELL, set={"subframes": 1})
    assert caught[0].filename == __file__
    with pytest.warns(lteflow.FlowWarning, match="no block reads `sync`"):
        lteflow.samples(CELL, set={"blocks.mapper.inputs": ["crs", "pbch", "prs"]})
