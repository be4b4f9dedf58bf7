//! Other programs' files, names and metadata. tests/outside/containers_check.py holds the bytes against those programs.

use std::io::Read;

use lteflow::Complex32;
use lteflow::analysis::SampleDecoder;
use lteflow::blocks::SampleFormat;
use serde_json::{Value, json};

use crate::support::*;

const COPY: &str = "[blocks]\nin = { type = 'file_source', path = 'in_1.92Msps.cf32' }\n\
    out = { type = 'file_sink', inputs = ['in'], path = 'out.cf32' }";

/// Samples that every format holds exactly.
fn pattern() -> Vec<Complex32> {
    (0..99).map(|index| Complex32::new((index % 3 - 1) as f32, (index / 3 % 3 - 1) as f32)).collect()
}

/// A folder whose `a.toml` copies the pattern.
fn copier() -> Folder {
    let folder = Folder::new();
    folder.write("a.toml", COPY);
    write_cf32(folder.path("in_1.92Msps.cf32"), &pattern());
    folder
}

/// Runs it with keys such as `in.path=x.wav`.
fn copy(folder: &Folder, keys: &str) -> Outcome {
    folder.run(&keys.split(' ').fold("run a.toml --json".into(), |line, key| format!("{line} --set blocks.{key}")))
}

/// The pattern in each kind of file that has a header, by name.
pub(crate) fn specimens() -> Vec<(&'static str, Vec<u8>)> {
    let folder = copier();
    for name in ["x.wav", "X.NPY", "x.mat", "x.wv", "x.sigmf-meta"] {
        copy(&folder, &format!("out.path={name}")).success();
    }
    let (mut tar, mut zip) = (tar::Builder::new(Vec::new()), zip::ZipWriter::new(std::io::Cursor::new(Vec::new())));
    for name in ["x.sigmf-data", "x.sigmf-meta"] {
        tar.append_path_with_name(folder.path(name), format!("x/{name}")).unwrap();
        zip.start_file(format!("x/{name}"), zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut zip, &folder.read(name)).unwrap();
    }
    let (tar, mat, level) = (tar.into_inner().unwrap(), folder.read("x.mat"), flate2::Compression::fast());
    let all = |from: &mut dyn Read| {
        let mut bytes = Vec::new();
        from.read_to_end(&mut bytes).map(|_| bytes).unwrap()
    };
    // The header and `sample_rate` take 208 bytes.
    let packed = all(&mut flate2::read::ZlibEncoder::new(&mat[208..], level));
    let packed_mat = [&mat[..208], &15u32.to_le_bytes(), &(packed.len() as u32).to_le_bytes(), &packed].concat();
    let (header, mut crc) =
        ([1_920_000u32, 806_000_000, 0, 0, 0, 16, 0].map(u32::to_le_bytes).concat(), flate2::Crc::new());
    crc.update(&header);
    let mut files = vec![
        ("x.sdriq", [&header[..], &crc.sum().to_le_bytes(), &folder.read("x.wav")[44..]].concat()),
        ("packed.mat", packed_mat),
        ("X.SIGMF.GZ", all(&mut flate2::read::GzEncoder::new(&tar[..], level))),
        ("x.sigmf.zip", zip.finish().unwrap().into_inner()),
        ("x.sigmf", tar),
    ];
    files.extend(["x.wav", "X.NPY", "x.mat", "x.wv"].map(|name| (name, folder.read(name))));
    files
}

pub(crate) fn decoded(name: &str, bytes: &[u8], piece: usize) -> lteflow::Result<(Vec<Complex32>, Option<f64>)> {
    let (mut decoder, mut samples) = (SampleDecoder::raw(name, None)?, Vec::new());
    for bytes in bytes.chunks(piece) {
        samples.extend(decoder.decode(bytes)?);
    }
    samples.extend(decoder.finish()?);
    Ok((samples, decoder.sample_rate()))
}

