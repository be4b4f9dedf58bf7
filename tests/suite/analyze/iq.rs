//! The I/Q offset and imbalance.

use super::*;

#[track_caller]
fn assert_iq(result: &Analysis, expected: [f64; 3], case: impl std::fmt::Display) {
    let got = [result.iq_offset_dbc, result.iq_gain_db, result.iq_phase_deg].map(Option::unwrap);
    let is_near = |index: usize| (got[index] - expected[index]).abs() <= [0.2, 0.03, 0.2][index];
    assert!((0..3).all(is_near), "{case}: {got:?}, not {expected:?}");
}

fn power_db(samples: &[Complex32]) -> f64 {
    10.0 * (samples.iter().map(|sample| f64::from(sample.norm_sqr())).sum::<f64>() / samples.len() as f64).log10()
}

#[test]
fn impairments_read_back_before_and_behind_a_channel() {
    let short = json!({ "subframes": 20 });
    let uplink = json!({ "type": "dmrs_generator", "prb_start": 1, "prb_count": 4 });
    let two_ports = json!({ "subframes": 20, "cell": { "crs_ports": 2 }, "blocks": { "mapper": { "antennas": 2 } } });
    let flowgraphs = [
        downlink(short.clone()),
        downlink(two_ports),
        sparse(json!({ "type": "crs_source" }), short.clone()),
        sparse(uplink, short),
    ];
    for (index, flowgraph) in flowgraphs.iter().enumerate() {
        let level = power_db(&recording(flowgraph));
        for (is_transmitter, cfo_hz, [offset, gain, phase]) in
            [(true, 0, [-30.0, 0.5, 2.0]), (true, -4321, [-15.0, -1.0, 5.0]), (false, 2500, [6.0, 0.8, -6.0])]
        {
            let [to_faults, to_air, to_noise] =
                if is_transmitter { ["ofdm", "faults", "air"] } else { ["air", "ofdm", "faults"] };
            let impaired = json!({ "blocks": {
                "faults": { "type": "impairments", "inputs": [to_faults], "dc_dbc": offset, "reference_dbfs": level,
                    "iq_gain_db": gain, "iq_phase_deg": phase },
                "air": { "inputs": [to_air], "cfo_hz": cfo_hz, "delay_ns": 12_345 },
                "noise": { "inputs": [to_noise], "snr_db": 40 },
            }});
            let result = analysis(flowgraph, &recording(&merged(flowgraph, impaired)));
            assert_iq(&result, [offset, gain, phase], format!("flowgraph {index} at {cfo_hz} Hz"));
        }
    }
}

#[test]
fn the_usual_formula_reads_back_through_an_echo_and_clean_samples_have_no_faults() {
    let flowgraph = downlink(json!({ "subframes": 20 }));
    let clean = recording(&flowgraph);
    let result = analysis(&flowgraph, &clean);
    assert!(result.iq_offset_dbc < Some(-60.0), "{result:?}");
    assert_eq!([result.iq_gain_db, result.iq_phase_deg], [Some(0.0); 2]);

    // I is 1 dB stronger, and Q stands at 93 degrees to it.
    let (gain, q_axis) = (10f32.powf(0.05), Complex32::cis(93f32.to_radians()));
    let sent: Vec<_> = clean.iter().map(|x| gain * x.re + q_axis * x.im).collect();
    let echoed = sent.windows(4).map(|x| Complex32::new(0.3, 0.9) * x[3] + Complex32::new(0.3, -0.2) * x[0]);
    let echoed: Vec<_> = echoed.collect();
    let offset = Complex32::new(0.006, -0.008);
    let result = analysis(&flowgraph, &echoed.iter().map(|x| x + offset).collect::<Vec<_>>());
    assert_iq(&result, [-40.0 - power_db(&echoed), 1.0, 3.0], "an echo");
}

#[test]
fn unknown_data_gives_no_imbalance() {
    let short = json!({ "subframes": 10 });
    let result = analysis(&sparse(json!({ "type": "crs_source" }), short.clone()), &recording(&downlink(short)));
    assert!(result.start == Some(0) && result.iq_gain_db.or(result.iq_phase_deg).is_none(), "{result:?}");
}
