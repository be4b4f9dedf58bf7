//! Pipes: a block that waits for one holds up no other.
#![cfg(unix)]

use std::io::Write;

use lteflow::Complex32;
use serde_json::json;

use crate::support::*;

#[test]
fn one_flowgraph_can_write_a_pipe_and_read_it_back() {
    let sink = |input: &str, path: &str| json!({ "type": "file_sink", "inputs": [input], "path": path });
    let blocks = json!({
        "qam": { "type": "qam_source" },
        "ofdm": { "type": "ofdm_modulator", "inputs": ["qam"] },
        "pipe": sink("ofdm", "a"),
        "sent": sink("ofdm", "sent.cf32"),
        "back": { "type": "file_source", "path": "b", "format": "cf32", "sample_rate": 1.92e6 },
        "got": sink("back", "got.cf32"),
    });
    let folder = Folder::with(&json!({ "subframes": 200, "blocks": blocks }));
    folder.shell("mkfifo a b").success();
    // With `skip` the source wants more than there is, and so needs the end of the file.
    for (threads, skip) in [(1, 0), (2, 0), (1, 20_001)] {
        folder
            .shell(&format!("cat a > b & exec lteflow run a.toml --threads {threads} --set blocks.back.skip={skip}"))
            .success();
        assert_eq!(folder.read("sent.cf32").len(), 200 * 1920 * 8);
        assert!(folder.read("got.cf32") == folder.read("sent.cf32")[8 * skip..], "{threads} threads, skip {skip}");
    }
    // A source that has had enough closes its pipe, which frees the sink.
    folder.shell("cat a > b & exec lteflow run a.toml --set blocks.back.sample_rate=1000").success();
    assert!(folder.read("got.cf32") == folder.read("sent.cf32")[..200 * 8]);
}

fn copy_of_standard_input() -> Folder {
    Folder::with(&json!({ "blocks": {
        "in": { "type": "file_source", "path": "-", "format": "cf32" },
        "out": { "type": "file_sink", "inputs": ["in"], "path": "x.cf32" },
    } }))
}

#[test]
fn samples_split_between_writes_are_joined_and_ctrl_c_ends_the_wait_for_more() {
    let folder = copy_of_standard_input();
    let mut child = folder.command("run a.toml").stdin(std::process::Stdio::piped()).spawn().unwrap();
    let (mut pipe, bytes) = (child.stdin.take().unwrap(), [0.25f32, 0.5, -0.5, 0.125].map(f32::to_le_bytes).concat());
    let has_written = |len| folder.names().iter().any(|name| folder.path(name).metadata().unwrap().len() == len);
    for (part, len) in [(&bytes[..11], 8), (&bytes[11..], 16)] {
        pipe.write_all(part).unwrap();
        assert!(wait_until(|| has_written(len)));
    }
    Outcome::of_interrupted(child).ends(130, "Interrupted");
    assert_eq!(read_cf32(folder.path("x.cf32")), [Complex32::new(0.25, 0.5), Complex32::new(-0.5, 0.125)]);
}

#[test]
fn a_pipe_that_ends_too_soon_is_refused() {
    let folder = copy_of_standard_input();
    for (bytes, skip, words) in
        [(0, 0, "is empty"), (13, 0, "in the middle of a sample"), (16, 3, "`skip`"), (16, 1u64 << 52, "`skip`")]
    {
        let line = format!("head -c {bytes} /dev/zero | lteflow run a.toml --set blocks.in.skip={skip}");
        folder.shell(&line).ends(1, words);
    }
}
