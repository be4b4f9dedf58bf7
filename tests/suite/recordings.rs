//! Writing and reading sample files.

use lteflow::Complex32;
use serde_json::{Value, json};

use crate::support::*;

/// A flowgraph that copies a `file_source` to a `file_sink`.
fn copy(source: Value, sink: Value) -> Value {
    json!({ "blocks": { "in": block("file_source", &source), "out": merged(&block("file_sink", &sink), json!({ "inputs": ["in"] })) } })
}

#[test]
fn integers_round_and_saturate() {
    let values = [Complex32::new(1.0, -1.0), Complex32::new(0.25, -0.004), Complex32::new(1.5, -2.0)];
    let ci16 = [32767i16, -32767, 8192, -131, 32767, -32767];
    for (sink, expected) in [
        (json!({ "path": "x.ci16" }), ci16.map(i16::to_le_bytes).concat()),
        (json!({ "path": "x.ci16", "format": "ci16_be" }), ci16.map(i16::to_be_bytes).concat()),
        (json!({ "path": "x.sc16q11" }), [2047i16, -2048, 512, -8, 2047, -2048].map(i16::to_le_bytes).concat()),
        (json!({ "path": "x.UC8" }), vec![255, 0, 159, 127, 255, 0]),
        (json!({ "path": "x.ci8" }), [127i8, -127, 32, -1, 127, -127].map(i8::to_le_bytes).concat()),
    ] {
        let folder = Folder::with(&copy(json!({ "path": "in.cf32" }), sink.clone()));
        write_cf32(folder.path("in.cf32"), &values);
        folder.run("run a.toml").ends(0, "1 of 3 samples lie beyond full scale");
        assert_eq!(folder.read(sink["path"].as_str().unwrap()), expected, "{sink}");
    }
}

#[test]
fn the_level_that_a_clipping_warning_names_does_fit() {
    let folder = Folder::with_shipped("loaded_cell");
    let run = |level: &str| {
        folder
            .run(&format!("run a.toml --json --set blocks.out.format=ci16 --set blocks.ofdm.level_dbfs={level}"))
            .success()
    };
    let warning = run("-3").stderr;
    let level: i32 = warning
        .split("`level_dbfs` of ")
        .nth(1)
        .and_then(|rest| rest.split(' ').next())
        .expect(&warning)
        .parse()
        .unwrap();
    assert_eq!(run(&level.to_string()).json()["sinks"]["out"]["clipped"], 0);
    assert_ne!(run(&(level + 1).to_string()).json()["sinks"]["out"]["clipped"], 0);
}

#[test]
fn the_reported_levels_are_those_of_the_file() {
    let folder = Folder::with_shipped("prs");
    let sink = &folder.run("run a.toml --json").success().json()["sinks"]["out"];
    let powers: Vec<f64> =
        read_cf32(folder.path("prs.sigmf-data")).iter().map(|sample| sample.norm_sqr().into()).collect();
    let [peak, rms] = [powers.iter().copied().fold(0.0, f64::max), powers.iter().sum::<f64>() / powers.len() as f64]
        .map(|power| 10.0 * power.log10());
    for (key, expected) in [("peak_dbfs", peak), ("rms_dbfs", rms), ("papr_db", peak - rms)] {
        assert!((sink[key].as_f64().unwrap() - expected).abs() < 1e-3, "{key} is {}, expected {expected}", sink[key]);
    }
}

#[test]
fn annotations_give_each_bursts_edges() {
    let folder = Folder::with_shipped("prs");
    folder.run("run a.toml --subframes 170 --set blocks.out.frequency=2680e6 --set blocks.prs.prb_count=6").success();
    let metadata = folder.json("prs.sigmf-meta");
    assert_eq!(
        (&metadata["global"]["core:sample_rate"], &metadata["captures"][0]["core:frequency"]),
        (&json!(15.36e6), &json!(2680e6))
    );
    let bursts: Vec<&Value> =
        metadata["annotations"].as_array().unwrap().iter().filter(|burst| burst["core:label"] == "PRS").collect();
    let keys = ["core:sample_start", "core:sample_count", "core:freq_lower_edge", "core:freq_upper_edge"];
    // From symbol 3 to the end of the second subframe, on 36 subcarriers either side of DC.
    let start = f64::from(80 + 2 * 72 + 3 * 1024);
    let expected = [0.0, 160.0 * 15360.0]
        .map(|offset| [offset + start, 2.0 * 15360.0 - start, 2680e6 - 547_500.0, 2680e6 + 547_500.0]);
    assert_eq!(bursts.iter().map(|burst| keys.map(|key| burst[key].as_f64().unwrap())).collect::<Vec<_>>(), expected);
}

#[test]
fn a_recording_makes_itself_again() {
    for name in ["lte_m", "beam", "two_ues"] {
        let folder = Folder::with_shipped(name);
        folder.run("run a.toml --subframes 12 --set start_sfn=1023 --set blocks.out.path=x.sigmf-data").success();
        let first = [folder.read("x.sigmf-meta"), folder.read("x.sigmf-data")];
        std::fs::remove_file(folder.path("x.sigmf-data")).unwrap();
        folder.run("run x.sigmf-meta").success();
        assert!([folder.read("x.sigmf-meta"), folder.read("x.sigmf-data")] == first, "{name}");
    }
}

