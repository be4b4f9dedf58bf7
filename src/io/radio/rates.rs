//! Setting a sample rate, and what to do about one that the radio does not take.

use soapysdr::Direction;

use super::discovery::Radio;
use super::error::reason;
use super::ranges::Ranges;
use crate::phy::cell::Cell;
use crate::phy::filter::{ResamplerSettings, design_resampler, rings};
use crate::phy::numerology::occupied_edge;
use crate::phy::waveform::{OCCUPANCY, SUBCARRIER_SPACING};
use crate::text::rate;

/// No radio runs at this rate, so a driver that reads it back only echoes the request.
const IMPOSSIBLE_RATE: f64 = 1.0;

/// Compares with a tolerance: drivers derive a rate from clock dividers, and some round it to whole Hz.
fn is_same_rate(one: f64, other: f64) -> bool {
    (one - other).abs() <= (1e-7 * other).max(2.0)
}

/// Why a radio does not run at a rate, and where it does.
pub(super) struct Refusal {
    /// It follows "the radio".
    pub(super) why: String,
    asked: f64,
    rates: Ranges,
    link_rate: f64,
}

impl Radio {
    pub(super) fn rates(&self, direction: Direction, channel: usize) -> Ranges {
        let listed = || Ranges::of(self.device.get_sample_rate_range(direction, channel));
        self.driver.rates.as_ref().map_or_else(listed, Ranges::span)
    }

    /// Sets the rate before it looks at the list, since a USRP B200 lists only what its present clock gives.
    pub(super) fn set_rate(&self, direction: Direction, channel: usize, asked: f64) -> Result<(), Refusal> {
        let set = |value| self.device.set_sample_rate(direction, channel, value);
        let runs_at = |value| self.check_rate(direction, channel, value).is_ok();
        let is_possible = self.driver.rates.as_ref().is_none_or(|rates| rates.contains(&asked));
        let outcome = if is_possible { set(asked) } else { Ok(()) };
        let rates = self.rates(direction, channel);
        let is_proven = || {
            let echoes = || set(IMPOSSIBLE_RATE).is_ok() && runs_at(IMPOSSIBLE_RATE);
            is_possible && outcome.is_ok() && runs_at(asked) && !echoes() && set(asked).is_ok()
        };
        if !rates.contains(asked) && !is_proven() {
            return Err(self.refusal(format!("takes only {}", rates.shown(rate)), asked, rates));
        }
        outcome.map_err(|error| self.refusal(format!("refuses that: {}", reason(&error)), asked, rates))
    }

    pub(super) fn check_rate(&self, direction: Direction, channel: usize, asked: f64) -> Result<(), Refusal> {
        let (why, rates) = match self.device.sample_rate(direction, channel) {
            Ok(actual) if is_same_rate(actual, asked) => return Ok(()),
            Ok(actual) => (format!("runs at {} instead", rate(actual)), Ranges::span(&(actual..=actual))),
            Err(error) => (format!("does not tell its rate: {}", reason(&error)), self.rates(direction, channel)),
        };
        Err(self.refusal(why, asked, rates))
    }

    fn refusal(&self, why: String, asked: f64, rates: Ranges) -> Refusal {
        Refusal { why, asked, rates, link_rate: self.driver.link_rate }
    }
}

impl Refusal {
    fn distance(&self, rate: f64) -> f64 {
        (rate / self.asked).ln().abs()
    }

    fn is_usable(&self, rate: f64) -> bool {
        !is_same_rate(rate, self.asked) && rate <= self.link_rate
    }

    /// The radio's other rates, best first: whole kHz, which resample cheaply, and then by distance.
    fn alternatives(&self) -> Vec<f64> {
        let rounded = |rate: f64| Some((rate / 1e3).round() * 1e3).filter(|&near| is_same_rate(near, rate));
        let rates = self.rates.nearest(self.asked).map(|rate| rounded(rate).unwrap_or(rate));
        let mut rates: Vec<f64> = rates.filter(|&rate| self.is_usable(rate)).collect();
        let cost = |rate: f64| self.distance(rate) + if rate % 1e3 == 0.0 { 0.0 } else { 0.25 };
        rates.sort_by(|one, other| cost(*one).total_cmp(&cost(*other)));
        rates
    }

    /// The nearest `fft_size` that gives one of the radio's rates, with room for the cell's whole channel.
    pub(super) fn fft_size(&self, cell: &Cell) -> Option<usize> {
        let rate_of = |size: usize| size as f64 * SUBCARRIER_SPACING;
        let is_taken =
            |rate: f64| self.is_usable(rate) && self.rates.nearest(rate).any(|near| is_same_rate(near, rate));
        let holds = |size: usize| OCCUPANCY * rate_of(size) >= 2.0 * occupied_edge(cell) - SUBCARRIER_SPACING;
        let sizes = (128..=32768).step_by(128).filter(|&size| holds(size) && is_taken(rate_of(size)));
        sizes.min_by(|one, other| self.distance(rate_of(*one)).total_cmp(&self.distance(rate_of(*other))))
    }

    /// The best of the radio's rates to resample this cell to.
    pub(super) fn resampled_rate(&self, cell: &Cell) -> Option<f64> {
        self.alternatives().into_iter().find(|&rate| {
            let settings = ResamplerSettings::default().sample_rate(rate);
            design_resampler(&settings, cell, self.asked).is_ok_and(|design| !rings(&design))
        })
    }

    pub(super) fn advice(&self, direction: Direction, cell: Option<&Cell>) -> String {
        if direction == Direction::Rx {
            let other = self.alternatives().first().map(|rate| format!("it takes {rate} samples a second"));
            return other.unwrap_or_else(|| "`lteflow devices --probe` shows its rates".into());
        }
        let fft_size = cell.and_then(|cell| self.fft_size(cell));
        let fft_size = fft_size.map(|size| format!("give the modulator `fft_size = {size}`"));
        let resampler = self.resampled_rate(&cell.cloned().unwrap_or_default());
        let resampler = resampler.map(|rate| format!("put a `resampler` with `sample_rate = {rate}` before the sink"));
        let ways: Vec<String> = fft_size.into_iter().chain(resampler).collect();
        if ways.is_empty() {
            return "no `fft_size` or `resampler` fits this cell to it; try fewer PRBs, or another master clock".into();
        }
        ways.join(", or ")
    }
}
