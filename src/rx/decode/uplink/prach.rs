//! Detecting random access preambles as a base station does: all 64 of the cell, each in its zone of delays.

use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use rustfft::Fft;

use crate::dsp::fft;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::peak::{best, maximise, outwards};
use crate::dsp::statistics::threshold;
use crate::dsp::tuner::{energy, phasors};
use crate::phy::uplink::prach::Prach;
use crate::phy::uplink::prach::shifts::{RestrictedSet, Sequence, doppler_shift};

/// How often noise may pass for a preamble in one opportunity: a tenth of the limit of TS 36.104 8.4.1.
const FALSE_ALARMS: f64 = 1e-4;
/// The weakest peak that counts beside the strongest: −25 dB.
const RANGE: f64 = 3e-3;
/// Preambles, their echoes and their Doppler aliases in one opportunity.
const MAX_PEAKS: usize = 48;

/// A preamble in one opportunity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Detection {
    pub(crate) index: usize,
    /// Of its strongest path, in samples.
    pub(crate) delay: f64,
    /// Over all antennas, relative to that of [`Prach::spectrum`].
    pub(crate) power: f64,
}

struct Root {
    root: usize,
    /// d_u.
    alias: f64,
    /// With a magnitude of 1.
    spectrum: Vec<Complex32>,
}

/// A peak of the correlation with one root, at a lag in elements of the sequence.
#[derive(Clone, Copy)]
struct Peak {
    root: usize,
    lag: f64,
    height: f64,
}

pub(crate) struct PreambleDetector<'a> {
    prach: &'a Prach,
    roots: Vec<Root>,
    /// Over one sequence, and from its subcarriers to the lags.
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
}

impl<'a> PreambleDetector<'a> {
    /// For samples at 15 kHz times `fft_size`. It may be told to look for the block's own root alone.
    pub(crate) fn new(prach: &'a Prach, fft_size: usize, is_own_only: bool) -> Self {
        let mut roots: Vec<usize> = prach.sequences.iter().map(|sequence| sequence.root).collect();
        roots.dedup();
        roots.retain(|&root| !is_own_only || root == prach.own().root);
        let describe = |root: usize| Root {
            root,
            alias: doppler_shift(root, prach.length()) as f64,
            spectrum: prach.spectrum(Sequence { root, shift: 0 }).iter().map(|value| value / value.norm()).collect(),
        };
        let mut planner = fft::planner();
        Self {
            prach,
            roots: roots.into_iter().map(describe).collect(),
            forward: planner.plan_fft_forward(prach.density() * fft_size),
            inverse: planner.plan_fft_inverse((2 * prach.length()).next_power_of_two()),
        }
    }

    /// The samples of one element of the sequence, about 1 µs.
    pub(crate) fn chip(&self) -> f64 {
        self.forward.len() as f64 / self.prach.length() as f64
    }

    /// The samples that [`detect`](Self::detect) takes.
    pub(crate) fn window(&self) -> usize {
        self.forward.len() * self.prach.shape().1
    }

    /// The earliest and the latest delay that a preamble's zone holds, in samples.
    pub(crate) fn zone(&self) -> [f64; 2] {
        let width = if self.prach.zone == 0 { self.prach.length() } else { self.prach.zone } as f64;
        let guard = (width / 4.0).min(1.0);
        [-guard, width - guard].map(|chips| chips * self.chip())
    }

    /// The preambles in a window of each antenna, strongest first. Undelayed, a sequence would begin at sample `begin`.
    ///
    /// `offset` is the carrier's, in turns a sample. A peak near the `expected` delay is taken for the block's own.
    pub(crate) fn detect(
        &self,
        antennas: &[Vec<Complex32>],
        first_prb: usize,
        (begin, offset): (f64, f64),
        expected: Option<f64>,
    ) -> Vec<Detection> {
        // A Doppler shift may turn the second sequence of formats 2 and 3 against the first, so they add as powers.
        let pieces = antennas.iter().flat_map(|samples| samples.chunks_exact(self.forward.len()));
        let mut rows: Vec<_> = pieces.map(|samples| self.subcarriers(samples, first_prb, begin, offset)).collect();
        let level = rows.iter().map(|row| energy(row)).sum::<f64>().sqrt().max(1e-30);
        rows.iter_mut().flatten().for_each(|value| *value /= level as f32);
        let (length, repeats) = (self.prach.length() as f64, self.prach.shape().1 as f64);
        let least = threshold(rows.len(), FALSE_ALARMS / (2.0 * length * self.roots.len() as f64));
        let (mut peaks, mut detections) = (Vec::<Peak>::new(), Vec::<Detection>::new());
        while peaks.len() < MAX_PEAKS {
            let noise = rows.iter().map(|row| energy(row)).sum::<f64>() / rows.len() as f64;
            let floor = (least * noise).max(peaks.first().map_or(0.0, |top| RANGE * top.height));
            let Some(peak) = self.strongest(&rows).filter(|peak| peak.height > floor) else { break };
            rows.iter_mut().for_each(|row| self.cancel(peak, row));
            if !peaks.iter().any(|&earlier| self.is_alias(peak, earlier))
                && let Some((index, delay)) = self.preamble(peak, expected)
                && detections.iter().all(|earlier| earlier.index != index)
            {
                detections.push(Detection {
                    index,
                    delay,
                    power: peak.height * level * level / (72.0 * length * repeats),
                });
            }
            peaks.push(peak);
        }
        detections
    }

