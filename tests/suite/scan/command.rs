//! `lteflow scan`.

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
