//! Reading the SIB1 of the cells that a search has found (TS 36.331 5.2.1.2).

use num_complex::Complex32;
use serde::Serialize;

use super::channel::{Received, crs_pilots};
use super::control::{self, SystemAssignment};
use super::demodulator::{Demodulator, Timing};
use super::history::History;
use super::shared_channel;
use crate::coding::{SoftBuffer, TransportCode};
use crate::phy::cell::{Cell, Duplex};
use crate::phy::time::Subframe;
use crate::rrc::sib1::Sib1;

/// The seconds of samples that are kept while the search goes on, and the most samples that this may come to.
const HELD: f64 = 0.102;
const MAX_HELD: usize = 1 << 23;
/// The seconds that are read beyond those, for cells whose SIB1 has not decoded.
const PATIENCE: f64 = 0.161;
/// How far the clock error may move a subcarrier, in spacings. QPSK bears all that a search tracks.
const CLOCK_TOLERANCE: f64 = 0.1;
/// TDD configurations whose subframe 5 has an m_i of 0, 1 and 2. SIB1 itself tells the real one.
const TDD_CONFIGS: [usize; 3] = [1, 6, 0];

/// A cell's SystemInformationBlockType1. If the block does not parse as one, only the first three fields are known.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FoundSib1 {
    /// The number of the frame in which it first decoded.
    pub sfn: usize,
    /// The control format indicator of that subframe.
    pub cfi: usize,
    /// The whole transport block, in hexadecimal digits.
    pub hex: String,
    /// The networks that the cell serves, the primary one first.
    pub plmns: Option<Vec<Plmn>>,
    /// The tracking area code.
    pub tac: Option<u32>,
    /// The cell's identity within its network, of 28 bits.
    pub cell_identity: Option<u32>,
    /// The operating band. 64 stands for one above that.
    pub band: Option<u32>,
    /// Whether UEs must not camp on the cell.
    pub barred: Option<bool>,
    /// The uplink-downlink configuration, in TDD.
    pub tdd_config: Option<usize>,
    /// The special subframe configuration, in TDD.
    pub special_subframe: Option<usize>,
}

/// A network's identity. It is shown as `001-01`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Plmn {
    /// The mobile country code: three digits.
    pub mcc: String,
    /// The mobile network code: two or three digits.
    pub mnc: String,
}

impl std::fmt::Display for Plmn {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}-{}", self.mcc, self.mnc)
    }
}

impl FoundSib1 {
    fn new(t: Subframe, cfi: usize, block: &[u8]) -> Self {
        let message = Sib1::decode(block);
        let (message, tdd) = (message.as_ref(), message.as_ref().and_then(|message| message.tdd));
        Self {
            sfn: t.sfn(),
            cfi,
            hex: block.iter().map(|byte| format!("{byte:02x}")).collect(),
            plmns: message.map(|message| {
                message.plmns.iter().map(|plmn| Plmn { mcc: plmn.mcc.clone(), mnc: plmn.mnc.clone() }).collect()
            }),
            tac: message.map(|message| message.tac),
            cell_identity: message.map(|message| message.cell_identity),
            band: message.map(|message| message.band.unsigned_abs()),
            barred: message.map(|message| message.barred),
            tdd_config: tdd.map(|(config, _)| config as usize),
            special_subframe: tdd.map(|(_, special_subframe)| special_subframe as usize),
        }
    }
}

/// Keeps the samples that a search takes, and then reads on until each cell's SIB1 has decoded or time is up.
#[derive(Clone)]
pub(crate) struct Sib1Reader {
    rate: f64,
    history: History,
    /// An entry for each cell that was found. None for one that cannot be read.
    cells: Vec<Option<CellReader>>,
    /// The sample at which it gives up.
    deadline: f64,
}

impl Sib1Reader {
    pub(crate) fn new(rate: f64) -> Self {
        Self { rate, history: History::new(((HELD * rate) as usize).min(MAX_HELD)), cells: Vec::new(), deadline: 0.0 }
    }

    /// Takes samples, from number `first` on.
    pub(crate) fn push(&mut self, first: u64, samples: &[Complex32]) {
        let size = self.history.capacity() / 2;
        for (piece, first) in samples.chunks(size).zip((first..).step_by(size)) {
            self.history.push(first, piece);
            self.read_held(false);
        }
    }

    /// Begins on these cells. One whose MIB is known comes with the timing and the number of one of its frames.
    pub(crate) fn start(&mut self, cells: impl Iterator<Item = Option<(Cell, Timing, usize)>>) {
        let (rate, held) = (self.rate, self.history.held());
        let reader = |(cell, timing, sfn): (Cell, Timing, usize)| {
            timing.holds_band(&cell, rate).then(|| CellReader::new(cell, timing, sfn, held.start, rate))
        };
        self.cells = cells.map(|cell| cell.and_then(reader)).collect();
        self.deadline = held.end as f64 + PATIENCE * rate;
        self.read_held(false);
    }

