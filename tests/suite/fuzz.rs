//! Mutated flowgraphs and recordings: whatever they hold, there is a result or an error, and no panic or hang.
//!
//! Each test tries a fixed set of seeds. With `LTEFLOW_FUZZ_SECONDS` it goes on through fresh ones for that long.

use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use fastrand::Rng;
use lteflow::graph::{Loader, Registry};
use lteflow::settings::{Key, Settings};
use lteflow::{CellSettings, Graph, quiet_runtime};
use serde_json::{Value, json};

use crate::support::random::{self, one_of};
use crate::support::*;

/// Runs `case` on seeds. It says whether its input was good enough to run.
fn fuzz(seeds: u64, case: impl Fn(&mut Rng) -> bool + Send + 'static) {
    let deadline = std::env::var("LTEFLOW_FUZZ_SECONDS")
        .ok()
        .map(|seconds| Instant::now() + Duration::from_secs(seconds.parse().unwrap()));
    let first = std::env::var("LTEFLOW_FUZZ_SEED")
        .map_or_else(|_| deadline.map_or(0, |_| fastrand::u64(..1 << 40)), |seed| seed.parse().unwrap());
    let ((ask, asked), (tell, told)) = (channel(), channel());
    std::thread::spawn(move || asked.into_iter().try_for_each(|seed| tell.send(case(&mut Rng::with_seed(seed)))));
    let (mut tried, mut ran) = (0, 0);
    while deadline.map_or(tried < seeds, |deadline| Instant::now() < deadline) {
        ask.send(first + tried).unwrap();
        ran += u64::from(
            told.recv_timeout(Duration::from_secs(120))
                .unwrap_or_else(|end| panic!("LTEFLOW_FUZZ_SEED={}: {end}", first + tried)),
        );
        tried += 1;
    }
    println!("{ran} of {tried} inputs ran");
    assert!(ran > tried / 20 && ran < tried, "{ran} of {tried} inputs ran");
}

fn odd_value(rng: &mut Rng) -> Value {
    let odd = json!([
        0, 1, -1, 2, 3, 64, 65, 255, 256, 65536, 4294967296u64, i64::MAX, i64::MIN, 0.5, -0.0, 1e-300, 1e12, 1e15, 1e300, -1e300,
        "", " ", "0", "é\u{0}\n", "a.b", "-", true, [], [0], [-1], [0, 0], [[]], [""], {}, { "0": [] }, [{}],
    ]);
    one_of(rng, odd.as_array().unwrap())
}

/// Cuts, copies or overwrites some bytes.
fn damage(rng: &mut Rng, bytes: &mut Vec<u8>) {
    let [at, from] = [(); 2].map(|()| rng.usize(..=bytes.len()));
    let len = rng.usize(..40).min(bytes.len() - at.max(from));
    let pieces: [&[u8]; 14] = [
        b"\n",
        b"\r",
        b"\"",
        b"'''",
        b"[",
        b"]]",
        b"{",
        b"=",
        b".",
        b"\\u",
        b"nan",
        b"9",
        b"\xff\xfe",
        "\u{feff}π".as_bytes(),
    ];
    match rng.u8(..4) {
        0 => drop(bytes.drain(at..at + len)),
        1 => drop(bytes.splice(at..at, bytes[from..from + len].to_vec())),
        2 => drop(bytes.splice(at..at + len.min(1), one_of(rng, &pieces).to_vec())),
        _ => bytes.truncate(at.max(from)),
    }
}

