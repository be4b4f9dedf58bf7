//! The receiver of a sub-PRB PUSCH. It has one pilot a slot, far under the noise, so it averages over many subframes.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::pusch::{Matrix, despread};
use crate::dsp::fft;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::peak::{best, maximise};
use crate::error::Result;
use crate::phy::cell::Cell;
use crate::phy::mapper::{SentPusch, UplinkData};
use crate::phy::time::Subframe;
use crate::rx::decode::blocks::{Codeword, Processes};

/// Subframes that share one carrier offset and one window, and those on either side whose pilots count too.
const PIECE: usize = 256;
const MARGIN: usize = 128;
/// The half widths of the triangular windows that are tried, in ms.
const WINDOWS: [f64; 8] = [1.5, 3.0, 6.0, 12.0, 24.0, 48.0, 96.0, 192.0];
/// The carrier offset that the timing may have left, in turns a ms.
const MAX_OFFSET: f64 = 0.5;

/// One subframe, as it was received.
struct Kept {
    pusch: SentPusch,
    /// The transport block, in the first subframe of a transmission.
    block: Vec<u8>,
    /// In ms.
    time: f64,
    /// For each antenna, the channel at the two pilots, and the elements with data without their rotation.
    antennas: Vec<([Complex64; 2], Vec<Complex32>)>,
    /// The energy of one slot's pilots, in that of an element with data.
    pilot_energy: f64,
}

/// The channel of one antenna over some subframes.
struct Track {
    /// The time of each pilot, and its value without the carrier offset.
    pilots: Vec<(f64, Complex64)>,
    offset: f64,
    window: f64,
    /// The power of the noise on a pilot.
    noise: f64,
}

impl Track {
    /// The window is the one that best predicts each pilot from the others.
    fn new(mut pilots: Vec<(f64, Complex64)>) -> Self {
        let (first, span) = (pilots[0].0, pilots[pilots.len() - 1].0 - pilots[0].0);
        let turned =
            |offset: f64, (time, value): (f64, Complex64)| value * Complex64::cis(-TAU * offset * (time - first));
        // Sparse subframes have aliases, of which the smallest is favoured.
        let height = |offset: f64| {
            pilots.iter().map(|&pilot| turned(offset, pilot)).sum::<Complex64>().norm() / (1.0 + offset.abs())
        };
        let (offset, _) = maximise(MAX_OFFSET, (0.3 / span).max(2e-4), height);
        pilots.iter_mut().for_each(|pilot| pilot.1 = turned(offset, *pilot));
        let mut track = Self { pilots, offset, window: 0.0, noise: 0.0 };
        let error = |&window: &f64| {
            let misses = track.pilots.iter().map(|&(time, value)| {
                let (sum, weight) = track.weighted(time, window);
                (value - (sum - value) / (weight - 1.0).max(1e-9)).norm_sqr()
            });
            -misses.sum::<f64>() / track.pilots.len() as f64
        };
        let (window, error) = best(WINDOWS, error).unwrap_or((WINDOWS[0], 0.0));
        let power = track.pilots.iter().map(|(_, value)| value.norm_sqr()).sum::<f64>() / track.pilots.len() as f64;
        (track.window, track.noise) = (window, 1e-6 * power - error + f64::MIN_POSITIVE);
        track
    }

    /// The weighted sum of the pilots around a time, and the sum of the weights.
    fn weighted(&self, time: f64, window: f64) -> (Complex64, f64) {
        let near = self.pilots[self.pilots.partition_point(|pilot| pilot.0 <= time - window)..].iter();
        near.take_while(|pilot| pilot.0 < time + window).fold((Complex64::ZERO, 0.0), |(sum, all), (own, value)| {
            let weight = 1.0 - (own - time).abs() / window;
            (sum + value * weight, all + weight)
        })
    }

    /// The channel at `time`, from the pilots around the middle of its slot.
    fn around(&self, middle: f64) -> impl Fn(f64) -> Complex64 {
        let (sum, weight) = self.weighted(middle, self.window);
        move |time| sum / weight * Complex64::cis(TAU * self.offset * (time - self.pilots[0].0))
    }
}

/// The time of a symbol's middle in its subframe, in ms.
fn middle(l: usize) -> f64 {
    (l as f64 + 0.5) / 14.0
}

#[derive(Default)]
pub(super) struct SubPrbReceiver(Vec<Kept>);

