//! Timing all cells of a recording.

use num_complex::Complex32;

use super::baseband::Baseband;
use super::by_crs::{BANDWIDTHS, CrsCell};
use super::by_prs::{Expectation, PrsCell};
use super::clock;
use super::differences::Timed;
pub(crate) use super::pilots::CRS_MS;
use super::pilots::Track;
use crate::error::Result;
use crate::order::Order;
use crate::phy::cell::{Cell, CellSettings};
use crate::phy::signal::CellSignal;
use crate::phy::time::{CYCLE, Subframe};
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::rx::cell_search::{FoundCell, FoundNbCell};

/// How far from its own CRS a cell's PRS is looked for, and how far from another cell's timing.
const OWN_US: f64 = 20.0;
const NEIGHBOUR_US: f64 = 500.0;
/// How wrong a clock may be that the CRS has given, and one that nothing has.
const MEASURED_PPM: f64 = 1.0;
const UNKNOWN_PPM: f64 = 100.0;
/// The time after a cell's `frame_start` at which the cell search knows its timing best: the middle of its stretch.
const PIVOT_MS: f64 = 50.0;

/// What a flowgraph says of the cells.
#[derive(Default)]
pub(crate) struct Network {
    pub(crate) cells: Vec<Cell>,
    /// At most one PRS or NPRS for each identity.
    pub(crate) prs: Vec<CellSignal>,
}

impl Network {
    fn cell(&self, id: usize) -> Option<&Cell> {
        self.prs.iter().map(CellSignal::cell).chain(&self.cells).find(|cell| cell.identity() == id)
    }

    /// Where the flowgraph's clock lies, if this is one of its cells and has told its frame number.
    pub(crate) fn alignment(&self, found: &FoundNbCell) -> Option<Alignment> {
        let mut carriers = self.prs.iter().map(CellSignal::cell).chain(&self.cells).filter_map(Cell::nbiot);
        let carrier = carriers.find(|carrier| carrier.id == found.id)?;
        let time = 10 * found.sfn? as i64 - carrier.cell.settings().subframe_offset;
        Some(Alignment {
            sample: found.frame_start as f64,
            clock: Subframe::at(time.rem_euclid(CYCLE as i64) as usize),
            cfo_hz: found.frequency_hz - carrier.centre_hz as f64,
        })
    }

    fn site(&self, id: usize) -> Option<[f64; 2]> {
        self.cells.iter().filter(|cell| cell.identity() == id).find_map(|cell| cell.settings().position)
    }
}

/// Where a flowgraph's clock lies in a recording, for when no cell tells its frame number.
pub(crate) struct Alignment {
    pub(crate) sample: f64,
    pub(crate) clock: Subframe,
    pub(crate) cfo_hz: f64,
}

/// The cells of one recording, and what could not be done with them.
pub(crate) struct Timing<'a> {
    baseband: Baseband,
    network: &'a Network,
    /// Each cell that was found, and its own time at its track's start if its MIB told that.
    found: Vec<(CrsCell, Option<usize>)>,
    pub(crate) timed: Vec<Timed>,
    pub(crate) warnings: Vec<String>,
}

impl<'a> Timing<'a> {
    /// Times the cells that were found, strongest first, by their CRS. The samples are not mirrored.
    pub(crate) fn by_crs(
        samples: Vec<Complex32>,
        rate: f64,
        cells: &[FoundCell],
        network: &'a Network,
    ) -> Result<Self> {
        let baseband = Baseband::new(samples, rate);
        let mut found = cells.iter().map(|cell| crs_cell(cell, network, &baseband)).collect::<Result<Vec<_>>>()?;
        let pivot = (PIVOT_MS * baseband.subframe()).min(baseband.samples.len() as f64 / 2.0);
        let mut timing = Self { baseband, network, found: Vec::new(), timed: Vec::new(), warnings: Vec::new() };
        if let Some((CrsCell { cell, track, .. }, _)) = found.first() {
            let clock_ratio = clock::refined(cell, *track, pivot, &timing.baseband).clock_ratio;
            found.iter_mut().for_each(|(own, _)| own.track = own.track.with_clock(clock_ratio, pivot));
        }
        if found.len() > 1 {
            found.iter_mut().for_each(|(own, _)| drop(own.measure(&mut timing.baseband, false)));
        }
        for (own, _) in &mut found {
            let Some((mut timed, is_steady)) = own.measure(&mut timing.baseband, true) else { continue };
            if timing.timed.is_empty() && !is_steady {
                timing.warnings.push(format!(
                    "the timing of cell {}, the strongest, does not hold throughout the recording, as when samples are lost; \
                     `sigma_ns` may be too small",
                    own.cell.id()
                ));
            }
            // All share the strongest cell's clock, so theirs is no further measurement of it.
            timed.drifts.truncate(usize::from(timing.timed.is_empty()));
            timing.timed.push(timed);
        }
        Ok(Self { found, ..timing })
    }

