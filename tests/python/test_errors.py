"""Bad input raises `lteflow.Error`, which names the cause."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from support import CELL, RATE, command

import lteflow

FILE = {
    "blocks": {"file": {"type": "file_source", "sample_rate": RATE}, "out": {"type": "null_sink", "inputs": ["file"]}}
}
ONES = np.ones(4000, np.complex64)
CYCLE: dict[str, Any] = {}
CYCLE["cell"] = CYCLE

TAKERS: list[Callable[[Any], object]] = [
    lambda x: lteflow.scan(x, RATE),
    lambda x: lteflow.analyze(CELL, x, RATE),
    lambda x: lteflow.analyze_model("e-tm3.1", x, RATE),
    lambda x: lteflow.arrivals(x, RATE),
    lambda x: lteflow.run(FILE, inputs={"file": x}),
]


@pytest.mark.parametrize("take", TAKERS)
@pytest.mark.parametrize(
    ("x", "words"),
    [
        (ONES.real, "of type float32, but samples are complex"),
        (np.ones(9, np.int16), "of type int16"),
        ("x.cf32", "lteflow.read"),
        (None, "of type object"),
        ([[1j], [1j, 2j]], "no one shape"),
        (ONES.reshape(1, 2, -1), r"shape \(1, 2, 2000\)"),
        (ONES.reshape(-1, 2), r"shape \(2000, 2\), but must be \[antenna, n\]"),
        (ONES[:0], "not empty"),
        (np.append(ONES, np.nan), "NaN or an infinite value, first at sample 4000"),
        (np.array([1j, 1e300]), "NaN or an infinite value, first at sample 1"),
    ],
)
def test_a_bad_array_is_refused(take: Callable[[Any], object], x: Any, words: str) -> None:
    with pytest.raises(lteflow.Error, match=words):
        take(x)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lteflow.samples(7), "must be a dict, TOML text or a path"),  # type: ignore[arg-type]
        (lambda: lteflow.samples("absent.toml"), "cannot read `absent.toml`"),
        (lambda: lteflow.samples({}), "no blocks"),
        (lambda: lteflow.samples({"blocks": {"crs": 5}}), "`crs` must be a table"),
        (lambda: lteflow.samples({"cel": {"id": 5}}), "did you mean `cell`"),
        (lambda: lteflow.samples({"cell": {"id": {1}}}), "`cell.id` is of type set"),
        (lambda: lteflow.samples(CYCLE), "nested too deeply"),
        (lambda: lteflow.samples(CELL, set={"blocks.noise.snr_db": np.nan}), "snr_db"),
        (lambda: lteflow.samples(CELL, set={"seed": 2**64}), "at most 63 bits"),
        (lambda: lteflow.samples(CELL, set={"blocks.out.pth": "x"}), "did you mean `path`"),
        (lambda: lteflow.samples(CELL, set={"subframes": None}), "endless"),
        (lambda: lteflow.samples(CELL, set={"subframes": 10**12}), "no memory for an array"),
        (lambda: lteflow.samples(CELL, block="ofmd"), "did you mean `ofdm`"),
        (lambda: lteflow.samples(CELL, block="crs"), "not samples"),
        (lambda: lteflow.sample_rate(CELL, block="mapper"), "no sample rate"),
        (lambda: lteflow.stream(CELL, set={"cell.id": 504}), "`id` is 504"),
        (lambda: lteflow.stream(CELL, size=0), "`size` is 0"),
        (lambda: lteflow.grid(CELL, sfn=-1), "`sfn` is -1"),
        (lambda: lteflow.run(CELL, set={"blocks.out.path": "absent/x.cf32"}), "absent"),
        (lambda: lteflow.run(CELL, inputs={"crs": ONES}), "`crs`, which is no `file_source`"),
        (lambda: lteflow.run(FILE, set={"blocks.file.skip": 4000}, inputs={"file": ONES}), "only 4000 samples"),
        (lambda: lteflow.scan(ONES.reshape(2, -1), RATE), "takes one antenna"),
        (lambda: lteflow.scan(ONES, float("nan")), "`rate` is nan"),
        (lambda: lteflow.scan(ONES, 1.92), "sample rate"),
        (lambda: lteflow.analyze(CELL, ONES, -1), "cannot be analyzed"),
        (lambda: lteflow.analyze_model("e-tm9", ONES, RATE), "`model`"),
        (lambda: lteflow.new("pr"), "did you mean `prs`"),
        (lambda: lteflow.new("e-tm3.1", bandwidth=7), "`bandwidth` is 7"),
        (lambda: lteflow.read("bare.cf32"), "`rate` is needed"),
        (lambda: lteflow.read("absent.cf32", rate=RATE), "absent.cf32"),
        (lambda: lteflow.sweep(CELL, {"cell.cp": "normal"}), "must be a list of values"),
        (lambda: lteflow.sweep(CELL, {"cell.id": [1, 600, 700]}, progress=False), "`id` is 600"),
        (lambda: lteflow.sweep(CELL, {"subframes": [None]}), "endless"),
    ],
)
def test_a_bad_call_is_refused(call: Callable[[], object], words: str) -> None:
    with pytest.raises(lteflow.Error, match=words):
        call()


def test_the_message_is_the_commands_and_crosses_processes() -> None:
    with pytest.raises(lteflow.Error) as caught:
        lteflow.samples(CELL, set={"blocks.prs.prb_count": 75})
    assert f"error: {caught.value}\n" == command("run", "-", "--set=blocks.prs.prb_count=75").stderr
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
