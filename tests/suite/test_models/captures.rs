//! Against the files of other generators. `LTEFLOW_CAPTURES` names their folder.

use lteflow::Complex32;
use lteflow::analysis::{Aclr, TransmitterTest, measure_transmitter_file};
use lteflow::blocks::FileSourceSettings;

use crate::support::*;

fn capture(name: &str) -> std::path::PathBuf {
    std::path::Path::new(&std::env::var_os("LTEFLOW_CAPTURES").expect("set LTEFLOW_CAPTURES")).join(name)
}

#[test]
#[ignore = "needs LTEFLOW_CAPTURES"]
fn the_samples_equal_those_of_matlab() {
    let folder = Folder::with_shipped("e-tm1.1 --bandwidth 5");
    folder.run("run a.toml --set blocks.out.path=a.cf32").success();
    let (ours, theirs) = (read_cf32(folder.path("a.cf32")), read_cf32(capture("e-tm1.1_5MHz_7.68Msps.cf32")));
    let product =
        |other: &[Complex32]| ours.iter().zip(other).map(|(own, other)| own.conj() * other).sum::<Complex32>();
    let gain = product(&theirs) / product(&ours);
    assert_samples(&ours.iter().map(|sample| sample * gain).collect::<Vec<_>>(), &theirs, 1e-4, "E-TM1.1");
}

/// The figures come from a separate, model-written analyser.
#[test]
#[ignore = "needs LTEFLOW_CAPTURES"]
fn their_files_measure_as_another_analyser_has_it() {
    let files = [
        ("e-tm1.1_5MHz_7.68Msps.cf32", 5.0, [0.0, -36.20, -11.43, 4.48], None),
        ("e-tm1.1_20MHz_cfr_61.44Msps.ci16", 20.0, [3.77, -41.31, -10.52, 17.84], Some(92.9)),
    ];
    for (name, bandwidth, expected, aclr_db) in files {
        let (test, file) =
            (TransmitterTest::default().bandwidth(bandwidth), FileSourceSettings::default().path(capture(name)));
        let report = measure_transmitter_file(&test, &file, 0, None).unwrap();
        let megahertz = report.occupied_bandwidth_hz.value.map(|hertz| hertz / 1e6);
        let got = [report.evm_percent.value, report.rs_power_dbfs.value, report.symbol_power_dbfs.value, megahertz];
        assert!(got.iter().zip(expected).all(|(got, expected)| (got.unwrap() - expected).abs() < 0.03), "{report:?}");
        let is_near =
            |own: &Aclr| own.value.zip(aclr_db).map_or(own.value == aclr_db, |(got, db)| (got - db).abs() < 0.3);
        assert!(report.pass && report.aclr_db[..2].iter().all(is_near), "{report:?}");
    }
}
