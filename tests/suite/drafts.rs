//! Drafts: files are replaced whole and together, and nothing hidden stays behind.
#![cfg(unix)]

use std::fs::File;
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::support::*;

const SLOW_RUN: &str = "run a.toml --realtime --subframes 60000 --set blocks.out.path=x.sigmf-meta";

fn folder() -> Folder {
    Folder::with(&json!({ "subframes": 2, "blocks": {
        "qam": { "type": "qam_source" },
        "ofdm": { "type": "ofdm_modulator", "inputs": ["qam"] },
        "out": { "type": "file_sink", "inputs": ["ofdm"], "path": "short.cf32" },
    } }))
}

fn hidden(folder: &Folder) -> Vec<String> {
    folder.names().into_iter().filter(|name| name.starts_with('.')).collect()
}

fn draft_bytes(folder: &Folder) -> u64 {
    hidden(folder).iter().filter_map(|name| folder.path(name).metadata().ok()).map(|file| file.len()).sum()
}

/// Starts a run, and waits until it has written samples.
fn start(folder: &Folder, mut command: std::process::Command) -> Child {
    let child = command.spawn().unwrap();
    assert!(wait_until(|| draft_bytes(folder) > 0));
    child
}

fn send(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

#[test]
fn runs_to_the_same_paths_at_once_leave_the_files_of_one() {
    let sink = |path: &str| json!({ "type": "file_sink", "inputs": ["ofdm"], "path": path });
    let blocks = json!({ "one": sink("x{antenna}.sigmf-meta"), "two": sink("y.sigmf-meta") });
    let folder = Folder::with(&loaded_cell(json!({ "crs_ports": 4 }), 1, json!({}), blocks));
    for round in 0..5 {
        let runs = [1, 2, 3].map(|length| folder.command(&format!("run a.toml --subframes {length}")).spawn().unwrap());
        runs.into_iter().for_each(|run| drop(Outcome::of(run).success()));
        let length = folder.read("y.sigmf-data").len() / (4 * 1920 * 8);
        for (name, channels) in [("x0", 1), ("x1", 1), ("x2", 1), ("x3", 1), ("y", 4)] {
            let metadata = folder.json(&format!("{name}.sigmf-meta"));
            let flowgraph = metadata["global"]["lteflow:flowgraph"].as_str().unwrap();
            assert!(flowgraph.contains(&format!("\nsubframes = {length}\n")), "{name} in round {round}");
            assert_eq!(folder.read(&format!("{name}.sigmf-data")).len(), length * channels * 1920 * 8, "{name}");
        }
        assert_eq!(hidden(&folder), [""; 0]);
    }
}

#[test]
fn nothing_is_renamed_while_another_run_renames() {
    let folder = folder();
    let other_run = File::create(folder.path(".lteflow-lock")).unwrap();
    other_run.lock().unwrap();
    let child = start(&folder, folder.command("run a.toml"));
    assert!(wait_until(|| draft_bytes(&folder) == 2 * 1920 * 8));
    std::thread::sleep(std::time::Duration::from_millis(200));
    assert!(!folder.path("short.cf32").exists());
    other_run.unlock().unwrap();
    Outcome::of(child).success();
    assert_eq!(folder.names(), ["a.toml", "short.cf32"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_hangup_ends_the_recording_unless_under_nohup() {
    let program = env!("CARGO_BIN_EXE_lteflow");
    let run = |folder: &Folder, wrapper: &[&str]| {
        let mut command = folder.program(wrapper[0]);
        command.args(&wrapper[1..]).arg(program).args(SLOW_RUN.split(' '));
        let child = start(folder, command);
        send(&child, Signal::HUP);
        child
    };
    let folder = folder();
    // The tests themselves may run under `nohup`.
    Outcome::of(run(&folder, &["env", "--default-signal=HUP"])).ends(130, "Interrupted");
    assert_eq!(folder.names(), ["a.toml", "x.sigmf-data", "x.sigmf-meta"]);

    let (child, at_hangup) = (run(&folder, &["nohup"]), draft_bytes(&folder));
    assert!(wait_until(|| draft_bytes(&folder) > at_hangup + 300 * 1920 * 8));
    Outcome::of_interrupted(child).ends(130, "Interrupted");
}

#[test]
fn a_second_ctrl_c_or_a_fatal_signal_leaves_no_draft() {
    let folder = folder();
    // With this lock held the run cannot end.
    let other_run = File::create(folder.path(".lteflow-lock")).unwrap();
    other_run.lock().unwrap();
    let mut child = start(&folder, folder.command(SLOW_RUN));
    assert!(wait_until(|| {
        send(&child, Signal::INT);
        std::thread::sleep(std::time::Duration::from_millis(50));
        child.try_wait().unwrap().is_some()
    }));
    Outcome::of(child).ends(130, "interrupted again");
    assert_eq!(folder.names(), [".lteflow-lock", "a.toml"]);

    let child = start(&folder, folder.command(SLOW_RUN));
    send(&child, Signal::USR1);
    assert_eq!(Outcome::of(child).code, None);
    assert_eq!(folder.names(), [".lteflow-lock", "a.toml"]);
}

#[test]
fn a_limit_on_file_size_leaves_no_draft() {
    let folder = Folder::with_shipped("prs");
    folder.run("run a.toml --subframes 2").success();
    let before = folder.names();
    for (blocks, arguments) in [(8, "plot prs.sigmf-meta -o x"), (4096, "grid a.toml --count 1000 -o x")] {
        folder.shell(&format!("ulimit -f {blocks}; lteflow {arguments}")).ends(1, "cannot write `x`");
        assert_eq!(folder.names(), before);
    }
}

#[test]
fn the_next_run_removes_the_drafts_of_a_killed_run_but_not_of_a_live_one() {
    let folder = folder();
    let child = start(&folder, folder.command(SLOW_RUN));
    let drafts = hidden(&folder);
    assert!(!folder.run("run a.toml").success().stderr.contains("draft"));
    assert_eq!(hidden(&folder), drafts);

    send(&child, Signal::KILL);
    Outcome::of(child);
    folder.run("run a.toml").ends(0, "that a killed run left");
    assert_eq!(folder.names(), ["a.toml", "short.cf32"]);

    // The first release locks no draft, so its own may be live.
    folder.write(".lteflow-aB3dE9.part", "samples");
    folder.run("run a.toml").ends(0, ".lteflow-aB3dE9.part`, a draft of 7 bytes");
    assert_eq!(folder.read(".lteflow-aB3dE9.part"), b"samples");
}
