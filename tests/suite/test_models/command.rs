//! `lteflow analyze --model`.

use serde_json::json;

use super::printed;
use crate::support::*;

/// A folder with the printed flowgraph's recording as `a.sigmf-meta`, after `edit`.
fn recorded(arguments: &str, edit: impl Fn(String) -> String) -> Folder {
    let folder = Folder::new();
    folder.write("a.toml", edit(printed(arguments)));
    folder.run("run a.toml --set blocks.out.path=a.sigmf-meta --set blocks.out.frequency=2e9").success();
    folder
}

fn oversampled(text: String) -> String {
    text.replace("# fft_size", "fft_size")
}

#[test]
fn the_exact_signal_fails_aclr_and_passes_as_its_comments_advise() {
    let filtered = |text| {
        let text = oversampled(text).replace("inputs = [\"ofdm\"]\npath", "inputs = [\"filter\"]\npath");
        text.replace("# [blocks", "[blocks").replace("# type", "type").replace("# inputs", "inputs")
    };
    for arguments in ["e-tm1.1 --bandwidth 1.4", "e-tm3.1b --bandwidth 3", "e-tm1.2 --bandwidth 5 --duplex tdd"] {
        let run =
            recorded(arguments, filtered).run(&format!("analyze --model {arguments} a.sigmf-meta --json")).success();
        assert!(run.json()["aclr_db"].as_array().unwrap().iter().all(|one| one["pass"] == true), "{run:?}");
        assert_eq!(run.stderr, "", "{arguments}");
    }

    let folder = recorded("e-tm1.1 --bandwidth 5", oversampled);
    let run = folder.run("analyze --model e-tm1.1 --bandwidth 5 a.sigmf-meta --json -o a.svg");
    let report = run.json();
    run.ends(1, "ACLR, E-UTRA at ∓5 MHz");
    assert!((report["aclr_db"][0]["value"].as_f64().unwrap() - 35.0).abs() < 1.0, "{report}");
    assert!((report["occupied_bandwidth_hz"]["value"].as_f64().unwrap() - 4.48e6).abs() < 1e4, "{report}");
    let picture = String::from_utf8(folder.read("a.svg")).unwrap();
    for words in
        ["E-TM1.1, 5 MHz, FDD", "FAIL", "Constellation", "EVM by subcarrier", "EVM by symbol", "Spectrum", "CCDF"]
    {
        assert!(picture.contains(words), "{words}");
    }
}

#[test]
fn a_file_or_a_pipe_gives_each_figure_with_its_limit() {
    let folder = recorded("e-tm3.2 --bandwidth 3", |text| text);
    let command = "analyze --model E-TM3.2 --bandwidth 3";
    let run = folder.run(&format!("{command} a.sigmf-meta --json")).success();
    let report = run.json();
    run.ends(0, "every neighbour takes 22.69 Msps");
    let fields = ["model", "bandwidth", "duplex", "found", "start", "subframes", "pass"].map(|key| &report[key]);
    assert_eq!(json!(fields), json!(["e-tm3.2", 3, "fdd", true, 0, 10, true]));
    assert_eq!(json!([&report["evm_percent"]["limit"], &report["evm_percent"]["modulation"]]), json!([12.5, "16qam"]));
    assert_eq!(report["frequency_error_hz"]["limit"], 100.0);
    assert_eq!(
        report["aclr_db"][0],
        json!({ "kind": "e-utra", "offset_hz": -3_000_000, "value": null, "limit": 45.0, "pass": null })
    );

    let piped = format!("cat a.sigmf-data | lteflow {command} - --rate 3.84e6 --format cf32 --json");
    assert_eq!(folder.shell(&format!("{piped} --frequency 2e9")).success().json(), report);
    assert_eq!(folder.shell(&piped).success().json()["frequency_error_hz"]["pass"], json!(null));
    let part = folder.run(&format!("{command} a.sigmf-meta --skip 100 --samples 12000")).success();
    assert!(part.text().contains("2 subframes, start at sample 38400") && part.text().contains("PASS"), "{part:?}");
    part.ends(0, "the standard measures over 10");
}

#[test]
fn a_wrong_call_or_signal_is_named() {
    let folder = recorded("e-tm3.1 --bandwidth 3", |text| text);
    let mirrored: Vec<_> = read_cf32(folder.path("a.sigmf-data")).iter().map(|sample| sample.conj()).collect();
    write_cf32(folder.path("b_3.84Msps.cf32"), &mirrored);
    for (arguments, code, words) in [
        ("--model e-tm1.1 --bandwidth 3 a.sigmf-meta", 1, "another signal"),
        ("--model e-tm3.1 --bandwidth 1.4 a.sigmf-meta", 1, "another signal"),
        ("--model e-tm3.1 --bandwidth 3 --id 2 a.sigmf-meta", 1, "CRS of cell 2"),
        ("--model e-tm3.1 --bandwidth 3 b_3.84Msps.cf32", 1, "`--swap-iq`"),
        ("--model e-tm3.1 --bandwidth 3 b_3.84Msps.cf32 --swap-iq", 0, ""),
        ("--model e-tm3.1 a.sigmf-meta", 2, "does not hold this carrier"),
        ("--model e-tm3.1 --bandwidth 3 --id 504 a.sigmf-meta", 2, "`--id`"),
        ("--model e-tm3.1 --bandwidth 3 --frequency 0 a.sigmf-meta", 2, "`--frequency`"),
        ("--model e-tm3.1 --bandwidth 3 a.sigmf-meta -o a.sigmf-data", 2, "write over"),
        ("--model e-tm4 a.sigmf-meta", 2, "e-tm3.1b"),
        ("--model e-tm3.1 a.toml a.sigmf-meta", 2, "stands in for the flowgraph"),
        ("--model e-tm3.1", 2, "needs a recording"),
        ("a.toml a.sigmf-meta --bandwidth 3", 2, "--model"),
        ("a.toml a.sigmf-meta --frequency 1e9", 2, "`--device`"),
        ("a.toml", 2, "IQFILE"),
    ] {
        folder.run(&format!("analyze {arguments}")).ends(code, words);
    }
    let absent = folder.run("analyze --model e-tm3.1 --bandwidth 3 --id 2 a.sigmf-meta --json").json();
    assert_eq!(
        json!([&absent["found"], &absent["pass"], &absent["evm_percent"]["value"]]),
        json!([false, false, null])
    );
}
