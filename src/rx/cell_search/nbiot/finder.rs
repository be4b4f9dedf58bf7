//! The places at which NB-IoT anchors are looked for, and the wait for their MIB-NB.

use std::ops::Range;

use num_complex::Complex32;

use super::channelizer::Channelizer;
use super::sighting::{FoundNbCell, Origin, Sighting};
use super::track::Narrowband;
use crate::order::Order;
use crate::phy::downlink::pbch::BANDWIDTHS;
use crate::phy::nbiot::carrier::{prb_centre_hz, usual_guard_band_offset};
use crate::phy::nbiot::mib::anchor_prbs;
use crate::rx::cell_search::sighting::FoundCell;
use crate::rx::decode::history::History;
use crate::rx::parallel;

/// How far from the recording's centre, or from a frequency that the user names, a carrier may lie.
const REACH_HZ: f64 = 25e3;
const HALF_WIDTH_HZ: f64 = 90e3;
/// The clock error that is allowed for where an LTE cell has not told it.
const UNKNOWN_CLOCK: f64 = 100e-6;
/// Places of LTE cells that are nearer than this are searched as one.
const SAME_PLACE_HZ: f64 = 300.0;
/// An LTE cell's PSS and PBCH reach this far. There an anchor is so unlikely that only the shortest stretch is tried.
const LTE_CENTRE_HZ: f64 = 540e3;
const SHORTEST: f64 = 0.021;
/// The seconds between attempts at a MIB-NB, and those after which a whole one has surely gone by.
const ATTEMPT: f64 = 0.16;
const PATIENCE: f64 = 1.28;

#[derive(Clone, Copy)]
struct Place {
    hz: f64,
    reach_hz: f64,
    is_mirrored: bool,
    /// The seconds of a stretch that are searched.
    seconds: f64,
}

/// The anchor PRBs and the usual places in the guard band of an LTE cell: of every width, if its own is unknown.
fn places_beside(cell: &FoundCell) -> impl Iterator<Item = Place> {
    let widths = BANDWIDTHS.into_iter().filter(|&width| cell.n_prb.is_none_or(|own| own == width));
    let centres = widths.flat_map(|width| {
        let in_band = anchor_prbs(width).map(move |(prb, _)| prb_centre_hz(width, prb));
        in_band.chain(usual_guard_band_offset(width).into_iter().flat_map(|hz| [-hz, hz]))
    });
    // The places are symmetric, so a mirrored cell has the same.
    centres.map(|hz| Place {
        hz: cell.cfo_hz + hz as f64 / (1.0 + cell.ppm.unwrap_or(0.0) / 1e6),
        reach_hz: if cell.ppm.is_some() { 0.0 } else { UNKNOWN_CLOCK * hz.abs() as f64 },
        is_mirrored: cell.mirrored,
        seconds: f64::INFINITY,
    })
}

/// A cell that was found. Until its MIB-NB decodes it has the samples of its carrier, and a length for the next attempt.
#[derive(Clone)]
struct Followed {
    sighting: Sighting,
    origin: Origin,
    waiting: Option<(Channelizer, usize)>,
}

impl Followed {
    fn push(&mut self, samples: &[Complex32]) {
        for piece in samples.chunks(1 << 16) {
            let Some((channelizer, due)) = &mut self.waiting else { return };
            channelizer.push(piece);
            if channelizer.carrier(0).1.len() >= *due {
                self.attempt();
            }
        }
    }

    fn attempt(&mut self) {
        let Some((channelizer, due)) = self.waiting.take() else { return };
        let (samples, rate) = (channelizer.carrier(0).1, channelizer.rate());
        if let Some(carrier) = Narrowband::new(&samples[..due.min(samples.len())], rate, self.origin.is_mirrored) {
            self.sighting = self.sighting.followed(&carrier);
        }
        let goes_on = !self.sighting.has_mib() && (due as f64) < PATIENCE * rate;
        self.waiting = goes_on.then_some((channelizer, due + (ATTEMPT * rate).ceil() as usize));
    }
}

/// Searches the stretches that a scanner has held, and then reads on for the cells that lack a MIB-NB.
#[derive(Clone)]
pub(crate) struct NbFinder {
    rate: f64,
    /// A frequency to search around, besides the centre.
    pub(crate) offset_hz: Option<f64>,
    found: Vec<Followed>,
}

impl NbFinder {
    pub(crate) fn new(rate: f64) -> Self {
        Self { rate, offset_hz: None, found: Vec::new() }
    }

