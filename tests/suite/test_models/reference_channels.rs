//! `rmc`, against the payload and channel bits that TS 36.101 prints.

use std::collections::{BTreeMap, BTreeSet};

use super::{changed, grids_of, printed, rows};
use crate::support::*;

type Row = BTreeMap<&'static str, &'static str>;

/// The rows of each form of each channel, by its arguments to `lteflow new`.
fn forms() -> BTreeMap<String, Vec<Row>> {
    let mut forms = BTreeMap::<_, Vec<_>>::new();
    for row in rows(include_str!("../../../src/phy/downlink/pdsch/rmc.csv")) {
        let arguments = format!("{} --bandwidth {} --duplex {}", row["name"], row["bandwidth"], row["duplex"]);
        forms.entry(arguments).or_default().push(row);
    }
    forms
}

fn row_of(rows: &[Row], subframe: usize) -> Option<&Row> {
    rows.iter().find(|row| row["subframes"].split(' ').any(|own| own.parse() == Ok(subframe)))
}

#[test]
fn every_subframe_has_the_channel_bits_of_the_standard() {
    for (arguments, rows) in forms() {
        for (subframe, grid) in grids_of(&printed(&arguments), &[("subframes", "10")]).iter().enumerate() {
            let Some(row) = row_of(&rows, subframe) else {
                assert!(grid.elements().all(|element| grid.owners()[element.owner].name != "pdsch"), "{arguments}");
                continue;
            };
            let own = grid.elements().filter(|element| grid.owners()[element.owner].name == "pdsch");
            let control: usize = row["control_symbols"].parse().unwrap();
            let places: BTreeSet<_> = own.filter(|own| own.l >= control).map(|own| (own.l, own.k)).collect();
            let order = BTreeMap::from([("qpsk", 2), ("16qam", 4), ("64qam", 6)])[row["modulation"]];
            assert_eq!((order * places.len()).to_string(), row["channel_bits"], "{arguments}, subframe {subframe}");
        }
    }
}

/// Zeros are expected, and one bit of each byte is sent as a one. So the bit errors tell the size.
#[test]
fn payloads_have_the_size_of_the_standard_and_decode() {
    for (arguments, rows) in forms().into_iter().filter(|(_, rows)| ["6", "15"].contains(&rows[0]["n_prb"])) {
        let folder = Folder::with_shipped(&arguments);
        let run = "run a.toml --subframes 10 --set blocks.pdsch.payload_hex=\"01\" --set blocks.out.path=a.cf32";
        let channels = folder.run(&format!("{run} --json")).success().json()["sinks"]["out"]["channels"].take();
        let interleaved = read_cf32(folder.path("a.cf32"));
        let sum: Vec<_> = interleaved.chunks(channels.as_u64().unwrap() as usize).map(|own| own.iter().sum()).collect();
        let zeros =
            changed(&printed(&arguments), &[("subframes", "10"), ("blocks.pdsch.payload_hex", "'00'")]).unwrap();
        let analysis = lteflow::analysis::analyze(&zeros, &[&sum], 100.0 * sum.len() as f64).unwrap();
        let counts = analysis.signals.iter().find_map(|signal| signal.decoded).unwrap();
        let sizes = (0..10).filter_map(|subframe| row_of(&rows, subframe)?["payload_bits"].parse::<u64>().ok());
        assert_eq!((counts.blocks, 8 * counts.bit_errors), (sizes.clone().count() as u64, sizes.sum()), "{arguments}");
    }
}

#[test]
fn another_cell_and_the_keys_that_a_channel_sets_are_refused() {
    let text = printed("r.3 --duplex tdd");
    let of_cell = [
        ("n_prb", "25"),
        ("crs_ports", "2"),
        ("cfi", "1"),
        ("cp", "extended"),
        ("tdd_config", "2"),
        ("special_subframe", "7"),
    ];
    let own = [
        ("mcs", "0"),
        ("mcs_table", "64qam"),
        ("prb_count", "50"),
        ("prbs", "[0]"),
        ("subframes", "[0]"),
        ("rv_sequence", "[0, 2]"),
    ];
    for (table, keys) in [("cell", of_cell), ("blocks.pdsch", own)] {
        for (key, value) in keys {
            let error = changed(&text, &[(&format!("{table}.{key}"), value)]).unwrap_err();
            assert!(error.message().contains(&format!("`{key}`")), "{error}");
        }
    }
}

#[test]
fn the_commented_blocks_work() {
    for arguments in ["r.0", "r.12 --duplex tdd"] {
        let text = printed(arguments).replace("# sib", "sib").replace("# ocng", "ocng").replace("# data", "data");
        let folder = Folder::new();
        folder.write("a.toml", text.replace("\"pdsch\"]", "\"pdsch\", \"sib\"]"));
        folder.run("run a.toml").success();
    }
}
