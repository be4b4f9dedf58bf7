"""Resource grids."""

from __future__ import annotations

import functools
import json
from typing import TYPE_CHECKING, Any

from . import _native
from ._arguments import Flow, Keys, native, warn, whole

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from ._arguments import Inputs, Samples


class Grid:
    """The resource elements of some subframes, by antenna port. In a notebook it shows itself as a picture."""

    __module__ = "lteflow"

    ports: list[int]
    """The antenna ports that have elements, as TS 36.211 numbers them, in rising order."""
    values: Samples
    """complex64 [port, symbol, k]. The symbols of the subframes follow each other, and k = 0 is the lowest."""
    reserved: NDArray[np.bool_]
    """[symbol, k]: the elements that are kept free of data, as by a zero-power CSI-RS."""
    symbols: list[int]
    """The number of symbols in each subframe."""
    sfn: int
    """The frame of the first subframe."""
    subframe: int
    """The first subframe's number in that frame."""
    svg: str | None
    """The picture of `lteflow grid`, for up to 320 subframes."""

    def __init__(
        self, description: dict[str, Any], values: Samples, owners: NDArray[np.uint32], reserved: NDArray[np.bool_]
    ) -> None:
        self.ports, self.symbols = description["ports"], description["symbols"]
        self.sfn, self.subframe, self.svg = description["sfn"], description["subframe"], description["svg"]
        shape = (len(self.ports), sum(self.symbols), description["subcarriers"])
        self.values, self.reserved = values.reshape(shape), reserved.reshape(shape[1:])
        self._owners, self._names = owners.reshape(shape), ["", *description["names"]]

    @functools.cached_property
    def labels(self) -> NDArray[np.str_]:
        """[port, symbol, k]: the name of the block that each element is from, or "" where nothing is sent."""
        import numpy as np

        return np.array(self._names, dtype=np.str_)[self._owners]

    def __repr__(self) -> str:
        _, symbols, subcarriers = self.values.shape
        start = f"SFN {self.sfn}, subframe {self.subframe}"
        return f"<Grid of ports {self.ports}, {symbols} symbols from {start}, {subcarriers} subcarriers>"

    def _repr_svg_(self) -> str | None:
        return self.svg


def grid(
    flow: Flow,
    set: Keys | None = None,
    *,
    sfn: int | None = None,
    subframe: int | None = None,
    count: int = 1,
    block: str | None = None,
    inputs: Inputs | None = None,
) -> Grid:
    """The elements of `count` subframes of the only mapper, or of the source or mapper that `block` names.

    The flowgraph is run from `sfn` and `subframe`, so data starts there too. By default that is its own start.
    """
    span: dict[str, int | None] = {"subframes": whole("count", count, 1, 10**12), "loop": None}
    if sfn is not None:
        span |= {"start_sfn": whole("sfn", sfn, 0, 1023), "start_subframe": 0}
    if subframe is not None:
        span |= {"start_subframe": whole("subframe", subframe, 0, 9)}
    text, values, owners, reserved = _native.grid(native(flow, set, inputs, span), block)
    description = json.loads(text)
    warn(description["warnings"])
    return Grid(description, values, owners, reserved)
