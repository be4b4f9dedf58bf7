"""Flowgraphs, and their samples."""

import json
import os
from typing import TYPE_CHECKING, Any

from . import _native
from ._arguments import Flow, Keys, finite, native, thread_count, warn

if TYPE_CHECKING:
    from ._arguments import Inputs, Samples


def new(name: str, bandwidth: float | None = None, duplex: str | None = None) -> dict[str, Any]:
    """A shipped flowgraph, a test model or a reference channel, as a dict. The command `lteflow new` lists them.

    Test models and reference channels, such as "e-tm3.1", take a `bandwidth` in MHz and a `duplex`, "fdd" or "tdd".
    """
    megahertz = None if bandwidth is None else finite("bandwidth", bandwidth)
    flow: dict[str, Any] = json.loads(_native.new(name, megahertz, duplex))
    return flow


def check(flow: Flow, set: Keys | None = None, *, inputs: "Inputs | None" = None) -> str:
    """Validate a flowgraph, and describe its blocks and when each signal is sent. It runs nothing."""
    text, warnings = _native.check(native(flow, set, inputs))
    warn(warnings)
    return text


def samples(
    flow: Flow, set: Keys | None = None, *, block: str | None = None, inputs: "Inputs | None" = None
) -> "Samples":
    """What feeds the first sink, as complex64 [antenna, n]. No file is written and no sink is opened.

    `block` names another sink, or any block whose output is wanted. A flowgraph with one end needs no sink.
    `inputs` are arrays, [n] or [antenna, n], that stand in for the `file_source` blocks of those names.
    """
    array, warnings = _native.samples(native(flow, set, inputs), block)
    warn(warnings)
    return array


def sample_rate(
    flow: Flow, set: Keys | None = None, *, block: str | None = None, inputs: "Inputs | None" = None
) -> float:
    """The samples a second of what `samples` gives for the same arguments."""
    return _native.sample_rate(native(flow, set, inputs), block)


def annotations(
    flow: Flow, set: Keys | None = None, *, block: str | None = None, inputs: "Inputs | None" = None
) -> list[dict[str, Any]]:
    """The SigMF annotations of what `samples` gives: where each signal and the data lie in time and frequency."""
    found: list[dict[str, Any]] = json.loads(_native.annotations(native(flow, set, inputs), block))
    return found


def run(
    flow: Flow, set: Keys | None = None, *, inputs: "Inputs | None" = None, threads: int | None = None
) -> dict[str, Any]:
    """Run a flowgraph as the command does, files included, and give the summary of `lteflow run --json`.

    `inputs` are as for `samples`. Ctrl-C ends the run, finishes its files, and raises KeyboardInterrupt.
    """
    summary: dict[str, Any] = json.loads(_native.run(native(flow, set, inputs), thread_count(threads)))
    warn(summary["warnings"])
    return summary


def read(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    format: str | None = None,
    skip: int = 0,
    subframes: int | None = None,
) -> tuple["Samples", float]:
    """A recording's samples, as complex64 [channel, n], and its sample rate. It reads all that a `file_source` does.

    `rate` and `format` overrule the metadata, or stand in for it. `skip` samples are passed over, and `subframes`
    limits the length in ms.
    """
    source = {"type": "file_source", "path": path, "sample_rate": rate, "format": format, "skip": skip}
    flow = native({"subframes": subframes, "blocks": {"recording": source}}, None)
    try:
        known_rate = _native.sample_rate(flow, None)
    except _native.Error as error:
        if "has no sample rate" in str(error):
            raise _native.Error(f"`rate` is needed, since nothing tells the sample rate of `{path}`") from None
        raise
    array, warnings = _native.samples(flow, None)
    warn(warnings)
    return array, known_rate