    /// Times the flowgraph's cells by their PRS, where that is to be found.
    pub(crate) fn by_prs(&mut self, alignment: Option<Alignment>) -> Result<()> {
        let mut cells = Vec::new();
        for signal in &self.network.prs {
            let planned = match self.expectation(signal.cell(), alignment.as_ref()) {
                Some(expected) => PrsCell::new(signal, expected, &self.baseband)?
                    .ok_or("the recording holds none of its occasions, or not their band"),
                None => Err("no MIB tells the frame number, which says when it is sent"),
            };
            match planned {
                Ok(planned) => cells.push((signal, planned)),
                Err(reason) => self.without_prs(signal, reason),
            }
        }
        let rank = |id: usize| self.found.iter().position(|(own, _)| own.cell.id() == id).unwrap_or(usize::MAX);
        cells.order_by_key(|(signal, _)| rank(signal.cell().identity()));
        if cells.len() > 1 {
            cells.iter_mut().for_each(|(_, own)| drop(own.measure(&mut self.baseband)));
        }
        for (signal, own) in &mut cells {
            let id = signal.cell().identity();
            match (own.measure(&mut self.baseband), self.timed.iter().position(|timed| timed.cell.id == id)) {
                (Some(mut timed), Some(index)) => {
                    timed.drifts.append(&mut self.timed[index].drifts);
                    self.timed[index] = timed;
                }
                (Some(timed), None) => self.timed.push(timed),
                (None, _) => self.without_prs(signal, "it is not where the flowgraph has it, or too weak"),
            }
        }
        Ok(())
    }

    /// The cells that were timed, strongest first and with their sites.
    pub(crate) fn finish(mut self) -> (Vec<Timed>, Vec<String>) {
        for id in self.found.iter().map(|(own, _)| own.cell.id()) {
            if self.timed.iter().all(|timed| timed.cell.id != id) {
                self.warnings.push(format!("cell {id} was found, but its CRS is too weak or too short to time it by"));
            }
        }
        self.timed.iter_mut().for_each(|timed| timed.cell.site = self.network.site(timed.cell.id));
        self.timed.order_by(|one, other| other.cell.rsrp_dbfs.total_cmp(&one.cell.rsrp_dbfs));
        (self.timed, self.warnings)
    }

    fn without_prs(&mut self, signal: &CellSignal, reason: &str) {
        let (id, label) = (signal.cell().identity(), signal.label());
        let has_crs = self.timed.iter().any(|timed| timed.cell.id == id);
        let outcome = if has_crs { "its CRS is used instead" } else { "the cell is left out" };
        self.warnings.push(format!("the {label} of cell {id} was not found: {reason}; {outcome}"));
    }

    /// By the cell's own frame number, or else by that of another cell, which the flowgraph's clock ties it to.
    fn expectation(&self, cell: &Cell, alignment: Option<&Alignment>) -> Option<Expectation> {
        let numbered =
            self.found.iter().filter_map(|(own, time)| Some((own, self.network.cell(own.cell.id()), (*time)?)));
        let nearest = numbered.min_by_key(|(own, described, _)| (own.cell.id() != cell.id(), described.is_none()));
        let measured = self.timed.first().and(self.found.first()).map(|(own, _)| own.track.clock_ratio);
        let within_ppm = if measured.is_some() { MEASURED_PPM } else { UNKNOWN_PPM };
        if let Some((own, described, time)) = nearest {
            let ahead = described.map_or(0, |cell| cell.settings().subframe_offset);
            let clock = Subframe::at((time as i64 - ahead).rem_euclid(CYCLE as i64) as usize);
            let within_us = if own.cell.id() == cell.id() { OWN_US } else { NEIGHBOUR_US };
            return Some(Expectation { track: own.track, clock, within_us, within_ppm });
        }
        let (Alignment { sample, clock, cfo_hz }, clock_ratio) = (alignment?, measured.unwrap_or(1.0));
        let (start, subframe) = (sample * self.baseband.ratio, self.baseband.subframe() * clock_ratio);
        // The track starts a little before the recording, wherever the flowgraph does.
        let back = (start / subframe).ceil() + 10.0;
        let track = Track { start: start - back * subframe, clock_ratio, offset: cfo_hz / SUBCARRIER_SPACING };
        let clock = clock.plus((-back).rem_euclid(CYCLE as f64) as u64);
        Some(Expectation { track, clock, within_us: NEIGHBOUR_US, within_ppm })
    }
}

/// A cell as the search found it, completed from the flowgraph, and its own time at its track's start.
fn crs_cell(found: &FoundCell, network: &Network, baseband: &Baseband) -> Result<(CrsCell, Option<usize>)> {
    let n_prb = found.n_prb.or(network.cell(found.id).map(Cell::n_prb));
    let settings = CellSettings::default().id(found.id).cp(found.cp);
    let clock_ratio = 1.0 + found.ppm.unwrap_or(0.0) / 1e6;
    let (start, frame) = (found.frame_start as f64 * baseband.ratio, 10.0 * baseband.subframe() * clock_ratio);
    let back = (start / frame).floor() + 1.0;
    let own = CrsCell {
        cell: Cell::new(settings.n_prb(n_prb.unwrap_or(BANDWIDTHS[BANDWIDTHS.len() - 1])))?,
        ports: found.crs_ports.unwrap_or(2).min(2),
        track: Track { start: start - back * frame, clock_ratio, offset: found.cfo_hz / SUBCARRIER_SPACING },
        is_width_unknown: n_prb.is_none(),
        replica: None,
    };
    Ok((own, found.sfn.map(|sfn| 10 * (sfn as f64 - back).rem_euclid(1024.0) as usize)))
}
