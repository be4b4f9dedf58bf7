//! What holds of radios, sockets and real time in any build.

use serde_json::{Value, json};

use crate::support::*;

fn into(sink: Value) -> Value {
    loaded_cell(
        json!({ "crs_ports": 2 }),
        10,
        json!({}),
        json!({ "out": merged(&json!({ "inputs": ["ofdm"] }), sink) }),
    )
}

fn radio(keys: Value) -> Value {
    into(merged(&json!({ "type": "sdr_sink", "device": "driver=lteflow_test", "frequency": 2680e6, "gain": 0 }), keys))
}

#[test]
fn a_radio_sink_guesses_nothing() {
    for (keys, words) in [
        (json!({ "device": null }), "`device` is required"),
        (json!({ "frequency": null }), "`frequency` is required"),
        (json!({ "gain": null }), "`gain` is required"),
        (json!({ "device": "hackrf" }), "`device` holds \"hackrf\", which is no key=value"),
        (json!({ "device": "driver=uhd,serial=" }), "which is no key=value"),
        (json!({ "antenna": "TX\u{0}" }), "control character"),
        (json!({ "gain": [1, 2, 3] }), "`gain` has 3 values, but the sink has 2 inputs"),
        (json!({ "frequency": [] }), "`frequency` has 0 values"),
        (json!({ "frequency": [1e9, -1] }), "`frequency` holds -1"),
        (json!({ "channels": [1] }), "`channels` lists 1 channel"),
        (json!({ "channels": [1, 1] }), "`channels` holds 1 twice"),
        (json!({ "inputs": ["mapper"] }), "takes samples"),
    ] {
        let message = refusal(&radio(keys));
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn shipped_radio_flowgraphs_pass_check_but_send_nothing_until_a_device_is_named() {
    let mut radios = 0;
    for name in crate::command::shipped() {
        let folder = Folder::with_shipped(&name);
        let text = String::from_utf8(folder.read("a.toml")).unwrap();
        if text.contains("\"sdr_sink\"") || text.contains("\"sdr_source\"") {
            assert!(text.contains("\ndevice = \"\""), "{name}");
            folder.run("check a.toml").success();
            folder.run("run a.toml").ends(2, "`device` is empty");
            radios += 1;
        }
        assert!(!text.contains("\"zmq_sink\"") || text.contains("\naddress = \"tcp://127.0.0.1:"), "{name}");
    }
    assert!(radios > 0);
}

#[test]
fn an_address_of_the_wrong_form_is_refused() {
    for address in
        ["", "127.0.0.1:2000", "tcp://127.0.0.1", "tcp://127.0.0.1:99999", "tcp://:1", "inproc://a", "ipc://\n"]
    {
        assert!(
            refusal(&into(json!({ "type": "zmq_sink", "address": address }))).starts_with("`address`"),
            "{address}"
        );
    }
}

#[test]
#[cfg(not(any(feature = "soapy", feature = "zmq")))]
fn a_build_without_a_feature_checks_its_blocks_and_says_how_to_get_it() {
    let socket = into(json!({ "type": "zmq_sink", "address": "tcp://127.0.0.1:*" }));
    let source = json!({ "type": "sdr_source", "device": "driver=rtlsdr", "frequency": 806e6, "sample_rate": 1.92e6 });
    let receiver = json!({ "blocks": { "in": source, "out": { "type": "null_sink", "inputs": ["in"] } } });
    for (flowgraph, words) in
        [(radio(json!({})), "--features soapy"), (receiver, "--features soapy"), (socket, "--features zmq")]
    {
        let folder = Folder::with(&flowgraph);
        folder.run("check a.toml").success();
        folder.run("run a.toml").ends(2, words);
    }
    for arguments in ["devices", "devices --probe driver=hackrf", "scan --device driver=hackrf --frequency 806e6"] {
        Folder::new().run(arguments).ends(2, "--features soapy");
    }
}

#[test]
fn a_run_in_real_time_is_never_ahead_of_the_clock_and_gives_the_same_samples() {
    let folder = Folder::with(&into(json!({ "type": "file_sink", "path": "out.cf32" })));
    folder.run("run a.toml --subframes 300").success();
    let unpaced = folder.read("out.cf32");
    for more in ["", "--set blocks.out.inputs=['mapper'] --set blocks.out.path=grid.cf32"] {
        let summary = folder.run(&format!("run a.toml --subframes 300 --realtime --json {more}")).success().json();
        assert!(summary["seconds"].as_f64().unwrap() >= 0.3, "{summary}");
    }
    assert!(folder.read("out.cf32") == unpaced);
    folder.run("run a.toml --realtime --set blocks.out.inputs=['qam']").ends(0, "`qam` has no sample rate");
    let replay = json!({ "in": { "type": "file_source", "path": "out.cf32" }, "out": { "type": "null_sink", "inputs": ["in"] } });
    folder.write("b.toml", toml(&json!({ "blocks": replay })));
    folder.run("run b.toml --realtime").ends(2, "`in` has no sample rate");
}

#[test]
#[cfg(unix)]
fn the_printed_command_gives_its_tool_the_file_the_rate_and_the_frequency() {
    for (path, tool, expected) in [
        (
            "a.cf32",
            "tx_samples_from_file",
            "--file|a.cf32|--type|float|--rate|3840000|--freq|2680000000|--gain|0|--repeat|",
        ),
        ("-it's $(a) `b`;.ci16", "tx_samples_from_file", "--file|./-it's $(a) `b`;.ci16|--type|short|"),
        ("a b*.ci8", "hackrf_transfer", "-t|a b*.ci8|-s|3840000|-f|2680000000|-x|0|-R|-b|3500000|"),
        (
            "a.sc16q11",
            "bladeRF-cli",
            "-e|set frequency tx 2680000000; set samplerate tx 3840000; set bandwidth tx 3020000; set gain tx 17; \
             tx config file=a.sc16q11 format=bin repeat=0; tx start; tx wait|",
        ),
    ] {
        let sink = json!({ "type": "file_sink", "inputs": ["ofdm.0"], "path": path, "frequency": 2680e6 });
        let folder = Folder::with(&into(sink));
        let said = folder.run("run a.toml --set cell.n_prb=15").success().stderr;
        let command = said[said.find(tool).unwrap_or_else(|| panic!("{said}"))..].lines().next().unwrap();
        let arguments = folder.shell(&format!("printf '%s|' {}", &command[tool.len()..])).success();
        assert!(arguments.text().starts_with(expected), "{}", arguments.text());
    }
}
