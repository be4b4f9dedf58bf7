//! The flowgraph's `seed`, and `*` in `--set`.

use lteflow::graph::Loader;
use serde_json::{Value, json};

use crate::support::*;

/// A loaded cell, and each block with a seed right behind it.
fn scene() -> Value {
    json!({ "subframes": 2, "blocks": {
        "crs": { "type": "crs_source" },
        "qam": { "type": "qam_source", "modulation": "16qam" },
        "mapper": { "type": "re_mapper", "inputs": ["crs"], "data": [{ "input": "qam" }] },
        "loaded": { "type": "ofdm_modulator", "inputs": ["mapper"] },
        "pilots": { "type": "re_mapper", "inputs": ["crs"] },
        "bare": { "type": "ofdm_modulator", "inputs": ["pilots"] },
        "air_a": { "type": "channel", "inputs": ["bare"], "profile": "epa" },
        "air_noise": { "type": "awgn", "inputs": ["bare"], "snr_db": 10, "seed": 5 },
        "twin": { "type": "awgn", "inputs": ["bare"], "snr_db": 10, "seed": 5 },
        "other": { "type": "awgn", "inputs": ["bare"], "snr_db": 10 },
        "radio": { "type": "impairments", "inputs": ["bare"], "phase_noise": [[1000, -70]] },
    }})
}

fn seeded(seed: u64) -> Value {
    merged(&scene(), json!({ "seed": seed }))
}

#[test]
fn each_seed_gives_every_random_block_other_samples() {
    for block in ["loaded", "air_a", "air_noise", "other", "radio"] {
        let [none, zero, one, again] = [scene(), seeded(0), seeded(1), seeded(1)].map(|flow| samples(&flow, block));
        assert!(none != zero && none != one && zero != one && one == again, "{block}");
    }
    assert!(samples(&scene(), "bare") == samples(&seeded(1), "bare"));
    assert!(samples(&seeded(1), "air_noise") == samples(&seeded(1), "twin"));
    assert!(samples(&seeded(1), "air_noise") != samples(&seeded(1), "other"));
}

#[test]
fn a_seeded_recording_makes_itself_again_and_matches_its_flowgraph() {
    let mut flowgraph = loaded_cell(json!({}), 4, json!({}), json!({}));
    flowgraph["blocks"]["out"] = json!({ "type": "file_sink", "inputs": ["ofdm"], "path": "x.sigmf-meta" });
    let folder = Folder::with(&flowgraph);
    folder.run("run a.toml --set seed=77").success();
    folder.run("run x.sigmf-meta --set blocks.out.path=y.cf32").success();
    assert!(folder.read("x.sigmf-data") == folder.read("y.cf32"));
    let analysis = folder.run("analyze x.sigmf-meta x.sigmf-meta --json").success().json();
    assert!(analysis["data"]["qam"]["evm_percent"].as_f64().unwrap() < 0.01, "{analysis}");
}

#[test]
fn a_star_sets_the_key_in_each_matching_block_that_has_it() {
    let with = |changes: &[(&str, &str)]| {
        let loader = changes.iter().fold(Loader::default(), |loader, (key, value)| loader.set(key, value));
        loader.parse(&toml(&scene())).map(|graph| graph.to_toml()).map_err(|error| error.to_string())
    };
    let cases: [(&str, &[&str]); _] = [
        ("blocks.air_*.seed", &["air_a", "air_noise"]),
        ("blocks.*.snr_db", &["air_noise", "twin", "other"]),
        ("blocks.*a*i*.seed", &["air_a", "air_noise", "radio"]),
        ("blocks.tw*in.seed", &["twin"]),
    ];
    for (pattern, names) in cases {
        let keys: Vec<_> =
            names.iter().map(|name| format!("blocks.{name}.{}", pattern.rsplit('.').next().unwrap())).collect();
        let one_by_one: Vec<_> = keys.iter().map(|key| (key.as_str(), "9")).collect();
        assert_eq!(with(&[(pattern, "9")]).unwrap(), with(&one_by_one).unwrap(), "{pattern}");
    }
    for (pattern, words) in [
        ("blocks.twi*in.seed", "no block matches `twi*in`"),
        ("blocks.air_*.sed", "`sed`"),
        ("cells.*.id", "no cell matches"),
    ] {
        let refusal = with(&[(pattern, "9")]).unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
    }
    let check = Folder::with_shipped("positioning").run("check a.toml --set cells.*.n_prb=15").success();
    assert_eq!(check.text().matches("15 PRBs").count(), 3, "{}", check.text());
}
