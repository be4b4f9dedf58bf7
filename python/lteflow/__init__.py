"""LTE test signals (3GPP TS 36.211) as NumPy arrays.

A *flow* is a flowgraph: a dict, TOML text, or the path of a TOML file or of a recording that lteflow wrote. Wherever
one is taken, `set` changes its keys as the command's `--set` does, and `None` removes one that is not text.

>>> import lteflow
>>> flow = lteflow.new("prs")
>>> lteflow.samples(flow, set={"cell.id": 7, "subframes": 2}).shape
(1, 30720)
"""

from . import _native
from ._arguments import Flow, FlowWarning
from ._generate import annotations, check, new, read, run, sample_rate, samples
from ._grid import Grid, grid
from ._measure import analyze, analyze_model, arrivals, scan
from ._native import Error
from ._stream import Stream, stream
from ._sweep import sweep

__version__ = _native.VERSION

__all__ = [
    "Error",
    "Flow",
    "FlowWarning",
    "Grid",
    "Stream",
    "analyze",
    "analyze_model",
    "annotations",
    "arrivals",
    "check",
    "grid",
    "new",
    "read",
    "run",
    "sample_rate",
    "samples",
    "scan",
    "stream",
    "sweep",
]
