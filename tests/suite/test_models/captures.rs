//! Against the files of other generators. `LTEFLOW_CAPTURES` names their folder.

use lteflow::Complex32;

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