/// A change as `--set` takes it: to a key of a block or the cell, or to the wiring.
fn change(rng: &mut Rng, blocks: &mut Vec<(String, String)>) -> Vec<(String, String)> {
    let (registry, (name, kind), (other, _)) = (Registry::default(), one_of(rng, blocks), one_of(rng, blocks));
    let mut to_one_of = |prefix: &str, keys: &[Key]| {
        let Some(key) = rng.clone().choice(keys) else { return Vec::new() };
        let value = if rng.u8(..3) == 0 { odd_value(rng) } else { random::value(rng, key, key.kind()) };
        vec![(format!("{prefix}.{}", key.name()), inline(&value))]
    };
    let mut changes = to_one_of(&format!("blocks.{name}"), registry.get(&kind).unwrap().keys());
    let (of_cell, of_data) = (
        to_one_of("cell", CellSettings::KEYS),
        to_one_of(&format!("blocks.{name}.data.0"), lteflow::blocks::DataEntry::KEYS),
    );
    match rng.u8(..12) {
        0 | 1 => changes = of_cell,
        2 if kind == "re_mapper" => changes = of_data,
        3 => changes = vec![(format!("blocks.{name}.inputs"), json!([other]).to_string())],
        4 => {
            changes = vec![(
                one_of(rng, &["loop", "start_sfn", "start_subframe"]).into(),
                one_of(rng, &["true", "9", "1023"]).into(),
            )]
        }
        5..=7 => {
            let (new, kind) = (format!("new{}", blocks.len()), one_of(rng, registry.types()).name());
            let block = if kind.ends_with("_source") || kind.ends_with("_generator") {
                json!({ "type": kind })
            } else {
                json!({ "type": kind, "inputs": [name] })
            };
            changes = vec![
                (format!("blocks.{new}"), inline(&block)),
                (format!("blocks.{new}_end"), inline(&json!({ "type": "null_sink", "inputs": [new] }))),
            ];
            blocks.push((new, kind.into()));
        }
        _ => {}
    }
    changes
}

/// The shipped flowgraphs with `null_sink` for every sink, and (name, type) of their blocks.
fn corpus() -> Vec<(String, Vec<(String, String)>)> {
    let entry = |name: String| {
        let mut document: toml_edit::DocumentMut = Folder::new().run(&format!("new {name}")).text().parse().unwrap();
        let mut blocks = Vec::new();
        for (name, block) in document["blocks"].as_table_mut().unwrap().iter_mut() {
            if block["type"].as_str().unwrap().ends_with("_sink") {
                let inputs = block["inputs"].clone();
                *block = toml_edit::table();
                (block["type"], block["inputs"]) = ("null_sink".into(), inputs);
            }
            blocks.push((name.get().to_owned(), block["type"].as_str().unwrap().to_owned()));
        }
        (document.to_string(), blocks)
    };
    crate::command::shipped().into_iter().map(entry).collect()
}

fn runs(graph: &Graph) -> bool {
    graph
        .run(&quiet_runtime(1))
        .inspect_err(|error| assert!(!error.to_string().contains("panicked"), "{error}\nin {graph:?}"))
        .is_ok()
}

#[test]
fn no_flowgraph_panics_or_hangs() {
    let (corpus, folder) = (corpus(), Folder::new());
    fuzz(400, move |rng| {
        let (text, mut blocks) = one_of(rng, &corpus);
        let (mut bytes, mut loader) = (text.into_bytes(), Loader::default());
        for _ in 0..rng.usize(1..=4) {
            if rng.u8(..6) == 0 {
                damage(rng, &mut bytes);
            } else {
                loader =
                    change(rng, &mut blocks).into_iter().fold(loader, |loader, (key, value)| loader.set(&key, value));
            }
        }
        folder.write("a.toml", bytes);
        let Ok(graph) = loader.set("subframes", rng.u8(1..4)).load(folder.path("a.toml")) else { return false };
        let (resolved, _) = (graph.to_toml(), (graph.to_string(), graph.warnings()));
        assert_eq!(Graph::parse(&resolved).unwrap().to_toml(), resolved);
        // A mutated path or address must never be opened.
        let reaches_out = resolved.replace("null_sink", "").to_lowercase().contains("_sink\"")
            || resolved.to_lowercase().contains("file_source");
        !reaches_out && runs(&graph)
    });
}

