"""What callers pass, checked and in the form that the engine takes."""

from __future__ import annotations

import math
import numbers
import operator
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native, _toml
from ._native import Error

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    Samples: TypeAlias = NDArray[np.complex64]
    Inputs: TypeAlias = Mapping[str, ArrayLike]

Flow: TypeAlias = Mapping[str, Any] | str | os.PathLike[str]
Keys: TypeAlias = Mapping[str, Any]

_MOST_ANTENNAS = 64


class FlowWarning(UserWarning):
    """Something that is allowed but probably not meant, or that a result should be read with."""

    __module__ = "lteflow"


def warn(messages: Iterable[str]) -> None:
    """Issue warnings at the line that called the public function."""
    for message in messages:
        warnings.warn(message, FlowWarning, stacklevel=3)


def changes(keys: Keys | None) -> list[tuple[str, str]]:
    """Keys and values as `--set` takes them."""
    if not isinstance(keys, Mapping | None):
        raise Error(f'`set` is of type {type(keys).__name__}, but must be a dict, as in {{"cell.id": 7}}')
    return [(str(key), "" if item is None else _toml.value(item, key)) for key, item in (keys or {}).items()]


def native(flow: Flow, keys: Keys | None, inputs: Inputs | None = None, last: Keys | None = None) -> _native.Flow:
    """A flow for the engine. `last` are the keys that the function's own arguments stand for."""
    text, path = "", None
    if isinstance(flow, Mapping):
        text = _toml.document(flow)
    elif isinstance(flow, str) and ("\n" in flow or ("=" in flow and not _is_path(flow))):
        text = flow
    elif isinstance(flow, str | os.PathLike):
        path = flow
    else:
        raise Error(f"the flowgraph is of type {type(flow).__name__}, but must be a dict, TOML text or a path")
    if not isinstance(inputs, Mapping | None):
        raise Error(f"`inputs` is of type {type(inputs).__name__}, but must be a dict of arrays by block name")
    arrays = {name: antennas(x, f"the array for `{name}`") for name, x in (inputs or {}).items()}
    return _native.Flow(text, path, changes(keys) + changes(last), arrays)


def _is_path(text: str) -> bool:
    return os.path.exists(text) or text.endswith((".toml", ".sigmf-meta"))


def antennas(x: ArrayLike, name: str = "the array") -> Samples:
    """Finite samples as complex64 [antenna, n]."""
    # NumPy is imported late, since the command has no use for it and would start several times slower.
    import numpy as np

    try:
        array = np.asarray(x)
    except ValueError as error:
        raise Error(f"{name} has no one shape: {error}") from None
    if array.dtype.kind != "c":
        advice = {
            "f": "for interleaved I and Q, use x[0::2] + 1j * x[1::2]",
            "i": "for interleaved I and Q, use x[0::2] + 1j * x[1::2], and divide by full scale",
        }.get(array.dtype.kind, "`lteflow.read` gives the samples of a recording")
        raise Error(f"{name} is of type {array.dtype}, but samples are complex\n  help: {advice}")
    if array.ndim not in (1, 2) or array.size == 0:
        raise Error(f"{name} has the shape {array.shape}, but must be [n] or [antenna, n], and not empty")
    array = np.atleast_2d(array)
    if len(array) > min(_MOST_ANTENNAS, array.shape[1]):
        raise Error(
            f"{name} has the shape {array.shape}, but must be [antenna, n], with up to {_MOST_ANTENNAS} antennas"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        samples = np.require(array, np.complex64, ["C", "A"])
    is_finite = np.isfinite(samples)
    if not is_finite.all():
        antenna, index = np.unravel_index(is_finite.argmin(), samples.shape)
        raise Error(f"{name} holds NaN or an infinite value, first at sample {index} of antenna {antenna}")
    return samples


def one_antenna(x: ArrayLike) -> Samples:
    """Finite samples as complex64 [1, n]."""
    samples = antennas(x)
    if len(samples) > 1:
        raise Error(f"the array has the shape {samples.shape}, but this takes one antenna\n  help: choose one, as x[0]")
    return samples


def finite(name: str, number: object) -> float:
    """An argument that is a real number."""
    if not isinstance(number, numbers.Real) or not math.isfinite(number):
        raise Error(f"`{name}` is {number!r}, but must be a finite number")
    return float(number)


def whole(name: str, number: Any, least: int, most: int) -> int:
    """An argument that is a whole number in a range."""
    if not isinstance(number, numbers.Integral) or not least <= int(number) <= most:
        raise Error(f"`{name}` is {number!r}, but must be a whole number from {least} to {most}")
    return operator.index(number)


def thread_count(threads: int | None) -> int | None:
    """The `threads` argument, whose limit is the command's."""
    return None if threads is None else whole("threads", threads, 1, 256)
