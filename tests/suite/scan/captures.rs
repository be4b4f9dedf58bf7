//! Against recordings of real transmitters.

use lteflow::analysis::scan_file;
use lteflow::blocks::FileSourceSettings;
use lteflow::{CyclicPrefix, Duplex};
use serde_json::json;

use crate::captures::path;

/// A recording's strongest cells, in order: (id, PRBs, ports, frame start, carrier offset).
type Known = &'static [(usize, usize, usize, u64, f64)];

#[test]
#[ignore = "needs LTEFLOW_CAPTURES"]
fn every_known_cell_is_found() {
    let recordings: [(&str, f64, Option<usize>, Known); 4] = [
        ("enb_6prb_1.92Msps.cf32", 1.92e6, Some(656), &[(1, 6, 1, 0, 0.0)]),
        ("two_port_1.92Msps.cf32", 1.92e6, Some(28), &[(150, 50, 2, 0, 0.0)]),
        ("two_cells_739MHz_1.92Msps.cf32", 1.92e6, None, &[(277, 50, 2, 584, 35.3e3), (271, 50, 2, 15770, 35.3e3)]),
        ("hackrf_1815MHz_19.2Msps.ci8", 19.2e6, None, &[(301, 100, 2, 77640, 14.3e3)]),
    ];
    for (file, rate, sfn, known) in recordings {
        let cells = scan_file(&FileSourceSettings::default().path(path(file)).sample_rate(rate), 0).unwrap();
        // The air holds more cells than were known. The two recordings with a known SFN are not off the air.
        assert!(
            if sfn.is_some() { cells.len() == 1 && cells[0].sfn == sfn } else { cells.len() >= known.len() },
            "{cells:?}"
        );
        for (cell, &(id, n_prb, ports, start, cfo_hz)) in cells.iter().zip(known) {
            let expected = (id, Duplex::Fdd, CyclicPrefix::Normal, Some(n_prb), Some(ports));
            assert_eq!((cell.id, cell.duplex, cell.cp, cell.n_prb, cell.crs_ports), expected, "{file}");
            assert!(cell.frame_start.abs_diff(start) <= 5 && (cell.cfo_hz - cfo_hz).abs() < 300.0, "{file}: {cell:?}");
        }
        assert!(cells.iter().all(|cell| (cell.cfo_hz - cells[0].cfo_hz).abs() < 100.0), "{file}: {cells:?}");
    }
}

/// As srsRAN's receiver reads them.
#[test]
#[ignore = "needs LTEFLOW_CAPTURES"]
fn sib1_is_read_off_the_air() {
    let recordings = [
        ("enb_6prb_1.92Msps.cf32", 1.92e6, (656, 3, "6040040300011a2d4018028180420c800000"), ("001", 1, 27_448_321, 7)),
        (
            "hackrf_1815MHz_19.2Msps.ci8",
            19.2e6,
            (14, 1, "48481803247c2bffd02810210081044c43250b900000"),
            ("206", 9340, 46_136_578, 3),
        ),
    ];
    for (file, rate, (sfn, cfi, hex), (mcc, tac, identity, band)) in recordings {
        let cell = json!(scan_file(&FileSourceSettings::default().path(path(file)).sample_rate(rate), 0).unwrap()[0]);
        let expected = json!({
            "sfn": sfn, "cfi": cfi, "hex": hex, "plmns": [{ "mcc": mcc, "mnc": "01" }], "tac": tac,
            "cell_identity": identity, "band": band, "barred": false, "tdd_config": null, "special_subframe": null,
        });
        assert_eq!((&cell["phich_ng"], &cell["sib1"]), (&json!("1"), &expected), "{file}");
    }
}
