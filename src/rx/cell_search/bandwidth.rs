//! A cell's bandwidth from the reach of its CRS, for test models whose PBCH is all zeros.

use num_complex::Complex32;

use super::cancel::Measurement;
use super::front_end::RATE;
use crate::dsp::tuner::{energy, phasors};
use crate::phy::cell::Cell;
use crate::phy::downlink::crs;
use crate::phy::downlink::pbch::BANDWIDTHS;
use crate::phy::waveform::SUBCARRIER_SPACING;

/// The pilots that are tested on either side of a band's edge.
const PILOTS: isize = 3;
/// The correlation, in standard deviations of noise, above which pilots count as present.
const PRESENT: f64 = 4.0;

/// The strongest 10 ms of a stretch, on the whole recorded band.
#[derive(Clone, Default)]
pub(super) struct Excerpt {
    rate: f64,
    samples: Vec<Complex32>,
    /// The number of its first sample in the stretch.
    first: usize,
    energy: f64,
    /// The piece that is being gathered, and the samples before it.
    next: Vec<Complex32>,
    passed: usize,
}

impl Excerpt {
    pub(super) fn new(rate: f64) -> Self {
        Self { rate, ..Self::default() }
    }

    pub(super) fn push(&mut self, mut samples: &[Complex32]) {
        let len = ((self.rate / 100.0) as usize).min(1 << 20);
        while !samples.is_empty() {
            let (now, later) = samples.split_at(samples.len().min(len - self.next.len()));
            self.next.extend(now);
            samples = later;
            if self.next.len() == len {
                self.end_piece();
            }
        }
    }

    pub(super) fn end_piece(&mut self) {
        let (energy, len) = (energy(&self.next), self.next.len());
        if energy > 1.5 * self.energy {
            std::mem::swap(&mut self.samples, &mut self.next);
            (self.first, self.energy) = (self.passed, energy);
        }
        self.passed += len;
        self.next.clear();
    }

    /// The PRBs of a cell whose carrier lies at `cfo_hz`. None if the recording does not show the edge of its band.
    pub(super) fn bandwidth(&self, cell: &Measurement, cfo_hz: f64, is_mirrored: bool) -> Option<usize> {
        let widest = Cell::new(cell.track.cell.settings().clone().n_prb(100)).ok()?;
        for n_prb in BANDWIDTHS {
            let edge = n_prb as isize;
            let [inside, outside] =
                [edge - PILOTS, edge].map(|from| self.correlation(cell, &widest, cfo_hz, is_mirrored, from));
            match outside {
                Some(outside) if outside > PRESENT => {}
                Some(outside) => return (inside? > PRESENT.max(2.0 * outside)).then_some(n_prb),
                None => return (n_prb == 100 && inside? > PRESENT).then_some(n_prb),
            }
        }
        None
    }

    /// How alike neighbouring pilots of port 0 are, from pilot `from` outwards on both sides of the carrier.
    fn correlation(
        &self,
        cell: &Measurement,
        widest: &Cell,
        cfo_hz: f64,
        is_mirrored: bool,
        from: isize,
    ) -> Option<f64> {
        let (points, sign) = (self.rate / SUBCARRIER_SPACING, if is_mirrored { -1.0 } else { 1.0 });
        let carrier = sign * cfo_hz / SUBCARRIER_SPACING;
        let is_recorded = |side: f64| (carrier + side * (6 * (from + PILOTS)) as f64).abs() < 0.49 * points;
        let sides = [(-1.0, -from - PILOTS), (1.0, from)].into_iter().filter(|&(side, _)| is_recorded(side));
        let (mut sum, mut pairs) = (0.0, 0.0f64);
        for pilot in cell.pilots.first().filter(|_| from + PILOTS <= 100)? {
            let body = cell.track.body(pilot.symbol) * self.rate / RATE - self.first as f64;
            let start = (body - points / 32.0).round();
            let window = self.samples.get(start as usize..).and_then(|rest| rest.get(..points.round() as usize));
            let Some(window) = window.filter(|_| start >= 0.0) else { continue };
            let (t, l) = cell.track.place(pilot.symbol);
            let sent: Vec<Complex32> = crs::sequence(widest, t, l).take(200).collect();
            let channel = |m: isize| {
                let frequency = (6 * m + pilot.first as isize + isize::from(m >= 0)) as f64;
                let turns = phasors(-frequency * (start - body) / points, -(frequency + carrier) / points);
                let oriented = window.iter().map(|sample| Complex32::new(sample.re, sign as f32 * sample.im));
                let value: Complex32 = oriented.zip(turns).map(|(sample, turn)| sample * turn).sum();
                value.arg() - sent[(100 + m) as usize].arg()
            };
            for (_, lowest) in sides.clone() {
                let phases: Vec<f32> = (lowest..lowest + PILOTS).map(channel).collect();
                sum += phases.windows(2).map(|pair| f64::from((pair[1] - pair[0]).cos())).sum::<f64>();
                pairs += (PILOTS - 1) as f64;
            }
        }
        (pairs > 0.0).then(|| sum / (pairs / 2.0).sqrt())
    }
}
