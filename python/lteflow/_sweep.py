"""Seeded trials over a range of settings."""

from __future__ import annotations

import collections
import hashlib
import itertools
import json
import sys
import time
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._arguments import Flow, Keys, changes, native, thread_count, warn, whole
from ._native import Error

if TYPE_CHECKING:
    from ._arguments import Inputs

_MOST_WARNINGS = 10


def sweep(
    flow: Flow,
    axes: Mapping[str, Iterable[Any]],
    trials: int = 1,
    *,
    set: Keys | None = None,
    inputs: Inputs | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> list[dict[str, Any]]:
    """Run a flowgraph `trials` times with each combination of the values in `axes`, on all cores. It writes no file.

    The result has a row for each run, for `pandas.DataFrame`, and is the same on any number of `threads`:

    - the keys of `axes`, "trial" and "seed". With those settings and that seed, `run` repeats the trial.
    - "BLOCK.FIELD", such as "rx.toa_ns", for the first report of each block.
    - "rstd_ns.ID" for each cell that was timed, and "position.x" and so on, if there are several PRS receivers.
    - "reports", "arrivals" and "warnings", as `run` gives them.

    Each trial has its own seed, which follows from the flowgraph's. A sweep that takes a while shows its `progress` on
    standard error.
    """
    points, trials = _points(axes), whole("trials", trials, 1, 10**8)
    if "seed" in axes and trials > 1:
        raise Error("`seed` cannot be an axis of several `trials`, since each trial gets its own")
    # The first point may well be what makes the flowgraph valid.
    base, own_seed = _native.prepare(native(flow, set, inputs), changes(points[0]))
    rows = [
        point | {"trial": trial, "seed": point.get("seed", _trial_seed(own_seed, index, trial))}
        for index, point in enumerate(points)
        for trial in range(trials)
    ]
    settings = [changes({key: row[key] for key in [*axes, "seed"]}) for row in rows]
    meter = _Progress(len(rows))
    show = meter.show if progress else lambda _: None
    try:
        summaries = _native.sweep(base, settings, thread_count(threads), show)
        show(len(rows))
    finally:
        meter.end()
    for row, summary in zip(rows, summaries, strict=True):
        row |= _columns(json.loads(summary))
    warn(_counted_warnings(rows))
    return rows


def _points(axes: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    if not isinstance(axes, Mapping):
        raise Error(f'`axes` is of type {type(axes).__name__}, but must be a dict, as in {{"cell.id": [1, 2]}}')
    lists = []
    for key, axis in axes.items():
        if isinstance(axis, str | Mapping) or not isinstance(axis, Iterable):
            raise Error(f"the axis `{key}` is {axis!r}, but must be a list of values\n  help: one value goes in `set`")
        lists.append([item.tolist() if hasattr(item, "tolist") else item for item in axis])
        if not lists[-1]:
            raise Error(f"the axis `{key}` has no values")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*lists)]


def _trial_seed(flowgraph_seed: int | None, point: int, trial: int) -> int:
    """48 bits, which survive a table of floats. More trials leave the seeds of the earlier ones as they are."""
    digest = hashlib.sha256(f"{flowgraph_seed} {point} {trial}".encode()).digest()
    return int.from_bytes(digest[:6], "big")


def _columns(summary: dict[str, Any]) -> dict[str, Any]:
    reports, arrivals = summary["reports"], summary.get("arrivals")
    columns = {f"{block}.{field}": item for block, own in reports.items() if own for field, item in own[0].items()}
    if arrivals:
        columns |= {f"rstd_ns.{cell['id']}": cell["rstd_ns"] for cell in arrivals["cells"]}
        columns |= {f"position.{field}": item for field, item in (arrivals["position"] or {}).items()}
    return columns | {"reports": reports, "arrivals": arrivals, "warnings": summary["warnings"]}


def _counted_warnings(rows: list[dict[str, Any]]) -> list[str]:
    counts = collections.Counter(warning for row in rows for warning in row["warnings"])
    return [f"in {count} of {len(rows)} trials, {warning}" for warning, count in counts.most_common(_MOST_WARNINGS)]


class _Progress:
    """One line that is written over in a terminal or a notebook. A log gets a line for each tenth."""

    _QUIET_SECONDS = 0.5
    _REFRESH_SECONDS = 0.2

    def __init__(self, total: int) -> None:
        self.total, self.done, self._shown = total, 0, -1
        self._start = time.monotonic()
        self._due = self._start + self._QUIET_SECONDS
        self._is_live = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())

    def show(self, done: int) -> None:
        self.done = done
        is_next_tenth = 10 * done // self.total > 10 * self._shown // self.total
        if time.monotonic() >= self._due and (self._is_live or is_next_tenth):
            self._due = time.monotonic() + self._REFRESH_SECONDS
            self._write(end="" if self._is_live else "\n")

    def end(self) -> None:
        if self._shown >= 0 and (self._is_live or self._shown < self.done):
            self._write(end="\n")

    def _write(self, end: str) -> None:
        self._shown, elapsed = self.done, time.monotonic() - self._start
        left = f", {elapsed * (self.total / self.done - 1):.0f} s left" if 0 < self.done < self.total else ""
        line = f"{self.done} of {self.total} trials in {elapsed:.0f} s{left}"
        print(f"\r{line:60}" if self._is_live else line, end=end, file=sys.stderr, flush=True)