#[test]
fn every_container_is_read_by_the_source_and_the_decoder_unless_it_is_cut_short() {
    let folder = copier();
    for (name, bytes) in specimens() {
        let rate = (name != "X.NPY").then_some(1.92e6);
        folder.write(name, &bytes);
        let run = copy(&folder, &format!("in.path={name} in.skip=2 in.swap_iq=true")).success();
        let swapped: Vec<_> = pattern()[2..].iter().map(|sample| Complex32::new(sample.im, sample.re)).collect();
        assert_samples(&read_cf32(folder.path("out.cf32")), &swapped, 0.0, name);
        assert!(
            run.json()["sinks"]["out"]["sample_rate"].as_f64() == rate && !run.stderr.contains("warning"),
            "{name}"
        );
        for piece in [1, 7, 10_000] {
            assert_eq!(decoded(name, &bytes, piece).unwrap(), (pattern(), rate), "{name} in pieces of {piece}");
        }
        let cut = &bytes[..bytes.len() / 4 * 2 - 3];
        assert!(decoded(name, cut, 50).is_err(), "{name}");
        folder.write(name, cut);
        let (code, words) = if name == "x.wav" { (0, "is read to its end") } else { (1, name) };
        copy(&folder, &format!("in.path={name}")).ends(code, words);
    }
}

#[test]
fn raw_samples_under_any_name_open_with_a_format_and_a_warning() {
    let folder = copier();
    let names = "x.wav x.npy x.mat x.wv x.hex x.sdriq x.sigmf.gz x.iq.tar x.csv x.c16 x.CF64 x.uc8 alone.sigmf-data";
    for name in names.split(' ') {
        write_cf32(folder.path(name), &pattern());
        copy(&folder, &format!("in.path={name} in.format=cf32")).ends(0, "warning: ");
        assert_eq!(read_cf32(folder.path("out.cf32")), pattern(), "{name}");
    }
    copy(&folder, "in.path=x.wav").ends(1, "does not start like one");
    let mut decoder = SampleDecoder::raw("x.wav", Some(SampleFormat::Cf32)).unwrap();
    assert_eq!(decoder.decode(&folder.read("x.wav")).unwrap(), pattern());
    assert_eq!(decoder.warnings().len(), 1);
}

#[test]
fn a_container_is_never_taken_for_raw_samples() {
    let folder = copier();
    copy(&folder, "out.path=x.wav").success();
    folder.shell("cp x.wav x.iq; lteflow plot x.iq -o a.svg; grep -q '99 samples at 1.92 Msps' a.svg").success();
    folder.shell("cat x.wav | lteflow plot - --format ci16 -o a.svg").ends(1, "is a WAV file, not raw samples");
    copy(&folder, "in.path=x.wav in.format=cf32").ends(0, "is read as ci16: its header says so");
    assert_eq!(read_cf32(folder.path("out.cf32")), pattern());
}

#[test]
fn what_a_name_promises_and_cannot_get_is_refused() {
    let folder = copier();
    folder.write("norate.cf32", [0; 8]);
    for (keys, words) in [
        ("out.path=x.SIGMF", "a SigMF archive, which lteflow does not write"),
        ("out.path=x.sigmf.xz", "a SigMF archive"),
        ("out.path=x.iq.tar", "iq-tar"),
        ("out.path=x.sdriq", "does not write"),
        ("out.path=x.csv", "does not write"),
        ("out.path=x.s16", "needs a `format`"),
        ("out.path=x.c16 out.format=cf32", "its name says ci16"),
        ("out.path=x.wv out.format=cf32", "takes ci16"),
        ("out.path=x.sigmf-meta out.format=sc16q11", "a SigMF recording takes"),
        ("out.path=x.wav in.path=norate.cf32", "needs a sample rate"),
        ("out.path=x.wav in.path=norate.cf32 in.sample_rate=1000.5", "whole sample rate"),
        ("out.bits=12", "only for a name that ends in .hex"),
    ] {
        copy(&folder, keys).ends(2, words);
    }
    assert_eq!(folder.names(), ["a.toml", "in_1.92Msps.cf32", "norate.cf32"]);
    copy(&folder, "out.path=x_2Msps.cf32").ends(0, "says 2 Msps, but its samples are at 1.92 Msps");
}

