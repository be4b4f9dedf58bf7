//! Flowgraph files: as people save them, when they are wrong, and at the limits.

use lteflow::Graph;
use lteflow::graph::Loader;
use serde_json::{Value, json};

use crate::support::*;

const CLEAN: &str = r#"subframes = 2
[cell]
n_prb = 50
cp = "normal"
duplex = "tdd"
[blocks]
crs = { type = "crs_source" } # π
mapper = { type = "re_mapper", inputs = ["crs"] }
ofdm = { type = "ofdm_modulator", inputs = ["mapper"] }
out = { type = "file_sink", inputs = ["ofdm"], path = "-", frequency = 2680e6 }
"#;

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn a_file_means_the_same_however_an_editor_saved_it() {
    let (folder, clean) = (Folder::new(), Graph::parse(CLEAN).unwrap().to_toml());
    let (marked, windows) = (format!("\u{feff}{CLEAN}"), format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")));
    let typed = [
        ("\"tdd\"", "\"TDD\""),
        ("\"normal\"", "'Normal'"),
        ("50", "50.0"),
        ("2680e6", "2680000000"),
        ("2680e6", "2_680_000_000.0"),
        (" = ", "\t=\t"),
    ];
    let typed = typed.map(|(from, to)| CLEAN.replace(from, to).into_bytes());
    for bytes in [
        marked.into_bytes(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        windows.into_bytes(),
    ]
    .into_iter()
    .chain(typed)
    {
        folder.write("мой файл.toml", &bytes);
        assert_eq!(
            Graph::load(folder.path("мой файл.toml")).unwrap().to_toml(),
            clean,
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn what_is_ambiguous_gets_a_message_with_the_cause() {
    let folder = Folder::new();
    let with = |from: &str, to: &str| CLEAN.replace(from, to).into_bytes();
    for (bytes, words) in [
        (with("50", "50.5"), "must be a whole number"),
        (with("50", "\"50\""), "without quotes"),
        (with("2680e6", "nan"), "not a finite number"),
        (with("2680e6", "inf"), "not a finite number"),
        (with("\"tdd\"", "“tdd”"), "straight quotes"),
        (with("\"-\"", r#""C:\new\test.cf32""#), "single quotes"),
        (with("\"-\"", r#""C:\data\x.cf32""#), "single quotes"),
        (with("crs_source\"", "prs_source\", muting = 1100"), "put the bits in quotes"),
        (with("subframes", "version = 2\nsubframes"), "a format that this lteflow does not read"),
        (utf16(CLEAN, u16::to_le_bytes), "UTF-16 without a byte order mark"),
        (b"# 5 \xb5s\n".to_vec(), "not UTF-8, from line 1"),
        (format!("```toml\n{CLEAN}```").into_bytes(), "Markdown"),
        (Vec::new(), "has no blocks"),
    ] {
        folder.write("a.toml", &bytes);
        let error = Graph::load(folder.path("a.toml")).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_name_from_rrc_or_matlab_is_answered_with_our_key() {
    for (table, name, words) in [
        ("[cell]", "NDLRB", "lteflow calls it `n_prb`"),
        ("[cell]", "NCellID", "lteflow calls it `id`"),
        ("", "NDLRB", "`n_prb` under [cell]"),
        ("[blocks.prs]\ntype = 'prs_source'", "prs-ConfigurationIndex", "lteflow calls it `config_index`"),
        ("[blocks.prs]\ntype = 'prs_source'", "prsID-r14", "lteflow calls it `prs_id`"),
        ("[blocks.prs]\ntype = 'prs_source'", "NCellID", "`id` under [cell]"),
        ("[blocks.prs]\ntype = 'prs_source'", "duraton", "did you mean `duration`?"),
    ] {
        let error = Graph::parse(&format!("{table}\n{name} = 6")).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn paths_may_have_spaces_and_any_script() {
    let folder = Folder::new();
    folder.write("a.toml", CLEAN.replace("\"-\"", "'信号 é.sigmf-meta'"));
    folder.run("run a.toml").ends(0, "信号 é.sigmf-data");
    assert_eq!(folder.read("信号 é.sigmf-data").len(), 2 * 15360 * 8);
}

#[test]
fn set_takes_toml_but_text_as_typed() {
    let changed = |key: &str, value: &str| {
        Loader::default().set(key, value).parse("[blocks.prs]\ntype = 'prs_source'\nduration = 2").unwrap().to_toml()
    };
    for (key, value, line) in [
        ("blocks.prs.muting", "0011", "muting = \"0011\""),
        ("blocks.prs.muting", "'0011'", "muting = \"0011\""),
        ("blocks.prs.duration", "", "duration = 1"),
        ("cell.duplex", "tdd", "duplex = \"tdd\""),
        ("cell.si_unchanged", "10", "si_unchanged = \"10\""),
        ("cell.si_unchanged", "true", "si_unchanged = true"),
        ("cell.mbsfn_subframes", "[2, 3]", "mbsfn_subframes = [2, 3]"),
    ] {
        assert!(changed(key, value).lines().any(|own| own == line), "{key}={value}: {}", changed(key, value));
    }
}

fn chain() -> Value {
    let blocks = json!({
        "crs": { "type": "crs_source" },
        "mapper": { "type": "re_mapper", "inputs": ["crs"] },
        "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] },
        "out": { "type": "file_sink", "inputs": ["ofdm"], "path": "x.sigmf-meta" },
    });
    json!({ "subframes": 1, "blocks": blocks })
}

#[test]
fn a_wrong_graph_is_refused_with_its_cause() {
    let file = |path: &str| json!({ "type": "file_source", "path": path, "sample_rate": 1.92e6 });
    let data = json!({ "data": [{ "input": "file" }] });
    for (blocks, words) in [
        (json!({ "crs": { "type": "crs" } }), "unknown block type `crs`"),
        (json!({ "crs": { "type": null } }), "has no `type`"),
        (json!({ "crs": { "inputs": ["ofdm"] } }), "which is a source"),
        (json!({ "crs": { "cell": "far" } }), "no such table under [cells]"),
        (json!({ "ofdm": { "inputs": ["maper"] } }), "no block `maper`"),
        (json!({ "ofdm": { "inputs": ["mapper.1"] } }), "has only 1 output"),
        (json!({ "ofdm": { "inputs": ["crs"] } }), "gives a signal's elements"),
        (json!({ "ofdm": { "inputs": [] } }), "`inputs` must name"),
        (json!({ "ofdm": { "type": "scfdma_modulator" } }), "is for the downlink"),
        (json!({ "mapper": { "inputs": ["crs", "ofdm"] } }), "form a cycle"),
        (json!({ "mapper": { "inputs": ["crs", "crs"] } }), "twice"),
        (json!({ "srs": { "type": "srs_source" }, "mapper": { "inputs": ["crs", "srs"] } }), "is for the uplink"),
        (
            json!({ "fast": { "type": "ofdm_modulator", "inputs": ["mapper"], "fft_size": 256 }, "out": { "inputs": ["ofdm", "fast"] } }),
            "unequal sample rates",
        ),
        (json!({ "again": { "type": "file_sink", "inputs": ["ofdm"], "path": "./x.sigmf-data" } }), "writes it too"),
        (json!({ "file": file("y.cf32"), "out": { "inputs": ["file"], "path": "y.cf32" } }), "`file` reads it"),
        (
            json!({ "file": file("y.cf32"), "mapper": data, "null": { "type": "null_sink", "inputs": ["file"] } }),
            "only that one reader",
        ),
        (json!({ "out": { "path": "x.ci8", "format": "cf32" } }), "`format`"),
        (json!({ "out": { "path": null } }), "`path` is required"),
    ] {
        let message = refusal(&merged(&chain(), json!({ "blocks": blocks })));
        assert!(message.contains(words), "{blocks}: {message}");
    }
    assert!(refusal(&merged(&chain(), json!({ "subframes": null }))).contains("the run is endless"));
}

#[test]
#[cfg(unix)]
fn a_run_never_writes_over_what_it_reads() {
    let blocks = json!({ "in": { "type": "file_source", "path": "in.sigmf-data" }, "out": { "type": "file_sink", "inputs": ["in"], "path": "x.cf32" } });
    let folder = Folder::with(&json!({ "blocks": blocks }));
    folder.write("in.sigmf-meta", r#"{ "global": { "core:datatype": "cf32_le" } }"#);
    folder.write("in.sigmf-data", [0; 8]);
    std::os::unix::fs::symlink("in.sigmf-data", folder.path("link.cf32")).unwrap();
    for path in ["in.sigmf-meta", "link.cf32", "a.toml"] {
        folder.run(&format!("run a.toml --set blocks.out.path={path}")).ends(2, "would write over");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn input_past_a_limit_is_refused_within_a_cap_on_memory() {
    let many: String = (0..4097).map(|index| format!("[blocks.b{index}]\ntype = 'crs_source'\n")).collect();
    let changed = |blocks: Value| toml(&merged(&chain(), json!({ "blocks": blocks })));
    for (text, words) in [
        ("#".repeat((1 << 20) + 1), "limit of 1 MiB"),
        (many, "the limit is 4096"),
        (format!("a = {}", "[".repeat(100_000)), "no valid TOML"),
        (format!("a = {}", "{a=".repeat(100_000)), "no valid TOML"),
        (format!("[{}a]", "a.".repeat(100_000)), "no valid TOML"),
        (changed(json!({ "mapper": { "antennas": 65 } })), "1 to 64"),
        (
            changed(json!({ "mapper": { "antennas": 64 }, "ofdm": { "inputs": ["mapper", "mapper.0"] } })),
            "the limit is 64 antennas",
        ),
        (changed(json!({ "ofdm": { "fft_size": 1u64 << 40 } })), "128 to 32768"),
    ] {
        let folder = Folder::new();
        folder.write("a.toml", text);
        folder.shell("ulimit -v 400000; lteflow run a.toml").ends(2, words);
    }
    Folder::new().shell("ulimit -v 400000; lteflow run /dev/zero").ends(2, "limit of 1 MiB");
}

#[test]
fn a_network_at_the_limit_on_blocks_runs() {
    let mut text = String::from("subframes = 3\n");
    for cell in 0..1023 {
        let id = cell % 504;
        text += &format!(
            "cells.c{cell} = {{ id = {id} }}\nblocks.crs{cell} = {{ type = 'crs_source', cell = 'c{cell}' }}\n"
        );
        text += &format!("blocks.prs{cell} = {{ type = 'prs_source', cell = 'c{cell}' }}\n");
        text += &format!("blocks.map{cell} = {{ type = 're_mapper', inputs = ['crs{cell}', 'prs{cell}'] }}\n");
        text += &format!("blocks.ofdm{cell} = {{ type = 'ofdm_modulator', inputs = ['map{cell}'] }}\n");
    }
    let all: Vec<String> = (0..1023).map(|cell| format!("ofdm{cell}")).collect();
    text += &format!(
        "blocks.all = {{ type = 'null_sink', inputs = {all:?} }}\nblocks.last = {{ type = 'file_sink', inputs = ['ofdm1022'], path = '-' }}"
    );
    let folder = Folder::new();
    folder.write("a.toml", text);
    assert_eq!(folder.run("run a.toml").success().stdout.len(), 3 * 1920 * 8);
}
