//! From ports to antennas.

use lteflow::Complex32;
use serde_json::{Value, json};

use crate::support::*;

/// The grid of each antenna must be the sum of the ports with these weights.
fn check(signals: Value, keys: Value, weight: impl Fn(usize, usize) -> Complex32) {
    let flowgraph = subframe(&json!({ "crs_ports": 4 }), mapped(signals, keys.clone()), 1);
    let (by_port, by_antenna) = (&grids(&flowgraph)[0], samples(&flowgraph, "mapper"));
    assert_eq!(by_antenna.len(), keys["antennas"]);
    for (antenna, got) in by_antenna.iter().enumerate() {
        let mut expected = vec![Complex32::ZERO; 14 * 72];
        by_port
            .elements()
            .for_each(|element| expected[72 * element.l + element.k] += element.value * weight(element.port, antenna));
        assert_samples(got, &expected, 1e-6, format!("antenna {antenna} of {keys}"));
    }
}

#[test]
fn each_family_of_ports_is_mapped_to_the_antennas_from_its_first() {
    let downlink = json!({
        "crs": { "type": "crs_source" }, "prs": { "type": "prs_source", "config_index": 1, "prb_count": 2 },
        "csi": { "type": "csi_rs_source", "antenna_ports": 8 }, "ue": { "type": "ue_rs_source", "ports": [7, 9, 14] },
    });
    let uplink = json!({ "dmrs": { "type": "dmrs_generator", "layers": 2 }, "srs": { "type": "srs_source", "antenna_ports": 4 } });
    for (signals, firsts) in [(downlink, [0, 6, 7, 15]), (uplink, [10, 10, 20, 40])] {
        for antennas in [1, 2, 3, 9] {
            let number = |port: usize| port - firsts.into_iter().rfind(|&first| first <= port).unwrap();
            check(signals.clone(), json!({ "antennas": antennas }), |port, antenna| {
                f32::from(number(port) % antennas == antenna).into()
            });
        }
    }
}

#[test]
fn a_port_map_weights_a_signal_and_its_data() {
    let signals =
        json!({ "crs": { "type": "crs_source" }, "ue": { "type": "ue_rs_source" }, "qam": { "type": "qam_source" } });
    let keys = json!({ "antennas": 3, "port_map": { "7": [[0.5, 0], [0, 0], [0.25, -1]] }, "data": [{ "input": "qam", "with": "ue" }] });
    let beam = [Complex32::new(0.5, 0.0), Complex32::ZERO, Complex32::new(0.25, -1.0)];
    check(signals, keys, |port, antenna| if port == 7 { beam[antenna] } else { f32::from(port % 3 == antenna).into() });
}

#[test]
fn a_wrong_port_map_is_refused() {
    for (map, words) in [
        (json!({ "7": [[1, 0]] }), "1 weight"),
        (json!({ "47": [[1, 0], [1, 0]] }), "port 47"),
        (json!({ "7": [1, 0] }), "[re, im]"),
        (json!({ "x": [] }), "no number"),
    ] {
        let message = refusal(&subframe(
            &json!({}),
            mapped(json!({ "crs": { "type": "crs_source" } }), json!({ "antennas": 2, "port_map": map })),
            0,
        ));
        assert!(message.contains("`port_map`") && message.contains(words), "{message}");
    }
}

#[test]
fn a_mixed_subframe_has_a_gap_and_then_the_extended_prefix() {
    let modulated = |cp: &str, mixed: bool| {
        let signals = json!({ "signal": { "type": if mixed { "mbsfn_rs_source" } else { "crs_source" } } });
        let blocks =
            merged(&mapped(signals, json!({})), json!({ "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] } }));
        samples(
            &merged(&subframe(&json!({ "cp": cp, "mbsfn_subframes": [1] }), blocks, 0), json!({ "subframes": 3 })),
            "ofdm",
        )
        .remove(0)
    };
    // MBSFN RS does not depend on the cell's prefix, so it must lie where it does in an extended cell.
    assert_samples(&modulated("normal", true), &modulated("extended", true), 0.0, "MBSFN RS");
    assert_eq!(modulated("normal", false).len(), 3 * 1920);
}
