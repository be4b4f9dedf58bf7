//! `loop = true`.

use serde_json::{Value, json};

use crate::support::*;

fn looped(flowgraph: &Value) -> Value {
    merged(flowgraph, json!({ "loop": true }))
}

#[test]
fn a_looped_file_played_twice_equals_a_continuous_run_of_the_repeated_grid() {
    // The widest cell makes the loop too long to wait in memory.
    for (n_prb, subframes, window, rate) in
        [(6, 1, 5, 2e6), (6, 10, 4, 2.001e6), (25, 3, 0, 6.25e6), (100, 10, 8, 25e6)]
    {
        let folder = Folder::new();
        let once =
            loaded_cell(json!({ "n_prb": n_prb }), subframes, json!({ "window": window }), filter_and_resampler(rate));
        write_cf32(folder.path("grid.cf32"), &samples(&once, "mapper")[0]);
        let grid = json!({ "type": "file_source", "path": folder.path("grid.cf32"), "repeat": true });
        let blocks = json!({ "crs": null, "sync": null, "qam": null, "mapper": null, "grid": grid, "ofdm": { "inputs": ["grid"] } });
        let continuous = merged(&once, json!({ "subframes": 4 * subframes, "blocks": blocks }));
        for block in ["ofdm", "filter", "resampler"] {
            let file = samples(&looped(&once), block).remove(0);
            let expected = &samples(&continuous, block)[0][file.len()..3 * file.len()];
            assert_samples(
                &file.repeat(2),
                expected,
                1e-5,
                format!("`{block}` at {n_prb} PRBs, {subframes} subframes"),
            );
        }
    }
}

#[test]
fn a_looped_channel_brings_what_it_delays_past_the_end_in_at_the_start() {
    for (delay_ns, profile) in [(300.0, "none"), (-40_000.0, "none"), (1_400_123.0, "none"), (0.0, "etu")] {
        let channel =
            json!({ "type": "channel", "inputs": ["ofdm"], "delay_ns": delay_ns, "profile": profile, "doppler_hz": 0 });
        let folder = Folder::new();
        write_cf32(folder.path("in.cf32"), &samples(&loaded_cell(json!({}), 2, json!({}), json!({})), "ofdm")[0]);
        let file =
            json!({ "type": "file_source", "path": folder.path("in.cf32"), "sample_rate": 1.92e6, "repeat": true });
        let continuous = json!({ "subframes": 6, "blocks": { "ofdm": file, "channel": channel } });
        let once = merged(&continuous, json!({ "subframes": 2 }));
        let expected = &samples(&continuous, "channel")[0][3840..2 * 3840];
        assert_samples(&samples(&looped(&once), "channel")[0], expected, 1e-5, &channel);
    }
}

#[test]
fn a_loop_that_is_shorter_than_its_filter_wraps_round_many_times() {
    let folder = Folder::new();
    write_cf32(folder.path("in.cf32"), &[1.0.into(); 3]);
    let blocks = json!({
        "file": { "type": "file_source", "path": folder.path("in.cf32"), "sample_rate": 7.68e6 },
        "filter": { "type": "channel_filter", "inputs": ["file"] },
    });
    let got = samples(&json!({ "subframes": 1, "loop": true, "blocks": blocks }), "filter");
    assert_samples(&got[0], &[1.0.into(); 3], 1e-5, "a constant");
}

#[test]
fn a_looped_stream_can_meet_one_that_needs_no_wrapping() {
    let more = merged(&filter_and_resampler(1.92e6), json!({ "sum": { "type": "add", "inputs": ["ofdm", "filter"] } }));
    let flowgraph = looped(&loaded_cell(json!({}), 200, json!({}), more));
    let [ofdm, filter, sum] = ["ofdm", "filter", "sum"].map(|block| samples(&flowgraph, block).remove(0));
    assert_samples(&sum, &ofdm.iter().zip(filter).map(|(one, other)| one + other).collect::<Vec<_>>(), 0.0, "the sum");
}

#[test]
fn a_loop_of_no_whole_number_of_samples_is_warned_of() {
    let flowgraph = looped(&loaded_cell(json!({}), 10, json!({}), filter_and_resampler(10e6 / 3.0)));
    assert!(load(&flowgraph).unwrap().warnings().concat().contains("33333.33 samples, so it has a seam"));
}