    /// The latest samples that it has taken.
    pub(crate) fn history(&self) -> &History {
        &self.history
    }

    /// Whether more samples could give it another SIB1.
    pub(crate) fn is_waiting(&self) -> bool {
        self.cells.iter().flatten().any(|cell| cell.is_waiting(self.deadline))
    }

    /// The SIB1 of each cell, once the recording has ended or it waits no more.
    pub(crate) fn finish(mut self) -> impl Iterator<Item = Option<FoundSib1>> {
        self.read_held(true);
        self.cells.into_iter().map(|cell| cell?.found)
    }

    fn read_held(&mut self, has_ended: bool) {
        let held = self.history.held();
        for cell in self.cells.iter_mut().flatten() {
            while cell.is_waiting(self.deadline)
                && (cell.timing.samples().end <= held.end as i64 || (has_ended && cell.timing.is_within(0..held.end)))
            {
                cell.found = cell.read_subframe(self.history.read(cell.timing.samples()));
                (cell.t, cell.timing) = (cell.t.plus(20), cell.timing.later(20.0));
            }
        }
    }
}

#[derive(Clone)]
struct CellReader {
    cell: Cell,
    demodulator: Demodulator,
    /// The next subframe with SIB1.
    t: Subframe,
    timing: Timing,
    /// What has come of the blocks that did not decode by themselves.
    attempts: Vec<Attempt>,
    found: Option<FoundSib1>,
}

/// The soft bits of all transmissions of one size since some frame.
#[derive(Clone)]
struct Attempt {
    tbs: usize,
    /// The period of 80 ms in which it began. SIB1 may change with each, though it seldom does.
    period: usize,
    buffer: SoftBuffer,
}

impl CellReader {
    /// Frame `sfn` starts at `frame`. Reading begins with the first SIB1 from sample `begin` on.
    fn new(cell: Cell, frame: Timing, sfn: usize, begin: u64, rate: f64) -> Self {
        let after_frame = 5 + 10 * (sfn as i64 % 2);
        let behind = (begin as f64 - frame.start) / frame.period - after_frame as f64;
        // A subframe that began a microsecond before the samples did is still whole enough.
        let subframes = after_frame + 20 * ((behind - 0.002) / 20.0).ceil() as i64;
        let t = Subframe::at((10 * sfn as i64 + subframes).rem_euclid(10240) as usize);
        let (demodulator, timing) = (Demodulator::new(&cell, rate, CLOCK_TOLERANCE), frame.later(subframes as f64));
        Self { cell, demodulator, t, timing, attempts: Vec::new(), found: None }
    }

    fn is_waiting(&self, deadline: f64) -> bool {
        self.found.is_none() && self.timing.start < deadline
    }

    fn read_subframe(&mut self, samples: Vec<Complex32>) -> Option<FoundSib1> {
        let (grid, t) = (self.demodulator.grid(samples, self.timing), self.t);
        let antennas = [Received::new(&self.cell, grid, &crs_pilots(&self.cell, t))?];
        Received::track(&antennas, &mut self.timing, 0.5);
        let cfi = control::cfi(&self.cell, t, &antennas);
        let configs = if self.cell.duplex() == Duplex::Tdd { &TDD_CONFIGS[..] } else { &[0] };
        configs.iter().find_map(|&config| {
            let cell = Cell::new(self.cell.settings().clone().cfi(cfi).tdd_config(config)).ok()?;
            let assignments = control::sib1_assignments(&cell, t, &antennas);
            let block = assignments.into_iter().find_map(|assignment| self.decode(&cell, &antennas, assignment))?;
            Some(FoundSib1::new(t, cfi, &block))
        })
    }

    /// Adds a transmission to the attempts of its size, of which each period begins one, and tries the latest first.
    fn decode(&mut self, cell: &Cell, antennas: &[Received], assignment: SystemAssignment) -> Option<Vec<u8>> {
        let (tbs, period) = (assignment.tbs, self.t.sfn() / 8);
        if !self.attempts.iter().any(|attempt| (attempt.tbs, attempt.period) == (tbs, period)) {
            self.attempts.push(Attempt { tbs, period, buffer: SoftBuffer::new(TransportCode::new(tbs).ok()?) });
        }
        let (soft, transmission) = shared_channel::system_information(cell, self.t, antennas, assignment).ok()?;
        self.attempts.iter_mut().rev().filter(|attempt| attempt.tbs == tbs).find_map(|attempt| {
            attempt.buffer.combine(&soft, transmission).ok()?;
            Some(attempt.buffer.decode()).filter(|decoded| decoded.crc_ok).map(|decoded| decoded.payload)
        })
    }
}