#[test]
fn hex_has_a_word_of_twos_complement_for_each_sample() {
    let folder = copier();
    write_cf32(folder.path("in_1.92Msps.cf32"), &[Complex32::new(1.0, -1.0), Complex32::new(-0.25, 2.0)]);
    for (keys, text) in [
        ("", "7fff8001\ne0007fff\n"),
        (" out.bits=4", "79\ne7\n"),
        (" out.bits=10", "1ff201\n3801ff\n"),
        (" out.bits=32", "7fffffff80000001\ne00000007fffffff\n"),
    ] {
        copy(&folder, &format!("out.path=x.hex{keys}")).success();
        assert_eq!(String::from_utf8(folder.read("x.hex")).unwrap(), text);
    }
    copy(&folder, "in.path=x.hex in.format=cf32").ends(1, "does not read");
}

#[test]
fn a_name_tells_the_rate() {
    for (name, rate) in [
        ("hackrf_1815MHz_19.2Msps.ci8", Some(19.2e6)),
        ("LTE_1920KSPS.CU8", Some(1.92e6)),
        ("lte1p92_msps_a.cs8", Some(1.92e6)),
        ("cell_1_92Msps.cs8", None),
        ("cell_1_20Msps.cs8", Some(20e6)),
        ("x_1.92e6sps.cs8", Some(1.92e6)),
        ("gqrx_20250101_000000_806000000_1920000_fc.raw", Some(1.92e6)),
        ("qpsk_4sps.cf32", None),
        ("from_2Msps_to_4Msps.cf32", None),
        ("2Msps/x.cf32", None),
    ] {
        assert_eq!(SampleDecoder::raw(name, None).unwrap().sample_rate(), rate, "{name}");
    }
}

