//! Against the double-precision reference.

use serde_json::{Value, json};

use super::{cases, listed, time};
use crate::support::{assert_places, block, grids, refusal, sent, subframe};

fn alone(case: &Value) -> Value {
    subframe(&case["cell"], json!({ "signal": block(case["type"].as_str().unwrap(), &case["params"]) }), time(case))
}

macro_rules! match_the_reference {
    ($($kind:ident),*) => {$(
        #[test]
        fn $kind() {
            for (name, case) in cases(concat!("model/", stringify!($kind))) {
                assert_places(&sent(stringify!($kind), &case["cell"], &case["params"], time(&case)), &listed(&case, 0), 1e-5, name);
            }
        }
    )*};
}

match_the_reference!(crs_source, sync_source, prs_source, rss_source, csi_rs_source, ue_rs_source, mbsfn_rs_source);
match_the_reference!(dmrs_generator, sub_prb_dmrs_generator, srs_source);

#[test]
fn zero_power_csi_rs_reserves_and_sends_nothing() {
    for (name, case) in cases("model/zero_power") {
        let grid = &grids(&alone(&case))[0];
        assert_eq!(json!(grid.reserved().collect::<Vec<_>>()), case["reserved"], "{name}");
        assert_eq!(grid.elements().count(), 0, "{name}");
    }
}

#[test]
fn invalid_settings_are_refused_by_a_key() {
    // Where the fault is that a key is missing, the message names that one.
    let missing = [("hopping with more than 6 PRBs", "prb_count"), ("second resource missing", "extra_configs")];
    for (name, case) in cases("model/invalid") {
        let message = refusal(&alone(&case));
        let own = case["params"].as_object().filter(|keys| !keys.is_empty()).or(case["cell"].as_object()).unwrap();
        let key = missing.iter().find(|(why, _)| case["why"] == *why).map(|&(_, key)| key);
        let is_named = |key: &str| message.contains(&format!("`{key}`"));
        assert!(key.map_or_else(|| own.keys().any(|key| is_named(key)), is_named), "{name}: {message}");
    }
}
