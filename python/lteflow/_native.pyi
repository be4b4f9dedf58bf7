from collections.abc import Callable, Sequence
from os import PathLike
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self

__all__ = [
    "VERSION",
    "Error",
    "Flow",
    "Stream",
    "analyze",
    "analyze_model",
    "annotations",
    "arrivals",
    "check",
    "command",
    "grid",
    "new",
    "prepare",
    "run",
    "sample_rate",
    "samples",
    "scan",
    "sweep",
]

_Samples: TypeAlias = NDArray[np.complex64]
_Changes: TypeAlias = Sequence[tuple[str, str]]
# A result, and its warnings.
_Text: TypeAlias = tuple[str, list[str]]

VERSION: str

class Error(Exception):
    """A bad flowgraph or array, or a failure while running."""

@final
class Flow:
    def __new__(
        cls, text: str, path: str | PathLike[str] | None, changes: _Changes, inputs: dict[str, _Samples]
    ) -> Self: ...

@final
class Stream:
    def __new__(cls, flow: Flow, block: str | None, size: int | None) -> Self: ...
    @property
    def sample_rate(self) -> float | None: ...
    def read(self) -> _Samples | None: ...
    def warnings(self) -> list[str]: ...
    def set(self, block: str, changes: _Changes) -> int: ...
    def close(self) -> None: ...

def command(arguments: Sequence[str]) -> int: ...
def new(name: str, bandwidth: float | None, duplex: str | None) -> str: ...
def check(flow: Flow) -> _Text: ...
def samples(flow: Flow, block: str | None) -> tuple[_Samples, list[str]]: ...
def sample_rate(flow: Flow, block: str | None) -> float: ...
def annotations(flow: Flow, block: str | None) -> str: ...
def grid(flow: Flow, block: str | None) -> tuple[str, _Samples, NDArray[np.uint32], NDArray[np.bool_]]: ...
def run(flow: Flow, threads: int | None) -> str: ...
def prepare(flow: Flow, changes: _Changes) -> tuple[Flow, int | None]: ...
def sweep(
    flow: Flow, changes: Sequence[_Changes], threads: int | None, progress: Callable[[int], object]
) -> list[str]: ...
def scan(x: _Samples, rate: float, offset: float | None, nbiot: float | None) -> _Text: ...
def analyze(flow: Flow, x: _Samples, rate: float, offset: float) -> _Text: ...
def analyze_model(keys: str, x: _Samples, rate: float) -> _Text: ...
def arrivals(x: _Samples, rate: float, flow: Flow | None, reference: int | None, offset: float | None) -> _Text: ...