#[test]
fn channels_are_interleaved_or_get_a_file_each_and_read_back_apart() {
    let folder = Folder::with_shipped("tdd_cell");
    folder.run("run a.toml").success();
    folder.run("run a.toml --set blocks.out.path=direct{antenna}.cf32").success();
    folder.write(
        "b.toml",
        toml(&copy(json!({ "path": "tdd_cell.sigmf-meta" }), json!({ "path": "copy{antenna}.cf32" }))),
    );
    folder.run("run b.toml").success();
    let both = read_cf32(folder.path("tdd_cell.sigmf-data"));
    for antenna in 0..2 {
        let expected: Vec<_> = both.iter().skip(antenna).step_by(2).copied().collect();
        for name in ["direct", "copy"] {
            assert_samples(&read_cf32(folder.path(&format!("{name}{antenna}.cf32"))), &expected, 0.0, name);
        }
    }
}

#[test]
fn a_source_skips_repeats_and_ends_with_the_run() {
    let source = json!({ "path": "in.cf32", "skip": 1, "repeat": true, "sample_rate": 1000 });
    let folder = Folder::with(&merged(&copy(source, json!({ "path": "x.cf32" })), json!({ "subframes": 5 })));
    write_cf32(folder.path("in.cf32"), &[0.0, 1.0, 2.0].map(Complex32::from));
    folder.run("run a.toml").success();
    assert_eq!(read_cf32(folder.path("x.cf32")), [1.0, 2.0, 1.0, 2.0, 1.0].map(Complex32::from));
}

/// Copies a SigMF pair with these fields and bytes.
fn copied(global: Value, captures: Value, data: &[u8]) -> (Outcome, Folder) {
    let folder = Folder::with(&copy(json!({ "path": "in.sigmf-data" }), json!({ "path": "x.cf32" })));
    folder.write(
        "in.sigmf-meta",
        json!({ "global": merged(&json!({ "core:datatype": "cf32_le" }), global), "captures": captures }).to_string(),
    );
    folder.write("in.sigmf-data", data);
    (folder.run("run a.toml"), folder)
}

#[test]
fn every_complex_type_of_sigmf_is_read() {
    for (datatype, bytes) in [
        ("cf32_be", [1f32, -1.0].map(f32::to_be_bytes).concat()),
        ("cf64_le", [1f64, -1.0].map(f64::to_le_bytes).concat()),
        ("ci32_be", [i32::MAX, -i32::MAX].map(i32::to_be_bytes).concat()),
        ("ci16_le", [32767i16, -32767].map(i16::to_le_bytes).concat()),
        ("ci16", [32767i16, -32767].map(i16::to_le_bytes).concat()),
        ("ci16_be", [32767i16, -32767].map(i16::to_be_bytes).concat()),
        ("cu32_le", [u32::MAX, 0].map(u32::to_le_bytes).concat()),
        ("cu16_be", vec![255, 255, 0, 0]),
        ("ci8", vec![127, 129]),
        ("cu8", vec![255, 0]),
    ] {
        let (outcome, folder) = copied(json!({ "core:datatype": datatype }), json!([]), &bytes);
        outcome.success();
        assert_eq!(read_cf32(folder.path("x.cf32")), [Complex32::new(1.0, -1.0)], "{datatype}");
    }
}

#[test]
fn header_and_trailing_bytes_are_no_samples() {
    let captures =
        json!([{ "core:sample_start": 0, "core:header_bytes": 3 }, { "core:sample_start": 1, "core:header_bytes": 1 }]);
    let (outcome, folder) = copied(
        json!({ "core:datatype": "ci8", "core:trailing_bytes": 2 }),
        captures,
        &[9, 9, 9, 127, 0, 9, 0, 127, 9, 9],
    );
    outcome.success();
    assert_eq!(read_cf32(folder.path("x.cf32")), [Complex32::ONE, Complex32::I]);
}

#[test]
fn recordings_that_cannot_be_read_rightly_are_refused_by_name() {
    let (none, sample) = (json!([]), [0; 8].to_vec());
    let retuned =
        json!([{ "core:sample_start": 0, "core:frequency": 1e9 }, { "core:sample_start": 1, "core:frequency": 2e9 }]);
    let gapped =
        json!([{ "core:sample_start": 0, "core:global_index": 0 }, { "core:sample_start": 1, "core:global_index": 5 }]);
    for (global, captures, data, words) in [
        (json!({}), &none, vec![], "is empty"),
        (json!({}), &none, vec![0; 13], "in the middle of a sample"),
        (json!({ "core:num_channels": 2 }), &none, vec![0; 24], "in the middle of a sample"),
        (json!({}), &none, [0.0, 0.0, 0.0, f32::NAN].map(f32::to_le_bytes).concat(), "NaN at sample 1"),
        (json!({}), &none, [f32::INFINITY, 0.0].map(f32::to_le_bytes).concat(), "infinite"),
        (json!({ "core:datatype": "rf32_le" }), &none, sample.clone(), "no complex type"),
        (json!({ "core:datatype": "ci16_xe" }), &none, sample.clone(), "_le or _be"),
        (json!({ "core:datatype": null }), &none, sample.clone(), "`core:datatype` is missing"),
        (json!({ "core:num_channels": 65 }), &none, sample.clone(), "the limit is 1 to 64"),
        (json!({ "core:sample_rate": -1 }), &none, sample.clone(), "`core:sample_rate`"),
        (json!({ "core:dataset": "../x" }), &none, sample.clone(), "no file beside it"),
        (json!({ "core:metadata_only": true }), &none, sample.clone(), "has no samples"),
        (json!({}), &retuned, vec![0; 16], "different `core:frequency`"),
        (json!({}), &gapped, vec![0; 16], "samples missing"),
    ] {
        let (outcome, folder) = copied(global, captures.clone(), &data);
        outcome.ends(1, words);
        assert!(!folder.path("x.cf32").exists(), "{words}");
    }
}