    fn subcarriers(&self, samples: &[Complex32], first_prb: usize, begin: f64, offset: f64) -> Vec<Complex32> {
        let size = samples.len() as f64;
        let turns = phasors(0.0, -offset - self.prach.lowest_bin(first_prb) as f64 / size);
        let mut bins: Vec<Complex32> = samples.iter().zip(turns).map(|(sample, turn)| sample * turn).collect();
        self.forward.process(&mut bins);
        let delays = phasors(0.0, begin / size).take(self.prach.length());
        bins.iter().zip(delays).map(|(bin, turn)| bin * turn / size as f32).collect()
    }

    /// A root's subcarriers at a lag.
    fn replica(&self, root: usize, lag: f64) -> impl Iterator<Item = Complex32> {
        self.roots[root]
            .spectrum
            .iter()
            .zip(phasors(0.0, -lag / self.prach.length() as f64))
            .map(|(own, turn)| own * turn)
    }

    fn correlation(&self, root: usize, lag: f64, row: &[Complex32]) -> Complex64 {
        row.iter().zip(self.replica(root, lag)).map(|(value, own)| widened(value * own.conj())).sum()
    }

    fn strongest(&self, rows: &[Vec<Complex32>]) -> Option<Peak> {
        let (points, mut work) = (self.inverse.len(), Vec::new());
        let step = self.prach.length() as f64 / points as f64;
        let top = |(root, own): (usize, &Root)| {
            let mut profile = vec![0.0; points];
            for row in rows {
                work.clear();
                work.extend(row.iter().zip(&own.spectrum).map(|(value, own)| value * own.conj()));
                work.resize(points, Complex32::ZERO);
                self.inverse.process(&mut work);
                profile.iter_mut().zip(&work).for_each(|(sum, value)| *sum += value.norm_sqr());
            }
            best(0..points, |&point| profile[point].into()).map(|(point, height)| Peak {
                root,
                lag: point as f64 * step,
                height,
            })
        };
        let (Peak { root, lag, .. }, _) = best(self.roots.iter().enumerate().filter_map(top), |peak| peak.height)?;
        let height = |lag: f64| rows.iter().map(|row| self.correlation(root, lag, row).norm_sqr()).sum();
        let lag = lag + maximise(step / 2.0, step / 4.0, |more| height(lag + more)).0;
        Some(Peak { root, lag, height: height(lag) })
    }

    fn cancel(&self, Peak { root, lag, .. }: Peak, row: &mut [Complex32]) {
        let gain = narrowed(self.correlation(root, lag, row) / row.len() as f64);
        row.iter_mut().zip(self.replica(root, lag)).for_each(|(value, own)| *value -= gain * own);
    }

    /// A lag, brought to within half a sequence of 0.
    fn wrapped(&self, lag: f64) -> f64 {
        let length = self.prach.length() as f64;
        lag - length * (lag / length).round()
    }

    /// Whether a peak is a close echo of a stronger one, or its image under a carrier offset.
    fn is_alias(&self, peak: Peak, earlier: Peak) -> bool {
        let [early, late] = self.zone().map(|samples| samples / self.chip());
        let is_at = |subcarriers: f64| {
            let distance = self.wrapped(peak.lag - earlier.lag - subcarriers * self.roots[peak.root].alias).abs();
            let reach = if subcarriers == 0.0 { (0.75 * (late - early)).min(3.0) } else { 1.0 };
            distance < reach && peak.height * (2.0 * subcarriers.abs() - 1.0).powi(2) < 2.0 * earlier.height
        };
        peak.root == earlier.root && outwards(10).any(is_at)
    }

    /// The preamble whose zone has this peak, and its delay. A restricted set has further zones, d_u apart.
    fn preamble(&self, peak: Peak, expected: Option<f64>) -> Option<(usize, f64)> {
        let (Root { root, alias, .. }, [early, late]) = (&self.roots[peak.root], self.zone());
        let reach = match self.prach.settings.restricted_set {
            RestrictedSet::None => 0,
            RestrictedSet::A => 1,
            RestrictedSet::B => 2,
        };
        let within = |index: usize, [early, late]: [f64; 2]| {
            let (own, middle) = (self.prach.sequences[index], f64::midpoint(early, late) / self.chip());
            let lags = outwards(reach).map(|subcarriers| peak.lag + own.shift as f64 + subcarriers * alias);
            let mut delays = lags.map(|lag| (middle + self.wrapped(lag - middle)) * self.chip());
            Some((index, delays.find(|delay| own.root == *root && (early..late).contains(delay))?))
        };
        let near = expected.and_then(|delay| {
            within(self.prach.settings.preamble_index, [-2.5, 2.5].map(|chips| delay + chips * self.chip()))
        });
        near.or_else(|| (0..self.prach.sequences.len()).find_map(|index| within(index, [early, late])))
    }
}
