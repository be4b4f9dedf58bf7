//! `test_model_source`. Its elements are checked in `vectors::channels`.

use serde_json::json;

use super::{changed, grids_of, printed, rows};
use crate::support::*;

#[test]
fn every_model_has_the_symbol_power_of_its_table() {
    for duplex in ["fdd", "tdd"] {
        let text = printed(&format!("e-tm1.1 --duplex {duplex}"));
        for row in rows(include_str!("../../../src/phy/downlink/test_model/models.csv")) {
            let mut grids = grids_of(&text, &[("blocks.model.model", row["model"]), ("cell.n_prb", row["n_prb"])]);
            grids.retain(|grid| grid.format().cell().is_downlink(grid.time()));
            let in_symbol_3 = grids.iter().flat_map(|grid| grid.elements().filter(|element| element.l == 3));
            let energy: f64 = in_symbol_3.map(|element| f64::from(element.value.norm_sqr())).sum();
            let got = 10.0 * (energy / grids.len() as f64).log10();
            let expected: f64 = row[format!("ostp_db_{duplex}").as_str()].parse().unwrap();
            assert!((got - expected).abs() < 0.001, "{duplex}, {row:?}: {got}");
        }
    }
}

#[test]
fn omitted_parts_leave_the_rest_where_it_was() {
    let (text, parts) =
        (printed("e-tm3.2 --bandwidth 3"), ["crs", "sync", "pbch", "pcfich", "phich", "pdcch", "pdsch"]);
    let mut joined = Places::new();
    for kept in parts {
        let others = json!(parts.iter().filter(|part| **part != kept).collect::<Vec<_>>()).to_string();
        let own = places(&grids_of(&text, &[("blocks.model.omit", &others)])[0]);
        assert!(!own.is_empty() && own.keys().all(|place| !joined.contains_key(place)), "{kept}");
        joined.extend(own);
    }
    assert_places(&joined, &places(&grids_of(&text, &[])[0]), 0.0, "all parts");
}

#[test]
fn a_block_that_meets_a_part_which_is_not_omitted_is_warned_of() {
    let text = printed("e-tm1.1 --bandwidth 1.4").replace("[\"model\"]", "[\"model\", \"crs\"]")
        + "[blocks.crs]\ntype = 'crs_source'\n";
    assert!(changed(&text, &[]).unwrap().warnings().iter().any(|warning| warning.contains("meet")));
    assert!(changed(&text, &[("blocks.model.omit", "['crs']")]).unwrap().warnings().is_empty());
}

#[test]
fn a_cell_that_has_no_model_is_refused_by_its_key() {
    let text = printed("e-tm2 --duplex tdd");
    let keys = [
        ("n_prb", "30"),
        ("crs_ports", "2"),
        ("mbsfn_subframes", "[8]"),
        ("tdd_config", "1"),
        ("special_subframe", "7"),
    ];
    for (key, value) in keys {
        let error = changed(&text, &[(&format!("cell.{key}"), value)]).unwrap_err();
        assert!(error.message().contains(&format!("`{key}`")), "{error}");
    }
    assert!(changed(&printed("e-tm2"), &[("cell.cp", "extended")]).unwrap_err().message().contains("`cp`"));
}
