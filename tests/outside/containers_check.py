"""Exchanges files with NumPy, SciPy, soundfile, sigmf and RsWaveform, in both directions.

Usage: containers_check.py LTEFLOW
"""

import json
import os
import struct
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import RsWaveform
import scipy.io
import scipy.io.wavfile
import sigmf
import soundfile
from numpy.typing import NDArray
from sigmf.convert.wav import wav_to_sigmf

Array = NDArray[Any]

RATE = 1_920_000
# More than is read or written at once, and odd, so that a MAT-file needs padding.
LENGTH = 40_001
PARTS = np.random.default_rng(1).uniform(-0.7, 0.7, (LENGTH, 3, 2)).astype("<f4")
THREE = PARTS.view("<c8")[:, :, 0]
ONE = THREE[:, 0].copy()
# Two steps, since others take 2^(bits - 1) for full scale, and some truncate.
TOLERANCE = {"cf32": 0.0, "cf64": 0.0, "ci32": 1e-7, "ci16": 3 / 32767, "ci8": 3 / 127, "cu8": 3 / 127}


def pairs(samples: Array) -> Array:
    return np.stack([samples.real, samples.imag], axis=-1)


def joined(parts: Array) -> Array:
    return np.asarray(parts[..., 0::2] + 1j * parts[..., 1::2])


