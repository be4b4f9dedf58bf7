"""Has GNU Radio read lteflow's streams and files, and compares them sample for sample.

Usage: gnuradio_check.py LTEFLOW, in a Python that has GNU Radio. LTEFLOW needs the feature `zmq`.
"""

import array
import contextlib
import importlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr, zeromq

LTEFLOW = Path(sys.argv[1]).resolve()
EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "lteflow_zmq.grc"
SUBFRAME = 1920
SUBFRAMES = 200
FLOWGRAPH = """
[cell]
crs_ports = 2

[blocks]
crs = { type = "crs_source" }
qam = { type = "qam_source", modulation = "64qam" }
mapper = { type = "re_mapper", inputs = ["crs"], antennas = 2, data = [{ input = "qam" }] }
ofdm = { type = "ofdm_modulator", inputs = ["mapper"] }
"""


def command(sink: str, antennas: int, subframes: int) -> list[str]:
    inputs = "ofdm" if antennas == 2 else "ofdm.0"
    Path("a.toml").write_text(f'{FLOWGRAPH}out = {{ inputs = ["{inputs}"], {sink} }}\n')
    return [str(LTEFLOW), "run", "a.toml", "--subframes", str(subframes)]


def record(path: str, antennas: int = 1, subframes: int = SUBFRAMES) -> None:
    subprocess.run(
        command(f'type = "file_sink", path = "{path}"', antennas, subframes), check=True, capture_output=True
    )


def reference(antennas: int = 1, subframes: int = SUBFRAMES) -> list[complex]:
    """The samples of a file sink, read without GNU Radio."""
    record("reference.cf32", antennas, subframes)
    parts = array.array("f", Path("reference.cf32").read_bytes())
    return [complex(i, q) for i, q in zip(parts[::2], parts[1::2], strict=True)]


@contextlib.contextmanager
def serving(pattern: str, antennas: int = 1, subframes: int = SUBFRAMES) -> Iterator[str]:
    """Runs lteflow into a socket on a free port of loopback, and gives its address."""
    sink = f'type = "zmq_sink", address = "tcp://127.0.0.1:*", pattern = "{pattern}"'
    with subprocess.Popen(command(sink, antennas, subframes), stderr=subprocess.PIPE, text=True) as run:
        try:
            assert run.stderr
            yield run.stderr.readline().split("bound to ")[1].strip()
            if pattern == "pub":
                run.send_signal(signal.SIGINT)
            assert run.wait(60) == (130 if pattern == "pub" else 0), run.stderr.read()
        finally:
            run.kill()


def take(chain: list[Any], count: int, width: int = 1, top: Any = None) -> list[complex]:
    """The first `count` items out of a chain of GNU Radio's blocks."""
    top, sink = top or gr.top_block(), blocks.vector_sink_c(width)
    head = blocks.head(width * gr.sizeof_gr_complex, count)
    top.connect(*chain, head, sink)
    top.start()
    deadline = time.monotonic() + 60
    while head.nitems_written(0) < count or sink.nitems_read(0) < count:
        assert time.monotonic() < deadline, f"only {head.nitems_written(0)} of {count} items came"
        time.sleep(0.01)
    top.stop()
    top.wait()
    return list(sink.data())


def compare(what: str, got: list[complex], expected: list[complex], tolerance: float = 0) -> None:
    assert expected and len(got) == len(expected), f"{what}: {len(got)} samples, expected {len(expected)}"
    for index, (one, other) in enumerate(zip(got, expected, strict=True)):
        assert abs(one - other) <= tolerance, f"{what}: sample {index} is {one}, expected {other}"
    print(f"{what}: {len(got)} samples agree")


def check_files() -> None:
    count, expected = SUBFRAMES * SUBFRAME, reference()
    for path, size, converters, tolerance in [
        ("a.cf32", gr.sizeof_gr_complex, [], 0.0),
        ("a.sigmf-data", gr.sizeof_gr_complex, [], 0.0),
        ("a.ci16", gr.sizeof_short, [blocks.interleaved_short_to_complex(False, False, 32767)], 0.72 / 32767),
        ("a.ci8", gr.sizeof_char, [blocks.interleaved_char_to_complex(False, 127)], 0.72 / 127),
    ]:
        record(path)
        compare(path, take([blocks.file_source(size, path), *converters], count), expected, tolerance)


def check_streams() -> None:
    for pattern, source, antennas in [
        ("push", zeromq.pull_source, 1),
        ("push", zeromq.pull_source, 2),
        ("rep", zeromq.req_source, 1),
    ]:
        with serving(pattern, antennas) as address:
            got = take([source(gr.sizeof_gr_complex, antennas, address)], SUBFRAMES * SUBFRAME, antennas)
        compare(f"{pattern} on {antennas} channels", got, reference(antennas))

    # A subscriber joins late, at the start of some subframe.
    with serving("pub", subframes=100_000) as address:
        got = take([zeromq.sub_source(gr.sizeof_gr_complex, 1, address)], SUBFRAMES * SUBFRAME)
    expected = reference(subframes=3000)
    starts = [at for at in range(0, len(expected), SUBFRAME) if expected[at : at + SUBFRAME] == got[:SUBFRAME]]
    compare("pub", got, expected[starts[0] :][: len(got)])


def check_example() -> None:
    subprocess.run(["grcc", "--output", ".", EXAMPLE], check=True, stdout=subprocess.DEVNULL)
    sys.path.insert(0, ".")
    example = importlib.import_module(EXAMPLE.stem)
    application = example.Qt.QApplication([])
    with serving("push") as address:
        top = example.lteflow_zmq(address=address)
        got = take([top.throttle], SUBFRAMES * SUBFRAME, top=top)
    application.processEvents()
    compare(EXAMPLE.name, got, reference())


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ.update(HOME=folder, XDG_RUNTIME_DIR=folder, QT_QPA_PLATFORM="offscreen", SOAPY_SDR_ROOT=folder)
        check_files()
        check_streams()
        check_example()


if __name__ == "__main__":
    main()
