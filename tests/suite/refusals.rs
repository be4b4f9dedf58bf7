//! Slips on the command line: each is named, and costs no file.

use serde_json::json;

use crate::support::*;

#[test]
#[cfg(unix)]
fn no_output_overwrites_an_input_or_its_companion() {
    let folder = Folder::with_shipped("prs");
    folder.run("run a.toml --subframes 2 --set blocks.out.path=x.sigmf-meta").success();
    folder.shell("ln -s x.sigmf-data soft.cf32; ln x.sigmf-data hard.cf32; cp x.sigmf-data named.bin").success();
    let metadata = json!({ "global": { "core:datatype": "cf32_le", "core:dataset": "named.bin" } });
    folder.write("y.sigmf-meta", metadata.to_string());
    let contents = || folder.names().iter().map(|name| folder.read(name)).collect::<Vec<_>>();
    let before = contents();
    let source = "--set blocks.in.type=file_source --set blocks.in.path";
    for line in [
        "grid x.sigmf-meta -o x.sigmf-data",
        "grid x.sigmf-data -o x.sigmf-meta",
        "grid x.sigmf-meta -o soft.cf32",
        "grid x.sigmf-meta -o hard.cf32",
        "grid x.sigmf-meta >> x.sigmf-data",
        "grid - -o a.toml < a.toml",
        &format!("grid a.toml {source}=x.sigmf-meta -o x.sigmf-data"),
        &format!("grid a.toml {source}=y.sigmf-meta -o named.bin"),
        "plot soft.cf32 -o x.sigmf-meta",
        "plot x.sigmf-meta -o hard.cf32",
        "plot - --format cf32 -o x.sigmf-data < x.sigmf-data",
        "scan x.sigmf-meta >> x.sigmf-data",
        "analyze a.toml x.sigmf-meta >> a.toml",
        "check a.toml >> a.toml",
        "run a.toml --json >> a.toml",
        "run - --set blocks.out.path=a.toml < a.toml",
        "run x.sigmf-meta --set blocks.out.path=soft.cf32",
        &format!("run a.toml {source}=hard.cf32 --set blocks.out.path=x.sigmf-meta"),
        &format!("run a.toml {source}=hard.cf32 --set blocks.out.path=- >> x.sigmf-data"),
    ] {
        folder.shell(&format!("lteflow {line}")).ends(2, "would write over");
        assert!(contents() == before, "{line}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn standard_output_and_input_have_one_user_under_any_name() {
    let folder = Folder::with_shipped("prs");
    folder.shell("ln -s /dev/stdout link").success();
    let run = "lteflow run a.toml --subframes 1";
    let second = "--set blocks.two.type=file_sink --set blocks.two.inputs=[\\'ofdm\\'] --set blocks.two.path";
    for other in ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "link", "x.cf32 > x.cf32", "/dev/stdout > /dev/null"] {
        folder.shell(&format!("{run} --set blocks.out.path=- {second}={other}")).ends(2, "writes it too");
        folder.shell(&format!("{run} --json --set blocks.out.path={other}")).ends(2, "`--json` cannot go");
    }
    folder.shell(&format!("{run} --set blocks.out.path=/dev/null {second}=/dev/null --json > /dev/null")).success();
    folder.shell(&format!("{run} --set blocks.out.path=- {second}=/dev/null > /dev/null")).success();

    let source = "--set blocks.in.type=file_source --set blocks.in.format=cf32 --set blocks.in.path";
    for (flowgraph, samples) in [("-", "/dev/stdin"), ("/dev/fd/0", "-")] {
        folder.shell(&format!("cat a.toml | lteflow run {flowgraph} {source}={samples}")).ends(2, "is the flowgraph");
        folder.shell(&format!("cat a.toml | lteflow analyze {flowgraph} {samples}")).ends(2, "cannot both come");
    }
}

#[test]
fn a_mistyped_block_or_cell_is_named_with_the_nearest() {
    let folder = Folder::with(&json!({
        "cells": { "north": { "id": 1 } },
        "blocks": { "pilots": { "type": "crs_source", "cell": "north" } },
    }));
    for (change, fault, nearest) in [
        ("blocks.pliots.power_db=0", "there is no block `pliots`", "did you mean `pilots`?"),
        ("blocks.pliots.power_db=", "there is no block `pliots`", "did you mean `pilots`?"),
        ("cells.nroth.id=2", "there is no cell `nroth`", "did you mean `north`?"),
    ] {
        let outcome = folder.run(&format!("check a.toml --set {change}"));
        [fault, nearest].iter().for_each(|words| outcome.ends(2, words));
    }
    let mut changes =
        ["blocks.prs.type=prs_source", "blocks.prs.muting=1100", "blocks.prs.cell=south", "cells.south.id=2"];
    for _ in 0..changes.len() {
        changes.rotate_left(1);
        folder.run(&format!("check a.toml --set {}", changes.join(" --set "))).success();
    }
}

#[test]
fn a_recording_is_not_taken_for_a_flowgraph() {
    let folder = Folder::with_shipped("prs");
    folder.run("run a.toml --subframes 10").success();
    let samples = folder.read("prs.sigmf-data");
    for (name, bytes) in [
        ("x.cf32", &samples[..]),
        ("x.bin", &samples),
        ("short.iq", &samples[..64]),
        ("text.ci8", b"abcd"),
        ("empty.cu8", b""),
        ("x.json", &folder.read("prs.sigmf-meta")),
    ] {
        folder.write(name, bytes);
        for arguments in ["grid @", "run @", "check @", "analyze @ a.toml"] {
            folder.run(&arguments.replace('@', name)).ends(2, &format!("`{name}` is a recording"));
        }
    }
    folder.write("odd.cf32", folder.read("a.toml"));
    folder.run("check odd.cf32").success();
}

#[test]
fn a_stored_flowgraph_of_any_size_is_read_back() {
    let cells: String = (0..6000).map(|index| format!("cells.c{index}.id = {}\n", index % 504)).collect();
    let blocks = "[blocks]\ncrs = { type = 'crs_source', cell = 'c5999' }\n\
        mapper = { type = 're_mapper', inputs = ['crs'] }\n\
        out = { type = 'file_sink', inputs = ['mapper'], path = 'x.sigmf-meta' }";
    let folder = Folder::new();
    folder.write("a.toml", format!("subframes = 1\n{cells}{blocks}"));
    folder.run("run a.toml").success();
    assert!(folder.json("x.sigmf-meta")["global"]["lteflow:flowgraph"].as_str().unwrap().len() > 1 << 20);
    folder.run("run x.sigmf-meta --set blocks.out.path=again.cf32").success();
    assert!(folder.read("again.cf32") == folder.read("x.sigmf-data"));
}
