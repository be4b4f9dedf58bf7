//! A cell's channel by Doppler shift.
//!
//! A transform over the slots gathers a slow channel into a few frequency responses, with all the gain of coherent
//! integration, and a fast one into more. Noise spreads over all of them. Another cell's CRS repeats every frame and
//! gathers too, but not at any one delay, and that tells the two apart.

use std::f32::consts::PI;
use std::ops::Range;

use num_complex::Complex32;

use super::pilots::Pilots;
use crate::dsp::correlate::Correlator;
use crate::dsp::fft;
use crate::dsp::math::phasor;
use crate::dsp::statistics::median;
use crate::dsp::tuner::energy;
use crate::order::Order;
use crate::rx::prs::response::Response;

/// The delays that are looked at, either way from the cell search's timing, in symbols: 9 µs. Aliases are 22 µs apart.
pub(super) const REACH: f64 = 0.135;
/// The peak over the noise from which a response counts as the cell's.
const PRESENT: f64 = 18.0;
/// The most responses that paths are fitted to, and the least peak among them over the highest.
const MOST_ROWS: usize = 12;
const DEPTH: f64 = 0.01;

/// One port's frequency response at one Doppler shift.
struct Row {
    port: usize,
    bin: usize,
    values: Vec<Complex32>,
    /// The power of noise and interference in one value, and the energy of the strongest path.
    noise: f64,
    peak: f64,
}

/// The responses that hold some of the cell, strongest first.
pub(super) struct DopplerMap<'a> {
    pilots: &'a Pilots,
    slots: Range<usize>,
    rows: Vec<Row>,
}

impl<'a> DopplerMap<'a> {
    /// Over the slots with these indices. None if the cell is not to be seen in them.
    pub(super) fn new(pilots: &'a Pilots, ports: usize, slots: Range<usize>) -> Option<Self> {
        let (count, columns) = (slots.len(), pilots.columns());
        let (fft, scale) = (fft::planner().plan_fft_forward(count), (count as f32).sqrt().recip());
        let mut map = Self { pilots, slots: slots.clone(), rows: Vec::new() };
        // The taper keeps a strong path's side lobes out of the noise.
        let taper: Vec<f32> = (0..columns).map(|i| (PI * (i as f32 + 0.5) / columns as f32).sin().powi(2)).collect();
        let (mut correlator, taper_energy) =
            (Correlator::new((2 * columns).next_power_of_two()), 0.375 * columns as f64);
        let reach = (3.0 * REACH * correlator.size() as f64) as usize;
        for port in 0..ports {
            let of_column = |column| slots.clone().map(move |slot| pilots.at(port, slot, column));
            let mut by_column: Vec<Complex32> = (0..columns).flat_map(of_column).collect();
            fft.process(&mut by_column);
            for bin in 0..count {
                let turns = [Complex32::ONE, map.stagger(bin).conj()].map(|turn| turn * scale);
                let value = |column| by_column[column * count + bin] * turns[pilots.symbol_of(port, column)];
                let values: Vec<Complex32> = (0..columns).map(value).collect();
                let tapered: Vec<Complex32> = values.iter().zip(&taper).map(|(value, weight)| value * weight).collect();
                let power = |value: &Complex32| f64::from(value.norm_sqr()) / taper_energy;
                let profile: Vec<f64> = correlator.spectrum(&tapered).iter().map(power).collect();
                let peak =
                    profile[..reach].iter().chain(&profile[profile.len() - reach..]).copied().fold(0.0, f64::max);
                map.rows.push(Row { port, bin, values, noise: median(profile)? / 2f64.ln(), peak });
            }
        }
        let least = median(map.rows.iter().map(|row| row.noise))?.max(1e-20);
        map.rows.iter_mut().for_each(|row| row.noise = row.noise.max(least));
        map.rows.retain(|row| row.peak > PRESENT * row.noise);
        map.rows.order_by(|one, other| other.peak.total_cmp(&one.peak));
        Some(map).filter(|map| !map.rows.is_empty())
    }

    /// The phase that a Doppler bin gains from a slot's first symbol with CRS to its second.
    fn stagger(&self, bin: usize) -> Complex32 {
        let cycles = bin as f64 / self.slots.len() as f64;
        phasor((cycles - cycles.round()) * self.pilots.stagger())
    }

    /// The strongest responses, each scaled to a noise of 1.
    pub(super) fn response(&self) -> Response {
        let strong = self.rows.iter().take(MOST_ROWS).filter(|row| row.peak > DEPTH * self.rows[0].peak);
        let (mut response, lowest) =
            (Response::new(strong.clone().count(), self.pilots.width()), self.pilots.frequencies[0]);
        for (stretch, row) in response.stretches.iter_mut().zip(strong) {
            for (frequency, value) in self.pilots.frequencies.iter().zip(&row.values) {
                stretch.add((frequency - lowest) as usize, value / row.noise.sqrt() as f32);
            }
        }
        response
    }

    /// Whether the cell sends CRS on the subcarriers whose distance from its carrier lies in this range.
    pub(super) fn fills(&self, ring: Range<f64>) -> bool {
        let (mut sum, mut total, mut count) = (Complex32::ZERO, 0.0, 0.0f32);
        for (values, frequencies) in self.rows[0].values.windows(3).zip(self.pilots.frequencies.windows(3)) {
            if frequencies.iter().all(|frequency| ring.contains(&frequency.abs())) {
                sum += values[2] * values[0].conj();
                (total, count) = (total + (values[2] * values[0]).norm(), count + 1.0);
            }
        }
        sum.norm() > total * (3.0 / count.sqrt()).max(0.3)
    }

    /// The Wiener estimate of the channel, laid out like the pilots' slots.
    pub(super) fn channel(&self) -> Vec<[Vec<Complex32>; 2]> {
        let (count, columns) = (self.slots.len(), self.pilots.columns());
        let mut by_column = vec![Complex32::ZERO; 2 * columns * count];
        for row in &self.rows {
            // In a weak row the excess over the noise is too uncertain, but the peak is not. The taper took a third of it.
            let (total, least) = (energy(&row.values), 1.5 * (row.peak - row.noise));
            let gain = ((total - row.noise * columns as f64).max(least) / total).min(1.0) / (count as f64).sqrt();
            let turns = [Complex32::ONE, self.stagger(row.bin)].map(|turn| turn * gain as f32);
            for (column, value) in row.values.iter().enumerate() {
                let which = self.pilots.symbol_of(row.port, column);
                by_column[(which * columns + column) * count + row.bin] = value * turns[which];
            }
        }
        fft::planner().plan_fft_inverse(count).process(&mut by_column);
        let symbol =
            |slot, which: usize| by_column[which * columns * count + slot..].iter().step_by(count).take(columns);
        (0..count).map(|slot| [0, 1].map(|which| symbol(slot, which).copied().collect())).collect()
    }
}
