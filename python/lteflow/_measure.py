"""The receivers. Each gives its command's JSON as a dict, also where the command would exit with 1."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from . import _native, _toml
from ._arguments import Flow, Keys, antennas, finite, native, one_antenna, warn, whole
from ._native import Error

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def _band(offset: float, wide: bool) -> float | None:
    if wide and offset:
        raise Error("`wide` cannot go with `offset`")
    return None if wide else finite("offset", offset)


def scan(
    x: ArrayLike, rate: float, *, offset: float = 0, wide: bool = False, nbiot_offset: float | None = None
) -> dict[str, Any]:
    """Find the cells in one antenna's samples, and decode their MIB and SIB1. "cells" has the strongest first.

    It searches ±160 kHz around `offset`, in Hz from the centre, or with `wide` the whole band.
    "nbiot_cells" has the NB-IoT anchors beside those cells, at the centre, and within ±25 kHz of `nbiot_offset`.
    """
    nbiot = None if nbiot_offset is None else finite("nbiot_offset", nbiot_offset)
    text, warnings = _native.scan(one_antenna(x), finite("rate", rate), _band(offset, wide), nbiot)
    warn(warnings)
    result: dict[str, Any] = json.loads(text)
    return result


def analyze(flow: Flow, x: ArrayLike, rate: float, *, set: Keys | None = None, offset: float = 0) -> dict[str, Any]:
    """Find a flowgraph's waveform in samples, [n] or [antenna, n], and measure the power and EVM of each signal.

    It searches ±52 kHz around `offset`, and decodes each PDSCH. If nothing is found it warns, and "start" is None.
    """
    text, warnings = _native.analyze(native(flow, set), antennas(x), finite("rate", rate), finite("offset", offset))
    result: dict[str, Any] = json.loads(text)
    if result["start"] is None:
        warnings.append("found none of the flowgraph's signals; check the rate, and beyond 52 kHz give `offset`")
    warn(warnings)
    return result


def analyze_model(
    model: str,
    x: ArrayLike,
    rate: float,
    *,
    bandwidth: float = 10,
    duplex: str = "fdd",
    id: int = 1,
    offset: float = 0,
    frequency: float | None = None,
    station_class: str = "wide",
    rs_power_dbfs: float | None = None,
) -> dict[str, Any]:
    """Judge a transmitter that sends a test model, such as "e-tm3.1", against TS 36.104. "pass" is the verdict.

    The arguments are those of `lteflow analyze --model`. The frequency error is judged only with the centre
    `frequency` in Hz, by the limit of `station_class`: "wide", "medium", "local" or "home".
    """
    keys: dict[str, object] = {"model": model, "bandwidth": bandwidth, "duplex": duplex, "id": id, "offset_hz": offset}
    keys |= {"frequency": frequency, "class": station_class, "rs_power_dbfs": rs_power_dbfs}
    text, warnings = _native.analyze_model(_toml.document(keys), one_antenna(x), finite("rate", rate))
    result: dict[str, Any] = json.loads(text)
    if not result["found"]:
        cause = "its spectrum is mirrored" if result["mirrored"] else "check `id`, the rate and `offset`"
        warnings.append(f"found no whole subframe with the CRS of cell {id}; {cause}")
    warn(warnings)
    return result


def arrivals(
    x: ArrayLike,
    rate: float,
    flow: Flow | None = None,
    *,
    set: Keys | None = None,
    reference: int | None = None,
    offset: float = 0,
    wide: bool = False,
) -> dict[str, Any]:
    """Measure when each cell arrives in one antenna's samples, against the `reference` cell or else the strongest.

    Cells are timed by their CRS, or by their PRS if `flow` has one. With three sites in it, there is a "position".
    `offset` and `wide` are as for `scan`.
    """
    if set and flow is None:
        raise Error("`set` needs a `flow` to change")
    network = None if flow is None else native(flow, set)
    cell = None if reference is None else whole("reference", reference, 0, 503)
    text, warnings = _native.arrivals(one_antenna(x), finite("rate", rate), network, cell, _band(offset, wide))
    warn(warnings)
    result: dict[str, Any] = json.loads(text)
    return result
