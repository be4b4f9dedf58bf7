//! `lteflow plot`.

use lteflow::Complex32;

use crate::support::*;

#[test]
fn a_plot_is_a_png_from_a_recording_a_raw_file_or_a_pipe() {
    let folder = Folder::with_shipped("prs");
    folder.run("run a.toml --subframes 5").success();
    folder.run("plot prs.sigmf-meta -o a.png").success();
    assert!(folder.read("a.png").starts_with(b"\x89PNG"));
    folder.shell("cp prs.sigmf-data raw.cf32; lteflow plot raw.cf32 -o raw.png").success();
    // The same samples under the same name give the same picture, however they come.
    folder.shell("lteflow plot - --format cf32 --rate 15.36e6 -o file.png < raw.cf32").success();
    folder
        .shell("cat raw.cf32 raw.cf32 | lteflow plot - --format cf32 --rate 15.36e6 --samples 76800 -o - > pipe.png")
        .success();
    assert!(folder.read("file.png") == folder.read("pipe.png") && folder.read("file.png") != folder.read("raw.png"));
}

#[test]
fn a_plot_tells_the_levels_and_keeps_a_name_as_text() {
    let folder = Folder::new();
    for (samples, words) in [
        (vec![Complex32::new(0.0, 0.1); 5000], "5000 samples at 1 Msps, peak -20.0 dBFS, RMS -20.0 dBFS"),
        (vec![Complex32::ZERO; 5000], "all zero"),
        (vec![Complex32::ONE], "1 sample at"),
    ] {
        write_cf32(folder.path("<b>&.cf32"), &samples);
        folder.run("plot <b>&.cf32 --rate 1e6 -o a.svg").success();
        let svg = String::from_utf8(folder.read("a.svg")).unwrap();
        assert!(svg.contains("&lt;b&gt;&amp;.cf32: ") && svg.contains(words) && !svg.contains("NaN"), "{words}");
        assert!(["Spectrum", "Spectrogram", "Power", "CCDF"].iter().all(|title| svg.contains(&format!(">{title}<"))));
    }
}

#[test]
fn a_plot_that_cannot_be_made_says_why_and_replaces_nothing() {
    let folder = Folder::new();
    write_cf32(folder.path("a.cf32"), &[Complex32::ONE; 10]);
    write_cf32(folder.path("nan.cf32"), &[f32::NAN.into()]);
    ["empty.cf32", "a.bin", "a.png"].iter().for_each(|name| folder.write(name, ""));
    for (arguments, code, words) in [
        ("a.cf32 -o ./a.cf32", 2, "would write over"),
        ("a.cf32 -o a.png --channel 1", 2, "has 1 channel"),
        ("a.bin -o a.png", 2, "`--format` is needed"),
        ("a.cf32 --bandwidth 10", 2, "needs `--rate`"),
        ("a.cf32 --rate 1e6 --bandwidth 7", 2, "1.4, 3, 5, 10, 15 or 20"),
        ("a.cf32 --json -o -", 2, "cannot both"),
        ("empty.cf32 -o a.png", 1, "is empty"),
        ("nan.cf32 -o a.png", 1, "holds NaN"),
        ("a.cf32 -o no/a.png", 1, "cannot write"),
    ] {
        folder.run(&format!("plot {arguments}")).ends(code, words);
    }
    assert_eq!((folder.read("a.cf32").len(), folder.read("a.png").len()), (80, 0));
}

#[test]
fn leakage_is_that_of_tones_in_the_neighbours_filters() {
    const RATE: f64 = 23.04e6;
    // 6.92 MHz is the half-power point of the UTRA filter at 5 MHz, and inside the E-UTRA one.
    let tones = [(-1e6, 0.1), (2e6, 0.1), (-5e6, 1e-3), (6.92e6, 1e-4)];
    let sample = |n: usize| -> Complex32 {
        let angle = |hertz: f64| (std::f64::consts::TAU * (hertz * n as f64 / RATE).fract()) as f32;
        tones.iter().map(|&(hertz, size)| Complex32::from_polar(size, angle(hertz))).sum()
    };
    let folder = Folder::new();
    write_cf32(folder.path("a.cf32"), &(0..46_080).map(sample).collect::<Vec<_>>());
    let outcome = folder.run("plot a.cf32 --rate 23.04e6 --bandwidth 5 --json");
    outcome.ends(0, "to show every neighbour takes 24.6848 Msps");
    let figures = outcome.json();
    for (field, expected, tolerance) in [
        ("/rms_dbfs", -16.99, 0.01),
        ("/papr_db", 3.05, 0.02),
        ("/ccdf/0/level_db", 2.90, 0.03),
        ("/occupied_bandwidth_hz", 3e6, 2e4),
        ("/aclr_db/0/value", 43.01, 0.01),
        ("/aclr_db/1/value", 63.01, 0.01),
        ("/aclr_db/5/value", 66.02, 0.02),
    ] {
        let value = figures.pointer(field).unwrap().as_f64().unwrap();
        assert!((value - expected).abs() < tolerance, "{field} is {value}, not {expected}");
    }
    let verdicts: Vec<_> = figures["aclr_db"].as_array().unwrap().iter().map(|one| one["pass"].as_bool()).collect();
    assert_eq!(verdicts, [Some(false), Some(true), None, None].repeat(2));
    assert!(figures["ccdf"][5]["level_db"].is_null());

    let short = folder.run("plot a.cf32 --rate 23.04e6 --bandwidth 5 --samples 100 --json");
    short.ends(0, "too short");
    assert!(short.json()["aclr_db"][0]["value"].is_null() && short.json()["occupied_bandwidth_hz"].is_null());
}
