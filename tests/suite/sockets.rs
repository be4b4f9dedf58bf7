//! `zmq_sink`, against peers of our own on loopback. tests/outside/gnuradio_check.py has the real GNU Radio.

use std::io::Read;
use std::process::Child;

use lteflow::Complex32;
use serde_json::{Value, json};

use crate::support::*;

fn flowgraph(pattern: &str, subframes: Option<u64>, antennas: usize) -> Value {
    let sink = json!({ "type": "zmq_sink", "inputs": ["ofdm"], "address": "tcp://127.0.0.1:*", "pattern": pattern });
    let flowgraph = loaded_cell(json!({ "n_prb": 25, "crs_ports": antennas }), 1, json!({}), json!({ "out": sink }));
    merged(&flowgraph, json!({ "subframes": subframes }))
}

/// Starts a run, and gives the address that it says it is bound to.
fn serve(folder: &Folder) -> (Child, String) {
    let mut child = folder.command("run a.toml --json").spawn().unwrap();
    let (mut line, mut byte) = (String::new(), [0]);
    while child.stderr.as_mut().unwrap().read(&mut byte).unwrap() == 1 && byte != *b"\n" {
        line.push(byte[0].into());
    }
    let (_, address) = line.split_once("bound to ").unwrap_or_else(|| panic!("{line}"));
    (child, address.to_owned())
}

struct Peer(zmq::Socket, zmq::SocketType);

impl Peer {
    fn connect(pattern: &str, address: &str) -> Self {
        let kind = match pattern {
            "push" => zmq::PULL,
            "pub" => zmq::SUB,
            _ => zmq::REQ,
        };
        let socket = zmq::Context::new().socket(kind).unwrap();
        socket.set_rcvtimeo(120_000).and(socket.set_rcvhwm(2)).and(socket.set_linger(0)).unwrap();
        if kind == zmq::SUB {
            socket.set_subscribe(b"").unwrap();
        }
        socket.connect(address).unwrap();
        Self(socket, kind)
    }

    fn receive(&self) -> Vec<Complex32> {
        if self.1 == zmq::REQ {
            // srsRAN asks with this one byte.
            self.0.send(&[0xff][..], 0).unwrap();
        }
        bytemuck::pod_collect_to_vec(&self.0.recv_bytes(0).unwrap())
    }
}

#[test]
fn push_and_rep_deliver_every_sample_to_a_peer_that_is_slow_at_the_end() {
    for (pattern, antennas) in [("push", 1), ("push", 2), ("rep", 1)] {
        let flowgraph = flowgraph(pattern, Some(300), antennas);
        let channels = samples(&merged(&flowgraph, json!({ "blocks": { "out": null } })), "ofdm");
        let expected: Vec<_> = (0..300 * 7680).flat_map(|at| channels.iter().map(move |channel| channel[at])).collect();
        let folder = Folder::with(&flowgraph);
        let (child, address) = serve(&folder);
        let (peer, mut got) = (Peer::connect(pattern, &address), Vec::new());
        while got.len() < expected.len() {
            got.extend(peer.receive());
            std::thread::sleep(std::time::Duration::from_millis(3));
        }
        assert_samples(&got, &expected, 0.0, pattern);
        assert_eq!(Outcome::of(child).success().json()["sinks"]["out"]["samples"], 300 * 7680);
    }
}

#[test]
fn pub_keeps_real_time_with_no_peer_at_all() {
    let summary = Folder::with(&flowgraph("pub", Some(300), 1)).run("run a.toml --json").success().json();
    assert!(summary["seconds"].as_f64().unwrap() >= 0.3, "{summary}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_peer_that_is_absent_slow_or_gone_neither_grows_memory_nor_hangs_ctrl_c() {
    let case = |pattern: &str, peer_is: &str| {
        let folder = Folder::with(&flowgraph(pattern, None, 1));
        let (child, address) = serve(&folder);
        let peer = (peer_is != "absent").then(|| Peer::connect(pattern, &address)).inspect(|peer| drop(peer.receive()));
        let _still_there = peer.filter(|_| peer_is == "slow");
        // Without a bound this would be 180 MB in real time, and far more at full speed.
        std::thread::sleep(std::time::Duration::from_secs(3));
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let summary = Outcome::of_interrupted(child).success().json();
        let peak_kb: u64 = status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap();
        assert!(peak_kb < 50_000, "{pattern} with a peer that is {peer_is}: {peak_kb} kB");
        assert!(pattern == "pub" || summary["subframes"].as_u64().unwrap() < 1000, "{summary}");
    };
    std::thread::scope(|scope| {
        for pattern in ["push", "pub", "rep"] {
            for peer_is in ["absent", "slow", "gone"] {
                scope.spawn(move || case(pattern, peer_is));
            }
        }
    });
}

#[test]
fn a_port_in_use_and_a_file_in_the_way_are_refused() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let folder = Folder::with(&flowgraph("push", Some(1), 1));
    let run = |address: &str| folder.run(&format!("run a.toml --set blocks.out.address={address}"));
    run(&format!("tcp://{}", taken.local_addr().unwrap())).ends(1, "Address already in use");
    run("ipc://a.toml").ends(2, "would replace the file");
    assert!(folder.path("a.toml").is_file());
}
