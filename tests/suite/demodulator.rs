//! `ofdm_demodulator`.

use serde_json::{Value, json};

use crate::support::*;

/// A loaded cell whose modulator has these keys, with a demodulator `back` behind it.
fn round_trip(cell: Value, modulator: Value, changes: Value) -> Value {
    let back = json!({ "back": { "type": "ofdm_demodulator", "inputs": ["ofdm"] } });
    merged(&loaded_cell(cell, 3, modulator, back), json!({ "blocks": changes }))
}

fn with_mbsfn() -> Value {
    json!({ "mbsfn": { "type": "mbsfn_rs_source" }, "mapper": { "inputs": ["crs", "sync", "mbsfn"] } })
}

fn uplink() -> Value {
    json!({
        "crs": null,
        "sync": null,
        "dmrs": { "type": "dmrs_generator", "prb_count": 5 },
        "mapper": { "inputs": ["dmrs"], "data": [{ "input": "qam", "with": "dmrs" }] },
        "ofdm": { "type": "scfdma_modulator" },
    })
}

#[test]
fn it_inverts_either_modulator_without_keys() {
    let cases = [
        (json!({ "n_prb": 25, "crs_ports": 2 }), json!({ "level_dbfs": -30, "window": 4 }), json!({})),
        (json!({ "n_prb": 110, "cp": "extended" }), json!({ "fft_size": 32768, "scale": 1 }), json!({})),
        (
            json!({ "n_prb": 15, "mbsfn_subframes": [1], "non_mbsfn_symbols": 1 }),
            json!({ "fft_size": 384 }),
            with_mbsfn(),
        ),
        (json!({ "n_prb": 6 }), json!({ "window": 4 }), uplink()),
        (json!({ "n_prb": 25, "cp": "extended" }), json!({}), uplink()),
    ];
    for (cell, modulator, changes) in cases {
        let flowgraph = round_trip(cell, modulator, changes);
        let (sent, received) = (samples(&flowgraph, "mapper"), samples(&flowgraph, "back"));
        assert_eq!(sent.len(), received.len());
        sent.iter().zip(&received).for_each(|(sent, received)| assert_samples(received, sent, 1e-5, &flowgraph));
    }
}

#[test]
fn keys_describe_the_samples_of_a_file() {
    let cases = [
        (json!({ "n_prb": 15, "mbsfn_subframes": [1] }), with_mbsfn(), json!({ "mixed_subframes": true })),
        (json!({ "n_prb": 15 }), uplink(), json!({ "link": "uplink", "prefix_share": 1 })),
    ];
    for (cell, changes, keys) in cases {
        let (folder, flowgraph) =
            (Folder::new(), round_trip(cell.clone(), json!({ "fft_size": 512, "level_dbfs": -20 }), changes));
        write_cf32(folder.path("a.cf32"), &samples(&flowgraph, "ofdm")[0]);
        let blocks = json!({
            "file": { "type": "file_source", "path": folder.path("a.cf32"), "sample_rate": 7.68e6 },
            "back": merged(&keys, json!({ "type": "ofdm_demodulator", "inputs": ["file"], "level_dbfs": -20 })),
        });
        let received = samples(&json!({ "cell": cell, "blocks": blocks }), "back");
        assert_samples(&received[0], &samples(&flowgraph, "mapper")[0], 1e-5, keys);
    }
}

#[test]
fn keys_that_contradict_the_input_are_refused() {
    let refused = |changes: Value| refusal(&round_trip(json!({}), json!({}), changes));
    assert_eq!(refused(json!({ "back": { "fft_size": 256 } })), "`fft_size` is 256, but the input is at 1.92 Msps");
    assert_eq!(
        refused(json!({ "back": { "link": "uplink" } })),
        "`link` is \"uplink\", but the samples are of the downlink"
    );
    assert!(refused(json!({ "back": { "inputs": ["mapper"] } })).contains("takes samples"));
    let resampled = merged(&filter_and_resampler(2.4e6), json!({ "back": { "inputs": ["resampler"] } }));
    assert_eq!(refused(resampled), "`inputs` are at 2.4 Msps, which no FFT for 72 subcarriers fits");
}