#[test]
fn metadata_is_read_as_tools_write_it_and_keys_overrule_it() {
    let folder = copier();
    write_cf32(folder.path("X.SIGMF-DATA"), &pattern());
    let good = r#""core:datatype": "cf32", "core:sample_rate": " 2e6", "core:num_channels": "1""#;
    let both = " in.format=cf32 in.sample_rate=2e6";
    for (global, keys, words) in [
        (format!(r#"{good}, "a:gain": NaN, "a:b": [-Infinity, 1e-5, true], "a:c": "\" NaN \\""#), "", ""),
        (format!(r#"{good}, "core:extensions": [{{ "name": "odd", "optional": false }}]"#), "", "extension \"odd\""),
        (r#""core:datatype": "rf32_le", "core:num_channels": 2, "core:sample_rate": 2e6"#.into(), "", "as I and Q"),
        (r#""core:datatype": "ci8", "core:sample_rate": 2e6"#.into(), both, "its metadata says ci8"),
        (r#""core:datatype": "cf32_le", "core:sample_rate": 2"#.into(), both, "is read at 2 Msps, as given"),
        (r#""core:datatype": "complex", "core:sample_rate": NaN"#.into(), both, "`core:sample_rate` is no number"),
        ("broken".into(), both, "read as raw cf32"),
    ] {
        let captures = r#"[{ "core:sample_start": "0", "core:frequency": NaN }]"#;
        folder.write("X.SIGMF-META", format!(r#"{{ "global": {{ {global} }}, "captures": {captures} }}"#));
        let run = copy(&folder, &format!("in.path=X.SIGMF-META{keys}"));
        run.ends(0, words);
        assert_eq!(run.stderr.contains("warning"), !words.is_empty(), "{global}");
        assert_eq!(run.json()["sinks"]["out"]["sample_rate"], 2e6);
        assert_eq!(read_cf32(folder.path("out.cf32")), pattern(), "{global}");
    }
}

/// Writes `x.sigmf-meta` with two captures, of which the second starts at `start`.
fn two_captures(folder: &Folder, rate: f64, start: u64, first: Value, second: Value) {
    let captures =
        [merged(&json!({ "core:sample_start": 0 }), first), merged(&json!({ "core:sample_start": start }), second)];
    let global = json!({ "core:datatype": "cf32_le", "core:sample_rate": rate });
    folder.write("x.sigmf-meta", json!({ "global": global, "captures": captures }).to_string());
}

#[test]
fn a_stretch_within_one_capture_is_read_and_a_break_is_named() {
    let folder = copier();
    write_cf32(folder.path("x.sigmf-data"), &pattern());
    let time = |text: &str| json!({ "core:datetime": text });
    for (first, second, cause) in [
        (json!({ "core:frequency": 1e9 }), json!({ "core:frequency": 2e9 }), "different `core:frequency`"),
        (json!({}), json!({ "sdrangel:sample_rate": 2000 }), "rate changes from 1000 to 2000"),
        (json!({}), json!({ "core:global_index": 41 }), "samples missing"),
        (time("2024-02-29T23:59:59.99Z"), time("2024-03-01T00:00:00.035Z"), "a gap of 0.005000 s"),
        (time("2024-02-29T23:59:59.99Z"), time("2024-03-01T01:00:00.030+01:00"), ""),
        (time("2024-12-31T23:59:59.000Z"), time("2025-01-01T00:00:00Z"), ""),
        (json!({ "core:frequency": 1e9 }), json!({ "core:global_index": 40 }), ""),
    ] {
        two_captures(&folder, 1e3, 40, first, second);
        folder.run("plot x.sigmf-meta -o a.svg").ends(0, cause);
        let shown = if cause.is_empty() { "99 samples" } else { "40 samples" };
        assert!(String::from_utf8(folder.read("a.svg")).unwrap().contains(shown), "{cause}");
        copy(&folder, "in.path=x.sigmf-meta").ends(i32::from(!cause.is_empty() && !cause.contains("gap")), cause);
        folder.run("run a.toml --set blocks.in.path=x.sigmf-meta --subframes 40").success();
        assert_eq!(read_cf32(folder.path("out.cf32")), pattern()[..40], "{cause}");
        copy(&folder, "in.path=x.sigmf-meta in.skip=40").success();
        assert_eq!(read_cf32(folder.path("out.cf32")), pattern()[40..], "{cause}");
    }
    two_captures(&folder, 1e3, 40, json!({ "core:frequency": 1e9 }), json!({ "core:frequency": 2e9 }));
    copy(&folder, "in.path=x.sigmf-meta in.skip=50 out.path=y.sigmf-meta").success();
    assert_eq!(folder.json("y.sigmf-meta")["captures"][0]["core:frequency"], 2e9);
}

#[test]
fn scan_passes_over_a_capture_that_is_too_short_for_a_frame() {
    let folder = Folder::with_shipped("prs");
    folder.run("run a.toml --subframes 10 --set cell.n_prb=6 --set blocks.out.path=cell.cf32").success();
    folder.write("x.sigmf-data", [vec![0x3c; 8 * 2000], folder.read("cell.cf32")].concat());
    two_captures(&folder, 3e6, 2000, json!({}), json!({ "sdrangel:sample_rate": 1.92e6 }));
    let run = folder.run("scan x.sigmf-meta --json");
    run.ends(0, "warning: `x.sigmf-meta` is read from sample 2000");
    assert_eq!([&run.json()["cells"][0]["id"], &run.json()["cells"][0]["frame_start"]], [301, 2000]);
}

#[test]
fn a_band_that_wraps_round_is_warned_of_and_annotated_within_the_recording() {
    let folder = Folder::new();
    let flowgraph = "subframes = 1\ncell.n_prb = 50\n[blocks]\ncrs.type = 'crs_source'\n\
        mapper = { type = 're_mapper', inputs = ['crs'] }\nofdm = { type = 'ofdm_modulator', inputs = ['mapper'] }\n\
        shift = { type = 'channel', inputs = ['ofdm'], cfo_hz = 6e6 }\n\
        out = { type = 'file_sink', inputs = ['shift'], path = 'x.sigmf-meta' }";
    folder.write("a.toml", flowgraph);
    folder.run("run a.toml").ends(0, "wraps round; an `fft_size` of 1408 fits");
    let burst = &folder.json("x.sigmf-meta")["annotations"][0];
    assert_eq!([&burst["core:freq_lower_edge"], &burst["core:freq_upper_edge"]], [-7.68e6, 7.68e6]);
    assert!(!folder.run("run a.toml --set blocks.ofdm.fft_size=1408").success().stderr.contains("warning"));
}