class Checker:
    def __init__(self, lteflow: str) -> None:
        self.lteflow = lteflow
        self.passed = 0

    def same(self, case: str, got: Array, expected: Array, tolerance: float) -> None:
        got, expected = np.squeeze(got), np.squeeze(expected)
        assert got.shape == expected.shape, f"{case}: shape {got.shape}, expected {expected.shape}"
        assert np.abs(got - expected).max() <= tolerance, f"{case}: off by {np.abs(got - expected).max()}"
        self.passed += 1

    def copy(self, source: str, sink: str, keys: str = "") -> Any:
        flowgraph = f"""[blocks]
            in = {{ type = "file_source", path = "{source}" }}
            out = {{ type = "file_sink", inputs = ["in"], path = "{sink}" {keys} }}"""
        command = [self.lteflow, "run", "-", "--json"]
        run = subprocess.run(command, input=flowgraph, text=True, capture_output=True, check=False)
        assert run.returncode == 0, f"{source} to {sink}: {run.stderr}"
        return json.loads(run.stdout)["sinks"]["out"]

    def write(self, name: str, samples: Array, sample_format: str | None = None) -> str:
        """Has lteflow write the samples under this name."""
        samples.tofile("in.sigmf-data")
        fields = {"core:datatype": "cf32_le", "core:sample_rate": RATE, "core:num_channels": samples.size // LENGTH}
        Path("in.sigmf-meta").write_text(json.dumps({"global": fields}), encoding="utf-8")
        self.copy("in.sigmf-meta", name, f', format = "{sample_format}"' if sample_format else "")
        return name

    def read(self, case: str, name: str, expected: Array, tolerance: float = 0.0, rate: int | None = RATE) -> Any:
        """Has lteflow read the file."""
        sink = self.copy(name, "out.cf32")
        assert sink["sample_rate"] == rate, f"{case}: rate {sink['sample_rate']}"
        self.same(case, np.fromfile("out.cf32", "<c8").reshape(-1, sink["channels"]), expected, tolerance)
        return sink


def raw(check: Checker) -> None:
    for names, dtype, zero, scale in [
        (["x.cf64", "x.FC64"], "<f8", 0, 1),
        (["x.ci32", "x.cs32"], "<i4", 0, 2**31 - 1),
        (["x.c16"], "<i2", 0, 32767),
        (["x.sc16q11"], "<i2", 0, 2048),
        (["x.c8"], "i1", 0, 127),
        (["x.uc8"], "u1", 127.5, 127.5),
    ]:
        exact = pairs(ONE).ravel().astype(float) * scale + zero
        stored = (exact if scale == 1 else np.round(exact)).astype(dtype)
        for name in names:
            check.same(name, np.fromfile(check.write(name, ONE), dtype), exact, 0 if scale == 1 else 0.502)
            stored.tofile(name)
            check.read(name, name, joined((stored.astype(float) - zero) / scale), 1e-7, None)


def wav(check: Checker) -> None:
    subtypes = {"ci16": "PCM_16", "cf32": "FLOAT", "cf64": "DOUBLE", "ci32": "PCM_32", "ci8": "PCM_U8", "cu8": "PCM_U8"}
    for sample_format, subtype in subtypes.items():
        for samples in ONE, THREE:
            parts, rate = soundfile.read(check.write("x.wav", samples, sample_format))
            assert (rate, soundfile.info("x.wav").subtype) == (RATE, subtype)
            assert scipy.io.wavfile.read("x.wav")[1].shape == parts.shape
            check.same(f"wav in {sample_format}", joined(parts), samples, TOLERANCE[sample_format])
    steps = {"PCM_24": 1e-6} | {subtype: TOLERANCE[name] for name, subtype in subtypes.items()}
    for kind, endian in [("WAV", "LITTLE"), ("WAV", "BIG"), ("WAVEX", "FILE"), ("RF64", "FILE")]:
        for subtype, step in steps.items():
            with soundfile.SoundFile("x.wav", "w", RATE, 2, subtype, endian, kind) as file:
                file.title = "odd"
                file.write(pairs(ONE))
            check.read(f"{kind} {endian} {subtype}", "x.wav", ONE, step)


def npy(check: Checker) -> None:
    for samples in ONE, THREE:
        for sample_format, dtype in [("cf32", "<c8"), ("cf64", "<c16")]:
            array = np.load(check.write("x.npy", samples, sample_format))
            assert (array.dtype, array.shape) == (dtype, samples.shape)
            check.same(f"npy in {sample_format}", array, samples, 0)
        check.same("npy in ci16", joined(np.load(check.write("x.npy", samples, "ci16")) / 32767), samples, 1 / 32767)
    cases = [(ONE, ONE), (ONE.astype(">c16"), ONE), (ONE[None], ONE), (pairs(ONE), ONE), (pairs(ONE).T, ONE)]
    for array, expected in [*cases, (THREE, THREE), (THREE.T, THREE)]:
        for order in np.ascontiguousarray, np.asfortranarray:
            np.save("x.npy", order(array))
            check.read(f"npy {array.shape} {order.__name__}", "x.npy", expected, rate=None)
    for array in PARTS, PARTS.transpose(1, 0, 2):
        np.save("x.npy", np.ascontiguousarray(np.round(array * 32767).astype("i2")))
        check.read(f"npy {array.shape}", "x.npy", THREE, 1 / 32767, None)


def mat(check: Checker) -> None:
    for sample_format, scale in [("cf32", 1), ("cf64", 1), ("ci32", 2**31 - 1), ("ci16", 32767), ("ci8", 127)]:
        for samples in ONE, THREE:
            variables = scipy.io.loadmat(check.write("x.mat", samples, sample_format))
            assert variables["sample_rate"] == RATE and len(variables["waveform"]) == LENGTH
            check.same(f"mat in {sample_format}", variables["waveform"] / scale, samples, TOLERANCE[sample_format])
    cases = [(ONE, ONE), (ONE.astype(complex)[:, None], ONE), (pairs(ONE), ONE), (pairs(ONE).T, ONE)]
    for is_compressed in False, True:
        for array, expected in [*cases, (THREE, THREE), (THREE.T, THREE)]:
            others = {"note": "text", "info": {"a": 1}, "taps": np.array([1j, 2])}
            scipy.io.savemat("x.mat", {**others, "waveform": array, "sample_rate": RATE}, do_compression=is_compressed)
            check.read(f"mat {array.shape} {is_compressed}", "x.mat", expected)
    scipy.io.savemat("x.mat", {"Fs": float(RATE), "rx": ONE})
    check.read("mat with other names", "x.mat", ONE)


def wv(check: Checker) -> None:
    waveform = RsWaveform.RsWaveform(file=check.write("x.wv", ONE))
    # The package reads in half precision.
    check.same("wv", waveform.data[0], ONE, 1e-3)
    power, meta = np.abs(ONE) ** 2, waveform.meta[0]
    assert (meta["clock"], meta["samples"]) == (RATE, LENGTH)
    levels = -10 * np.log10([power.mean(), power.max()])
    check.same("wv levels", np.array([meta["rms"], meta["peak"]]), levels, 1e-3)
    waveform = RsWaveform.RsWaveform()
    waveform.data[0] = ONE.astype(complex)
    marks = {"marker": {"marker_list_1": [[0, 1], [32, 0]]}, "control_list": np.ones((4, LENGTH), bool)}
    waveform.meta[0].update({"clock": float(RATE), "comment": "a-1:b", **marks})
    waveform.save("theirs.wv")
    check.read("wv", "theirs.wv", ONE, TOLERANCE["ci16"])


def archives(check: Checker) -> None:
    recording = sigmf.fromfile(check.write("x.sigmf-meta", THREE))
    for name in "x.sigmf", "x.sigmf.gz", "x.sigmf.xz", "x.sigmf.zip":
        recording.archive(name)
        check.read(name, name, THREE)
    soundfile.write("sound.wav", pairs(ONE), RATE, "PCM_16")
    for is_beside in False, True:
        wav_to_sigmf("sound.wav", f"converted{is_beside}", create_ncd=is_beside)
        check.read("converted WAV", f"converted{is_beside}.sigmf-meta", ONE, TOLERANCE["ci16"])


def sdriq(check: Checker) -> None:
    """The header is `FileRecord::Header` in SDRangel's sdrbase/dsp/filerecord.h."""
    for bits, dtype in (16, "<i2"), (24, "<i4"):
        header = struct.pack("<IQQII", RATE, 5_800_000_000, 1_700_000_000_000, bits, 0)
        samples = np.round(pairs(ONE) * 2 ** (bits - 1)).astype(dtype)
        Path("x.sdriq").write_bytes(header + struct.pack("<I", zlib.crc32(header)) + samples.tobytes())
        assert check.read(f"sdriq of {bits} bits", "x.sdriq", ONE, 3 / 2 ** (bits - 1))["frequency"] == 5.8e9


def main(lteflow: str) -> None:
    check, home = Checker(os.path.abspath(lteflow)), os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for part in raw, wav, npy, mat, wv, archives, sdriq:
            part(check)
        os.chdir(home)
    print(f"containers: {check.passed} passed, 0 failed")


if __name__ == "__main__":
    main(sys.argv[1])