    /// Searches the held samples from number `begin` on, in which these LTE cells were found.
    pub(crate) fn search(&mut self, history: &History, begin: u64, cells: &[FoundCell]) {
        let (stretch, places) = (history.held().start.max(begin)..history.held().end, self.places(cells));
        let seconds = places.iter().map(|place| place.seconds).fold(0.0, f64::max);
        let end = stretch.end.min(stretch.start.saturating_add((seconds * self.rate) as u64));
        let mut channelizer = self.channelized(history, stretch.start..end, places.iter().map(|place| place.hz));
        channelizer.flush();
        let rate = channelizer.rate();
        let search_at = |index: usize| {
            let (Place { reach_hz, is_mirrored, seconds, .. }, samples) = (places[index], channelizer.carrier(index).1);
            let carrier = Narrowband::new(&samples[..samples.len().min((seconds * rate) as usize)], rate, is_mirrored);
            carrier.map(|carrier| Sighting::search(&carrier, reach_hz)).unwrap_or_default()
        };
        for (index, sightings) in parallel::map(places.len(), &search_at).into_iter().enumerate() {
            let (Place { hz, is_mirrored, .. }, (tuning_hz, _)) = (places[index], channelizer.carrier(index));
            if self.has_cell_near(hz) {
                continue;
            }
            for sighting in sightings {
                let origin = Origin { rate: self.rate, begin: stretch.start, tuning_hz, is_mirrored };
                let own =
                    || (self.channelized(history, stretch.clone(), [hz].into_iter()), (ATTEMPT * rate).ceil() as usize);
                let waiting = (!sighting.has_mib()).then(own);
                self.found.push(Followed { sighting, origin, waiting });
            }
        }
    }

    fn places(&self, cells: &[FoundCell]) -> Vec<Place> {
        let mut places: Vec<Place> = Vec::new();
        for place in
            cells.iter().flat_map(places_beside).filter(|place| place.hz.abs() + HALF_WIDTH_HZ <= self.rate / 2.0)
        {
            if places.iter().all(|known| (known.hz - place.hz).abs() > SAME_PLACE_HZ) {
                places.push(place);
            }
        }
        let around = |hz: f64, seconds: f64| Place { hz, reach_hz: REACH_HZ, is_mirrored: false, seconds };
        let is_lte = cells.iter().any(|cell| cell.sfn.is_some() && cell.cfo_hz.abs() < LTE_CENTRE_HZ);
        places.extend(self.offset_hz.map(|hz| around(hz, f64::INFINITY)));
        places.push(around(0.0, if is_lte { SHORTEST } else { f64::INFINITY }));
        places.retain(|place| !self.has_cell_near(place.hz));
        places
    }

    fn has_cell_near(&self, hz: f64) -> bool {
        self.found.iter().any(|own| (own.sighting.cell(own.origin).frequency_hz - hz).abs() < HALF_WIDTH_HZ)
    }

    fn channelized(
        &self,
        history: &History,
        samples: Range<u64>,
        frequencies: impl Iterator<Item = f64>,
    ) -> Channelizer {
        const PIECE: u64 = 1 << 15;
        let mut channelizer = Channelizer::new(self.rate, frequencies);
        for first in samples.clone().step_by(PIECE as usize) {
            channelizer.push(&history.read(first as i64..samples.end.min(first + PIECE) as i64));
        }
        channelizer
    }

    /// Takes the next samples. While it [`is_waiting`](Self::is_waiting), none may be left out.
    pub(crate) fn push(&mut self, samples: &[Complex32]) {
        self.found.iter_mut().for_each(|own| own.push(samples));
    }

    pub(crate) fn has_cells(&self) -> bool {
        !self.found.is_empty()
    }

    /// Whether more samples could give it another MIB-NB.
    pub(crate) fn is_waiting(&self) -> bool {
        self.found.iter().any(|own| own.waiting.is_some())
    }

    /// The cells, strongest first.
    pub(crate) fn finish(mut self) -> Vec<FoundNbCell> {
        for own in &mut self.found {
            own.waiting.iter_mut().for_each(|(channelizer, _)| channelizer.flush());
            own.attempt();
        }
        let mut cells: Vec<_> = self.found.iter().map(|own| own.sighting.cell(own.origin)).collect();
        cells.order_by(|one, other| other.power_dbfs.total_cmp(&one.power_dbfs));
        cells
    }
}
