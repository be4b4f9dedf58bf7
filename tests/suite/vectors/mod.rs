//! The cases of `tests/vectors/`, through the real blocks.

mod channels;
mod model;
mod srsran;

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use lteflow::Complex32;
use serde_json::Value;

use crate::support::Places;

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/vectors").join(name)
}

/// Each case of a file, with a name for messages.
fn cases(file: &str) -> Vec<(String, Value)> {
    let text = flate2::read::GzDecoder::new(std::fs::File::open(path(&format!("{file}.jsonl.gz"))).unwrap());
    let case = |(index, line): (usize, std::io::Result<String>)| {
        let case: Value = serde_json::from_str(&line.unwrap()).unwrap();
        (format!("{file}, line {}, {}", index + 1, case["params"]), case)
    };
    let cases: Vec<_> = BufReader::new(text).lines().enumerate().map(case).collect();
    assert!(!cases.is_empty(), "{file} has no cases");
    cases
}

/// The elements that a case lists, with `first_port` added to their ports.
fn listed(case: &Value, first_port: usize) -> Places {
    let elements: Vec<(usize, usize, usize, f32, f32)> = serde_json::from_value(case["re"].clone()).unwrap();
    elements.into_iter().map(|(port, l, k, re, im)| ((first_port + port, l, k), Complex32::new(re, im))).collect()
}

/// 10·SFN + subframe.
fn time(keys: &Value) -> u64 {
    10 * keys["sfn"].as_u64().unwrap_or(0) + keys["subframe"].as_u64().unwrap_or(0)
}
