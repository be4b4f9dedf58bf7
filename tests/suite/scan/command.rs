//! `lteflow scan`.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::json;

use crate::support::*;

#[test]
fn json_describes_the_cell_from_either_file_of_a_pair() {
    let folder = Folder::with_shipped("tdd_cell");
    folder.run("run a.toml --set start_sfn=1023 --set start_subframe=8").success();
    for arguments in ["tdd_cell.sigmf-meta", "tdd_cell.sigmf-data --channel 0 --skip 100"] {
        let mut cells = folder.run(&format!("scan {arguments} --json")).success().json()["cells"].take();
        let cell = cells[0].as_object_mut().unwrap();
        assert!(cell.remove("cfo_hz").unwrap().as_f64().unwrap().abs() < 5.0);
        // 62 of 300 subcarriers at −15 dBFS.
        assert!((cell.remove("power_dbfs").unwrap().as_f64().unwrap() + 21.85).abs() < 0.3);
        assert!(cell.remove("ppm").unwrap().as_f64().unwrap().abs() < 0.5);
        assert!(cell.remove("frame_start").unwrap().as_u64().unwrap().abs_diff(2 * 7680) <= 1);
        assert_eq!(
            cells,
            json!([{ "id": 77, "duplex": "tdd", "cp": "normal", "n_prb": 25, "crs_ports": 2, "sfn": 0, "mirrored": false,
                     "phich_ng": "1", "phich_duration": "normal", "sib1": null }])
        );
    }
    folder.run("scan tdd_cell.sigmf-meta --channel 2").ends(2, "`--channel` is 2, but the recording has 2 channels");
}

#[test]
fn raw_file_and_pipe_need_their_rate_and_format() {
    let folder = Folder::with_shipped("prs");
    folder.run("run a.toml --subframes 10 --set blocks.out.path=a.ci8").success();
    folder.write("a.cu8", folder.read("a.ci8").iter().map(|byte| byte ^ 0x80).collect::<Vec<_>>());
    folder.run("scan a.ci8").ends(2, "`--rate` is needed");
    folder.run("scan - --rate 15.36e6").ends(2, "`--format` is needed");
    folder.run("scan a.ci8 --rate 1e6").ends(2, "allowed: 1.92 Msps to");
    folder.run("scan b.ci8 --rate 2e6").ends(1, "cannot read `b.ci8`");
    for line in ["lteflow scan a.cu8 --rate 15.36e6", "cat a.ci8 | lteflow scan - --rate 15360000 --format ci8"] {
        let outcome = folder.shell(line).success();
        let row: Vec<_> = outcome.text().lines().nth(1).unwrap().split_whitespace().take(7).collect();
        assert_eq!(row, ["301", "FDD", "normal", "?", "?", "?", "0"], "{line}");
    }
}

#[test]
fn finding_nothing_is_exit_code_one_with_an_empty_list() {
    let folder = Folder::new();
    folder.write("a.cf32", vec![0; 80_000]);
    let outcome = folder.run("scan a.cf32 --rate 1.92e6 --json");
    assert_eq!(outcome.json(), json!({ "cells": [], "nbiot_cells": [] }));
    outcome.ends(1, "found no cell in `a.cf32`");
}

#[test]
fn first_cell_is_named_before_the_scan_ends() {
    let folder = Folder::with_shipped("prs");
    folder.run("run a.toml --subframes 110 --set blocks.out.path=a.ci8").success();
    let mut child = folder.command("scan - --rate 15.36e6 --format ci8").stdin(Stdio::piped()).spawn().unwrap();
    // Without a MIB the scan waits for a second stretch, so it cannot end while the pipe is open.
    let (mut input, messages) = (child.stdin.take().unwrap(), BufReader::new(child.stderr.take().unwrap()));
    input.write_all(&folder.read("a.ci8")).unwrap();
    let reader = std::thread::spawn(move || messages.lines().next().unwrap().unwrap());
    assert!(wait_until(|| reader.is_finished()), "nothing was said while the pipe was open");
    assert_eq!(reader.join().unwrap(), "found cell 301 (FDD); looking for more");
    assert!(child.try_wait().unwrap().is_none());
    drop(input);
    assert!(Outcome::of(child).success().text().starts_with("Cell  Duplex"));
    assert_eq!(folder.run("scan a.ci8 --rate 15.36e6 --json").success().stderr, "");
}

#[test]
#[cfg(target_os = "linux")]
fn result_is_the_same_on_one_core() {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    let mut blocks = json!({
        "sum": { "type": "add", "inputs": ["air0", "air1", "air2"] },
        "noise": { "type": "awgn", "inputs": ["sum"], "snr_db": 15 },
        "out": { "type": "file_sink", "inputs": ["noise"], "path": "a.sigmf-meta" },
    });
    for n in 0..3 {
        let [cell, crs, sync, mapper, ofdm, air] =
            ["c", "crs", "sync", "mapper", "ofdm", "air"].map(|name| format!("{name}{n}"));
        blocks[&crs] = json!({ "type": "crs_source", "cell": cell });
        blocks[&sync] = json!({ "type": "sync_source", "cell": cell });
        blocks[&mapper] = json!({ "type": "re_mapper", "inputs": [crs, sync] });
        blocks[&ofdm] = json!({ "type": "ofdm_modulator", "inputs": [mapper] });
        blocks[&air] = json!({ "type": "channel", "inputs": [ofdm], "gain_db": -5 * n, "delay_ns": 200_000 * n });
    }
    let cells = json!({ "c0": { "id": 7 }, "c1": { "id": 200 }, "c2": { "id": 412 } });
    let folder = Folder::with(&json!({ "subframes": 20, "cells": cells, "blocks": blocks }));
    folder.run("run a.toml").success();
    let scan = || folder.run("scan a.sigmf-meta --json").success().json();
    let (on_all, allowed, mut one) = (scan(), sched_getaffinity(None).unwrap(), CpuSet::new());
    assert_eq!(on_all["cells"].as_array().unwrap().len(), 3, "{on_all}");
    // The command inherits this thread's affinity.
    one.set((0..CpuSet::MAX_CPU).find(|&cpu| allowed.is_set(cpu)).unwrap());
    sched_setaffinity(None, &one).unwrap();
    let on_one = scan();
    sched_setaffinity(None, &allowed).unwrap();
    assert_eq!(on_one, on_all);
}
