//! Timing a cell by its CRS.

use std::ops::Range;

use num_complex::Complex32;

use super::baseband::{Baseband, Replica};
use super::differences::Timed;
use super::doppler::{DopplerMap, REACH};
use super::pilots::{Pilots, Track};
use super::report::{CellArrival, TimingSignal};
use crate::dsp::fft;
use crate::dsp::statistics::Estimate;
use crate::phy::cell::Cell;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::rx::prs::response::Profile;
use crate::rx::stop::StopCheck;

/// The bandwidths of real cells, in PRBs.
pub(super) const BANDWIDTHS: [usize; 6] = [6, 15, 25, 50, 75, 100];
/// The parts of the recording that are also timed by themselves. Their scatter shows what noise alone does not.
const PARTS: usize = 4;

/// A cell whose CRS is to be timed.
pub(super) struct CrsCell {
    pub(super) cell: Cell,
    /// The ports to look for, 1 or 2.
    pub(super) ports: usize,
    pub(super) track: Track,
    /// Whether `cell` has only an upper limit for its bandwidth.
    pub(super) is_width_unknown: bool,
    /// What has been cancelled of it.
    pub(super) replica: Option<Replica>,
}

impl CrsCell {
    /// Cancels it, as well as the other cells' state allows. With `is_final` it is also timed.
    ///
    /// It gives the timing, and whether that held throughout the recording.
    pub(super) fn measure(&mut self, baseband: &mut Baseband, is_final: bool) -> Option<(Timed, bool)> {
        if let Some(mut replica) = self.replica.take() {
            replica.add_to(baseband, 1.0);
        }
        if self.is_width_unknown {
            self.find_width(baseband)?;
        }
        let pilots = Pilots::read(&self.cell, self.track, baseband)?;
        let map = DopplerMap::new(&pilots, self.ports, 0..pilots.slots.len())?;
        let channel = map.channel();
        let timed = is_final.then(|| self.time(&pilots, &map, &channel, baseband)).flatten();
        self.replica.insert(pilots.replica(channel, baseband)).add_to(baseband, -1.0);
        timed
    }

    fn find_width(&mut self, baseband: &Baseband) -> Option<()> {
        let pilots = Pilots::read(&self.cell, self.track, baseband)?;
        let map = DopplerMap::new(&pilots, self.ports, 0..pilots.slots.len());
        let is_sent = |pair: &&[usize]| {
            map.as_ref().is_some_and(|map| map.fills(6.0 * pair[0] as f64 + 0.5..6.0 * pair[1] as f64 + 0.5))
        };
        let n_prb = BANDWIDTHS.windows(2).take_while(is_sent).last().map_or(BANDWIDTHS[0], |pair| pair[1]);
        (self.cell, self.is_width_unknown) = (Cell::new(self.cell.settings().clone().n_prb(n_prb)).ok()?, false);
        Some(())
    }

    fn time(
        &self,
        pilots: &Pilots,
        map: &DopplerMap,
        channel: &[[Vec<Complex32>; 2]],
        baseband: &Baseband,
    ) -> Option<(Timed, bool)> {
        let (slots, mut profile) = (pilots.slots.len(), Profile::new(pilots.width(), &mut fft::planner()));
        let mut first_path =
            |map: &DopplerMap| map.response().paths(&mut profile, REACH, &mut StopCheck::default()).first();
        let whole = first_path(map)?;
        let part = |index: usize| -> Range<usize> { index * slots / PARTS..(index + 1) * slots / PARTS };
        let parts = (0..PARTS).filter_map(|index| first_path(&DopplerMap::new(pilots, self.ports, part(index))?));
        let errors: Vec<f64> = parts.map(|part| part.value - whole.value).collect();
        let scatter =
            errors.iter().map(|error| error * error).sum::<f64>() / (errors.len() * (PARTS - 1)).max(1) as f64;
        let sigma = whole.sigma.max(scatter.sqrt()) * 1e9 / SUBCARRIER_SPACING;
        let is_steady = errors.len() == PARTS && errors.iter().all(|error| error.abs() < 0.01);

        let ms = pilots.middle_ms(0..slots);
        let arrival_ms = self.track.sample(ms + whole.value / 15.0, baseband) / baseband.subframe();
        let sent_ms = ms + (self.track.start / baseband.subframe()).round();
        let (power, noise) = levels(pilots, channel);
        let points =
            profile.of(&map.response()).points(-REACH, REACH).map(|(delay, energy)| (delay - whole.value, energy));
        let timed = Timed {
            cell: CellArrival::new(
                self.cell.id(),
                TimingSignal::Crs,
                baseband.dbfs(power),
                power / noise,
                points.collect(),
            ),
            times: vec![(sent_ms, Estimate { value: 1e6 * (arrival_ms - sent_ms), sigma })],
            // The slope of a line through evenly spread points.
            drifts: vec![Estimate {
                value: 1e6 * (self.track.clock_ratio - 1.0),
                sigma: sigma * 12f64.sqrt() / (slots as f64 / 2.0),
            }],
        };
        Some((timed, is_steady))
    }
}

/// The power of port 0 in one element and the noise, in subframes 0 and 5, since TDD and MBSFN leave out others.
fn levels(pilots: &Pilots, channel: &[[Vec<Complex32>; 2]]) -> (f64, f64) {
    let (mut power, mut total, mut count) = (0.0, 0.0, 0.0);
    for (slot, estimates) in channel.iter().enumerate().filter(|(slot, _)| (pilots.first_slot + slot) % 10 < 2) {
        for column in 0..pilots.columns() {
            let (value, estimate) = (pilots.at(0, slot, column), estimates[pilots.symbol_of(0, column)][column]);
            power += f64::from((value * estimate.conj()).re);
            (total, count) = (total + f64::from(value.norm_sqr()), count + 1.0);
        }
    }
    let power = power.max(1e-6 * total).max(1e-20);
    (power / f64::max(count, 1.0), (total - power).max(1e-6 * power) / f64::max(count, 1.0))
}