impl SubPrbReceiver {
    pub(super) fn push(&mut self, cell: &Cell, clock: Subframe, sent: UplinkData, grids: &[Vec<Complex32>]) {
        let (grant, width) = (&sent.pusch.grant, cell.subcarriers());
        let of_slot = |slot: usize| sent.pilots.iter().filter(move |(l, ..)| l / 7 == slot);
        let (energy, gain) = (of_slot(0).map(|pilot| pilot.2.norm_sqr()).sum::<f32>(), sent.data_gain);
        let antenna = |grid: &Vec<Complex32>| {
            let pilot = |slot| {
                of_slot(slot)
                    .map(|&(l, k, own)| widened(grid[l * width + k]) * widened(own.conj() * gain / energy))
                    .sum()
            };
            let symbol = |l: usize| {
                let tones = &grid[l * width + usize::from(grant.first[0])..][..grant.subcarriers.into()];
                tones.iter().map(move |value| value * grant.rotation[l].conj())
            };
            ([0, 1].map(pilot), (0..14).flat_map(symbol).collect())
        };
        let (antennas, pilot_energy) = (grids.iter().map(antenna).collect(), f64::from(energy / gain.norm_sqr()));
        let is_first = sent.pusch.assignment.part.is_some_and(|part| part.index + part.repetition == 0);
        let block = if is_first { sent.block } else { Vec::new() };
        self.0.push(Kept { pusch: sent.pusch, block, time: clock.count() as f64, antennas, pilot_energy });
    }

    /// The soft bits of each subframe.
    fn demodulate(&self) -> Vec<Vec<f32>> {
        let (mut soft, mut planner) = (Vec::new(), fft::planner());
        // A change of keys may move it to other subcarriers, or alter its power.
        let is_alike = |one: &Kept, next: &Kept| {
            let key = |own: &Kept| (own.pusch.grant.first, own.pusch.grant.subcarriers, own.pusch.assignment.gain);
            key(one) == key(next)
        };
        for all in self.0.chunk_by(is_alike) {
            let tones = usize::from(all[0].pusch.grant.subcarriers);
            let inverse = planner.plan_fft_inverse(tones);
            for (number, piece) in all.chunks(PIECE).enumerate() {
                let near = &all[(number * PIECE).saturating_sub(MARGIN)..all.len().min((number + 1) * PIECE + MARGIN)];
                let track = |antenna: usize| {
                    let pilots = |kept: &Kept| {
                        [0, 1].map(|slot| (kept.time + middle(7 * slot + 3), kept.antennas[antenna].0[slot]))
                    };
                    Track::new(near.iter().flat_map(pilots).collect())
                };
                let tracks: Vec<Track> = (0..all[0].antennas.len()).map(track).collect();
                for kept in piece {
                    let symbols =
                        kept.combined(&tracks, tones).into_iter().flat_map(|tones| despread(&tones, &*inverse));
                    soft.push(Matrix::new(&kept.pusch, symbols).into_streams().1);
                }
            }
        }
        soft
    }

    /// Decodes each transmission that was kept whole, with its repetitions combined.
    pub(super) fn decode(self, processes: &mut Processes) -> Result<()> {
        let soft = self.demodulate();
        let place =
            |kept: &Kept| kept.pusch.assignment.part.map_or(0, |part| part.repetition * part.count + part.index);
        for (start, first) in self.0.iter().enumerate().filter(|(_, kept)| place(kept) == 0) {
            let SentPusch { assignment, layout, .. } = &first.pusch;
            let Some(((code, _), part)) = layout.code.zip(assignment.part) else { continue };
            let Some(all) = self.0[start..].get(..part.count * part.repetitions) else { continue };
            if all.iter().enumerate().any(|(number, kept)| place(kept) != number) {
                continue;
            }
            let codeword = |(subframes, soft): (&[Kept], &[Vec<f32>])| {
                let (own, soft) = (&subframes[0].pusch, soft.concat());
                let is_whole = soft.len() == own.layout.symbols * own.assignment.modulation.bits();
                Some((soft, own.layout.code.filter(|_| is_whole)?.1))
            };
            let codewords: Vec<Codeword> =
                all.chunks(part.count).zip(soft[start..].chunks(part.count)).filter_map(codeword).collect();
            let demand = assignment.demand;
            processes.receive((demand.process, 0), demand.is_new.then_some(code), &first.block, &codewords)?;
        }
        Ok(())
    }
}

impl Kept {
    /// For each symbol with data and each tone, the matched filter's output and its gain, in noise of power 1.
    fn combined(&self, tracks: &[Track], tones: usize) -> Vec<Vec<(Complex32, f32)>> {
        let mut symbols = vec![vec![(Complex32::ZERO, 0.0); tones]; 14];
        for (track, (_, values)) in tracks.iter().zip(&self.antennas) {
            let slots = [3, 10].map(|l| track.around(self.time + middle(l)));
            for (l, (sums, values)) in symbols.iter_mut().zip(values.chunks(tones)).enumerate() {
                let channel = slots[l / 7](self.time + middle(l));
                let weight = channel.conj() / (track.noise * self.pilot_energy);
                for ((matched, gain), &value) in sums.iter_mut().zip(values) {
                    (*matched, *gain) =
                        (*matched + narrowed(weight * widened(value)), *gain + (weight * channel).re as f32);
                }
            }
        }
        symbols
            .into_iter()
            .enumerate()
            .filter(|(l, _)| self.pusch.grant.symbols >> l & 1 == 1)
            .map(|(_, sums)| sums)
            .collect()
    }
}