#[test]
fn no_recording_panics_or_hangs() {
    let folder = Folder::new();
    fuzz(1000, move |rng| {
        let datatype = one_of(rng, &["cf32_le", "cf64_be", "ci32_le", "ci16_be", "cu16_le", "ci8", "cu8"]);
        let mut global =
            json!({ "core:datatype": datatype, "core:sample_rate": 1.92e6, "core:num_channels": rng.usize(1..=3) });
        let mut captures = json!([{ "core:sample_start": 0, "core:header_bytes": 48 * rng.usize(..2) }, { "core:sample_start": rng.usize(..9) }]);
        let mut source = json!({ "type": "file_source", "path": folder.path("x.sigmf-meta"), "repeat": rng.bool() });
        for _ in 0..rng.usize(..3) {
            let value = if rng.bool() { odd_value(rng) } else { rng.usize(..100).into() };
            match rng.u8(..5) {
                0 | 1 => {
                    global[format!(
                        "core:{}",
                        one_of(
                            rng,
                            &["datatype", "sample_rate", "num_channels", "dataset", "offset", "trailing_bytes"]
                        )
                    )] = value
                }
                2 | 3 => {
                    captures[rng.usize(..2)][format!(
                        "core:{}",
                        one_of(
                            rng,
                            &["sample_start", "global_index", "header_bytes", "frequency", "datetime", "sample_rate"]
                        )
                    )] = value
                }
                _ => source["skip"] = value,
            }
        }
        let mut metadata = json!({ "global": global, "captures": captures }).to_string().into_bytes();
        let mut data: Vec<u8> = (0..48 * rng.usize(..40)).map(|_| rng.u8(..64)).collect();
        for bytes in [&mut metadata, &mut data] {
            if rng.u8(..5) == 0 {
                damage(rng, bytes);
            }
        }
        folder.write("x.sigmf-meta", metadata);
        folder.write("x.sigmf-data", data);
        // The length of a repeated file is that of the run, which a huge rate would make huge.
        let subframes = (source["repeat"] == true).then_some(1);
        source["repeat"] = (subframes.is_some() && global["core:sample_rate"] == 1.92e6).into();
        let flowgraph = json!({ "subframes": subframes, "blocks": { "in": source, "out": { "type": "null_sink", "inputs": ["in"] } } });
        load(&flowgraph).is_ok_and(|graph| runs(&graph))
    });
}

#[test]
fn no_container_panics_or_hangs() {
    let (specimens, folder) = (crate::containers::specimens(), Folder::new());
    fuzz(3000, move |rng| {
        let (name, mut bytes) = one_of(rng, &specimens);
        for _ in 0..rng.usize(..4) {
            // Most of what is parsed lies near the start, and is a size or a code.
            let reach = if rng.bool() { 300 } else { usize::MAX };
            let at = rng.usize(..=bytes.len().min(reach));
            let words: [&[u8]; 8] = [&[0; 4], &[255; 4], &[255, 255, 255, 127], &[1], &[2], &[8], b"9999999999", b"2,"];
            let (random, word) = ([rng.u8(..)], one_of(rng, &words));
            match rng.u8(..5) {
                0 => damage(rng, &mut bytes),
                kind => {
                    bytes[at..].iter_mut().zip(if kind < 3 { word } else { &random }).for_each(|(old, new)| *old = *new)
                }
            }
        }
        if rng.u8(..4) > 0 {
            return crate::containers::decoded(name, &bytes, rng.usize(1..400)).is_ok();
        }
        folder.write(name, bytes);
        let source = json!({ "type": "file_source", "path": folder.path(name), "skip": rng.u8(..3) });
        load(&json!({ "blocks": { "in": source, "out": { "type": "null_sink", "inputs": ["in"] } } }))
            .is_ok_and(|graph| runs(&graph))
    });
}
