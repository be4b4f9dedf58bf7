"""Holds recordings against the `sigmf` package, and flowgraphs against their JSON Schema.

Usage: sigmf_check.py LTEFLOW
"""

import json
import subprocess
import sys
import tempfile
import tomllib
import warnings
from pathlib import Path

import jsonschema
import numpy as np
import sigmf

ROOT = Path(__file__).parents[2]
FLOWGRAPHS = ROOT / "flowgraphs"
FULL_SCALE_STEP = {"cf32": 0.0, "ci16": 1 / 32767, "ci16_be": 1 / 32767, "ci8": 1 / 127}


def record(lteflow: str, flowgraph: Path, path: Path, sample_format: str) -> sigmf.SigMFFile:
    keys = {"path": path, "format": sample_format, "frequency": 2680e6}
    changes = [f"--set=blocks.out.{key}={value}" for key, value in keys.items()]
    subprocess.run([lteflow, "run", flowgraph, "--subframes=12", *changes], check=True, capture_output=True)
    recording = sigmf.fromfile(str(path))
    recording.validate()
    return recording


def main(lteflow: str) -> None:
    warnings.simplefilter("error")
    schema = jsonschema.Draft7Validator(json.loads(subprocess.check_output([lteflow, "schema"])))
    assert not schema.is_valid({"blocks": {"prs": {"type": "prs_source", "duration": 0}}})
    checked = 0
    with tempfile.TemporaryDirectory() as folder:
        for flowgraph in sorted(FLOWGRAPHS.glob("*.toml")):
            tables = tomllib.loads(flowgraph.read_text(encoding="utf-8"))
            schema.validate(tables)
            needs_radio = any(block["type"] == "sdr_source" for block in tables["blocks"].values())
            if tables["blocks"].get("out", {}).get("path", "").endswith(".sigmf-meta") and not needs_radio:
                recording = record(lteflow, flowgraph, Path(folder, "x.sigmf-meta"), "cf32")
                assert recording.sample_count == round(0.012 * recording.get_global_field("core:sample_rate"))
                assert recording.get_annotations(), flowgraph
                checked += 1
        prs = FLOWGRAPHS / "prs.toml"
        exact = record(lteflow, prs, Path(folder, "exact.sigmf-meta"), "cf32").read_samples()
        for sample_format, step in FULL_SCALE_STEP.items():
            samples = record(lteflow, prs, Path(folder, f"{sample_format}.sigmf-meta"), sample_format).read_samples()
            assert np.abs(samples - exact).max() <= step, sample_format
            checked += 1
        record(lteflow, prs, Path(folder, "prs.sigmf-meta"), "cf32")
        manual = (ROOT / "docs/recordings.md").read_text(encoding="utf-8")
        subprocess.run([sys.executable, "-c", manual.split("```python")[1].split("```")[0]], check=True, cwd=folder)
    print(f"sigmf: {checked} passed, 0 failed")


if __name__ == "__main__":
    main(sys.argv[1])
