//! Runs that go wrong: each says why, ends, and loses nothing.
#![cfg(unix)]

use std::io::Read;

use serde_json::json;

use crate::support::*;

/// A folder with a flowgraph and a recording of it.
fn with_recording() -> (Folder, [Vec<u8>; 2]) {
    let folder = Folder::with_shipped("prs");
    folder.run("run a.toml --subframes 2").success();
    let recording = recording(&folder);
    (folder, recording)
}

fn recording(folder: &Folder) -> [Vec<u8>; 2] {
    assert_eq!(folder.names(), ["a.toml", "prs.sigmf-data", "prs.sigmf-meta"]);
    [folder.read("prs.sigmf-meta"), folder.read("prs.sigmf-data")]
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_named() {
    let folder = Folder::with_shipped("prs");
    folder.run("run a.toml --set blocks.out.path=/dev/full").ends(1, "No space left");
    folder.run("grid a.toml -o /dev/full").ends(1, "No space left");
    folder.shell("lteflow schema > /dev/full").ends(1, "No space left");
}

#[test]
fn a_write_that_fails_half_way_leaves_the_earlier_recording() {
    let (folder, before) = with_recording();
    folder.shell("ulimit -f 4096; lteflow run a.toml").ends(1, "cannot write `prs.sigmf-data`");
    assert!(recording(&folder) == before);
}

#[test]
fn data_that_runs_out_leaves_the_earlier_recording() {
    let ((folder, before), other) = (with_recording(), Folder::new());
    write_cf32(other.path("few.cf32"), &[lteflow::Complex32::ONE; 20_000]);
    let source =
        format!("--set blocks.few.type=file_source --set blocks.few.path={}", other.path("few.cf32").display());
    folder
        .run(&format!("run a.toml {source} --set blocks.mapper.data=[{{input='few'}}]"))
        .ends(1, "the data of `few` ran out in SFN 0, subframe 4");
    assert!(recording(&folder) == before);
}

#[test]
fn an_unwritable_path_is_named() {
    let folder = Folder::with_shipped("prs");
    std::fs::create_dir(folder.path("folder.cf32")).unwrap();
    for path in ["missing/x.cf32", "a.toml/x.cf32", "folder.cf32"] {
        folder.run(&format!("run a.toml --set blocks.out.path={path}")).ends(1, &format!("cannot write `{path}`"));
    }
}

#[test]
fn a_closed_pipe_ends_the_command_without_a_word() {
    let folder = Folder::with_shipped("prs");
    for arguments in [
        "run a.toml --set blocks.out.path=- --set subframes=",
        "run a.toml --set blocks.out.path=-",
        "grid a.toml --count 100000000",
    ] {
        let mut child = folder.command(arguments).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
        assert_eq!(Outcome::of(child).success().stderr, "", "{arguments}");
    }
}

#[test]
fn ctrl_c_leaves_a_valid_recording_of_whole_subframes() {
    let folder = Folder::with_shipped("tdd_cell");
    let child = folder.command("run a.toml --subframes 100000000 --set blocks.out.format=ci8").spawn().unwrap();
    assert!(wait_until(|| folder.names().iter().any(|name| folder.path(name).metadata().unwrap().len() > 100_000)));
    Outcome::of_interrupted(child).ends(130, "Interrupted");
    let data = folder.read("tdd_cell.sigmf-data");
    assert_eq!(data.len() % (2 * 2 * 7680), 0);
    // The metadata has the length that was reached, so it makes the same recording again.
    folder.run("run tdd_cell.sigmf-meta --set blocks.out.path=again.ci8").success();
    assert!(folder.read("again.ci8") == data);
}

#[test]
fn ctrl_c_ends_an_endless_run_whose_reader_is_stuck() {
    let folder = Folder::with_shipped("prs");
    let mut child = folder.command("run a.toml --set blocks.out.path=- --set subframes=").spawn().unwrap();
    let mut stuck = child.stdout.take().unwrap();
    stuck.read_exact(&mut [0; 100]).unwrap();
    Outcome::of_interrupted(child).ends(0, "Interrupted");
}

#[test]
fn a_fifo_is_written_in_place() {
    let folder = Folder::with_shipped("prs");
    folder.shell("mkfifo fifo; cat fifo > got & lteflow run a.toml --subframes 3 --set blocks.out.path=fifo; wait; test -p fifo").success();
    assert_eq!(folder.read("got").len(), 3 * 15360 * 8);
}

#[test]
fn other_programs_futuresdr_settings_do_no_harm() {
    let folder = Folder::with_shipped("prs");
    let clean = folder.run("run a.toml --subframes 3 --set blocks.out.path=-").success().stdout;
    folder
        .shell(
            "mkdir futuresdr; echo 'queue_size = 1\nbuffer_size = \"big\"' | tee config.toml > futuresdr/config.toml",
        )
        .success();
    let run = folder.shell("XDG_CONFIG_HOME=$PWD FUTURESDR_LOG_LEVEL=loud FUTURESDR_QUEUE_SIZE=1 lteflow run - --subframes 3 --set blocks.out.path=- < a.toml");
    assert!(run.success().stdout == clean);
}

#[test]
fn a_missing_folder_for_buffers_is_named() {
    Folder::with_shipped("prs").shell("TMPDIR=$PWD/missing lteflow run a.toml").ends(1, "set TMPDIR");
}

#[test]
fn every_sink_gets_every_sample_though_one_pipe_closes() {
    let sink = |path: &str| json!({ "type": "file_sink", "inputs": ["ofdm"], "path": path });
    let blocks = json!({ "qam": { "type": "qam_source" }, "ofdm": { "type": "ofdm_modulator", "inputs": ["qam"] }, "pipe": sink("-"), "file": sink("x.cf32") });
    let folder = Folder::with(&json!({ "subframes": 500, "blocks": blocks }));
    folder.shell("lteflow run a.toml | head -c 10").success();
    assert_eq!(folder.read("x.cf32").len(), 500 * 1920 * 8);
}
