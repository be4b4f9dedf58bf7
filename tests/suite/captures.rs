//! Against recordings of real transmitters, which cannot be shipped. `LTEFLOW_CAPTURES` names their folder.

use std::f64::consts::TAU;

use lteflow::Complex32;
use rustfft::FftPlanner;
use serde_json::{Value, json};

use crate::support::*;

/// One cell in a recording.
struct Capture {
    file: &'static str,
    fft_size: usize,
    id: usize,
    /// As many as the recording is wide enough for.
    n_prb: usize,
    frame_start: usize,
    cfo_hz: f64,
    /// The least coherence that the right cell has, on each of PSS, SSS and CRS.
    least: f32,
}

const ENB: Capture = Capture {
    file: "enb_6prb_1.92Msps.cf32",
    fft_size: 128,
    id: 1,
    n_prb: 6,
    frame_start: 0,
    cfo_hz: 0.0,
    least: 0.95,
};
const TWO_CELLS: Capture =
    Capture { file: "two_cells_739MHz_1.92Msps.cf32", id: 277, frame_start: 584, cfo_hz: 35.3e3, least: 0.8, ..ENB };
const CAPTURES: [Capture; 5] = [
    ENB,
    Capture { file: "two_port_1.92Msps.cf32", id: 150, least: 0.6, ..ENB },
    TWO_CELLS,
    Capture { id: 271, frame_start: 15770, least: 0.4, ..TWO_CELLS },
    Capture {
        file: "hackrf_1815MHz_19.2Msps.ci8",
        fft_size: 1280,
        id: 301,
        n_prb: 100,
        frame_start: 77640,
        cfo_hz: 14.3e3,
        least: 0.8,
    },
];

/// The path of one of the recordings.
pub(crate) fn path(file: &str) -> std::path::PathBuf {
    std::path::Path::new(&std::env::var_os("LTEFLOW_CAPTURES").expect("LTEFLOW_CAPTURES is not set")).join(file)
}

impl Capture {
    /// The values by subframe, l and k, for up to 20 subframes from the frame's start.
    fn demodulated(&self) -> Vec<Vec<Vec<Complex32>>> {
        let (size, half) = (self.fft_size, 6 * self.n_prb);
        let mut recording =
            samples(&json!({ "blocks": { "file": { "type": "file_source", "path": path(self.file) } } }), "file")
                .remove(0);
        for (n, sample) in recording.iter_mut().enumerate() {
            *sample *= Complex32::cis((-TAU * (self.cfo_hz * n as f64 / (15e3 * size as f64)).fract()) as f32);
        }
        let fft = FftPlanner::new().plan_fft_forward(size);
        let symbol = |subframe: &[Complex32], l: usize| {
            let start = l * size + (144 * (l + 1) + 16 * (l / 7 + 1)) * size / 2048;
            let mut bins = subframe[start..start + size].to_vec();
            fft.process(&mut bins);
            [&bins[size - half..], &bins[1..=half]].concat()
        };
        recording[self.frame_start..]
            .chunks_exact(15 * size)
            .take(20)
            .map(|subframe| (0..14).map(|l| symbol(subframe, l)).collect())
            .collect()
    }

    /// The coherence of neighbouring elements once the sequence of cell `id` is taken out, from 0 to 1.
    fn coherence(&self, received: &[Vec<Vec<Complex32>>], id: usize, kind: &str, symbols: &[usize]) -> f32 {
        let (mut sum, mut most) = (Complex32::ZERO, 0.0);
        for (t, subframe) in received.iter().enumerate() {
            let ours = sent(kind, &json!({ "id": id, "n_prb": self.n_prb }), &json!({}), t as u64);
            for &l in symbols {
                let channel: Vec<_> = ours
                    .range((0, l, 0)..(0, l + 1, 0))
                    .map(|(&(_, _, k), value)| subframe[l][k] * value.conj())
                    .collect();
                for product in channel.windows(2).map(|pair| pair[0] * pair[1].conj()) {
                    (sum, most) = (sum + product, most + product.norm());
                }
            }
        }
        sum.norm() / most
    }
}

#[test]
#[ignore = "needs LTEFLOW_CAPTURES"]
fn only_the_right_cell_correlates() {
    for capture in CAPTURES {
        let received = capture.demodulated();
        // A wrong PSS needs another id mod 3; a wrong CRS is hardest to tell on the same subcarriers.
        let signals = [
            ("PSS", "sync_source", &[6][..], [1, 2]),
            ("SSS", "sync_source", &[5], [33, 100]),
            ("CRS", "crs_source", &[0, 4, 7, 11], [12, 60]),
        ];
        for (name, kind, symbols, steps) in signals {
            let right = capture.coherence(&received, capture.id, kind, symbols);
            let wrong = steps.map(|step| capture.coherence(&received, capture.id + step, kind, symbols));
            assert!(
                right > capture.least && wrong.iter().all(|wrong| *wrong < 0.5 * right),
                "{name} of cell {}: {right} against {wrong:?}",
                capture.id
            );
        }
    }
}

#[test]
#[ignore = "needs LTEFLOW_CAPTURES"]
fn pbch_and_pcfich_are_those_of_a_real_base_station() {
    let (received, cell) = (ENB.demodulated(), json!({ "id": 1 }));
    let wrong_decisions = |kind: &str, keys: Value, sfn: usize, index: usize| {
        let (subframe, t) = (&received[index], (10 * sfn + index) as u64);
        let crs = sent("crs_source", &cell, &json!({}), t);
        let is_wrong = |(&(_, l, k), ours): (&(usize, usize, usize), &Complex32)| {
            let (&(_, crs_l, crs_k), pilot) =
                crs.iter().min_by_key(|((_, crs_l, crs_k), _)| crs_l.abs_diff(l) + 4 * crs_k.abs_diff(k)).unwrap();
            (subframe[l][k] * pilot / subframe[crs_l][crs_k] / ours).arg().abs() > std::f32::consts::FRAC_PI_4
        };
        let ours = sent(kind, &cell, &keys, t);
        (ours.iter().filter(|&element| is_wrong(element)).count(), ours.len())
    };
    assert_eq!(wrong_decisions("pbch_source", json!({ "phich_ng": "1" }), 656, 0), (0, 240));
    assert!(wrong_decisions("pbch_source", json!({ "phich_ng": "1" }), 660, 0).0 > 20);
    for index in 0..10 {
        assert_eq!(wrong_decisions("pcfich_source", json!({ "cfi": 3 }), 656, index), (0, 16), "subframe {index}");
        assert!(wrong_decisions("pcfich_source", json!({ "cfi": 2 }), 656, index).0 > 8, "subframe {index}");
    }
}
