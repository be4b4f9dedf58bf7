"""Runs that are read piece by piece."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _native
from ._arguments import Flow, Keys, changes, native, warn, whole

if TYPE_CHECKING:
    from typing_extensions import Self

    from ._arguments import Inputs, Samples


class Stream:
    """An iterator over a run's samples, each chunk complex64 [antenna, n]. The run waits for its reader.

    It ends with the flowgraph, with `close`, at the end of a `with` block, or when nothing refers to it any more.
    """

    __module__ = "lteflow"

    def __init__(self, run: _native.Stream) -> None:
        self._run, self._warned = run, 0

    @property
    def sample_rate(self) -> float | None:
        """Samples a second, if the stream has a rate."""
        return self._run.sample_rate

    def set(self, block: str, keys: Keys) -> int:
        """Change keys of a signal's block while it runs. `None` takes a key back to its default.

        The result is the first subframe that has the change, as 10 times the SFN plus the subframe, without wrapping.
        That lies some way ahead of the reader, since the run has buffers.
        """
        return self._run.set(block, changes(keys))

    def close(self) -> None:
        """End the run."""
        self._run.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Samples:
        chunk = self._run.read()
        new = self._run.warnings()[self._warned :]
        self._warned += len(new)
        warn(new)
        if chunk is None:
            raise StopIteration
        return chunk

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def stream(
    flow: Flow,
    set: Keys | None = None,
    *,
    block: str | None = None,
    inputs: Inputs | None = None,
    size: int | None = None,
) -> Stream:
    """What `samples` gives, in chunks of `size` samples or else of 10 ms. The last may be shorter.

    The flowgraph may be endless: `set={"subframes": None}` makes it so.
    """
    chunk = None if size is None else whole("size", size, 1, 2**31)
    return Stream(_native.Stream(native(flow, set, inputs), block, chunk))
