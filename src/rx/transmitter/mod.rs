//! Measuring a transmitter that sends a test model (TS 36.104 6.3 to 6.6, annex E).
//!
//! `acquire` finds the frame, `tracker` follows it subframe by subframe, and `evm` measures each period of ten.

mod acquire;
mod demodulator;
mod equalizer;
mod evm;
mod excerpt;
mod history;
mod ideal;
mod pilots;
pub(crate) mod report;
pub(crate) mod settings;
mod tracker;

use num_complex::Complex32;

use self::acquire::{Searcher, Sighting};
use self::demodulator::Demodulator;
use self::evm::Meter;
use self::excerpt::Excerpt;
use self::history::History;
use self::ideal::Ideal;
use self::report::{Curves, Evm, Figure, TransmitterReport};
use self::settings::TransmitterTest;
use self::tracker::{Outcome, Received, Tracker};
use super::aclr;
use crate::dsp::ccdf::Ccdf;
use crate::dsp::power_spectrum::PowerSpectrum;
use crate::error::{Error, Result};
use crate::phy::cell::Cell;
use crate::text::{count, rate};

/// The downlink subframes that share an equaliser. A rest joins the last period.
const PERIOD: usize = 10;
/// The milliseconds that are searched at a time, which hold some downlink in TDD too, and those from one search to the next.
const SEARCHED_MS: f64 = 6.0;
const SEARCH_STEP_MS: f64 = 4.0;
/// How far the RS power may be from the declared one (6.5.4).
const RS_POWER_DB: f64 = 2.1;

enum State {
    Searching,
    Tracking(Box<Tracker>),
    Mirrored,
}

/// Measures a transmitter that sends a test model, against the limits of TS 36.104.
///
/// It takes a recording of any length in pieces of any size, in fixed memory. The recording may start anywhere,
/// at any rate that holds the carrier.
///
/// ```
/// use lteflow::analysis::{TransmitterAnalyzer, TransmitterTest};
/// use lteflow::signals::{Etm, TestModel};
/// use lteflow::{Cell, CellSettings, Chain};
///
/// let cell = Cell::new(CellSettings::default().id(1).n_prb(25))?;
/// let mut renderer = Chain::new(&cell).signal(TestModel::default().model(Etm::Tm3_1)).renderer()?;
///
/// let test = TransmitterTest::default().model(Etm::Tm3_1).bandwidth(5.0);
/// let mut analyzer = TransmitterAnalyzer::new(&test, 7.68e6)?;
/// for _ in 0..10 {
///     analyzer.push(renderer.next_subframe()?.samples(0))?;
/// }
/// let report = analyzer.finish();
/// assert!(report.pass && report.evm_percent.value.is_some_and(|evm| evm < 0.01));
/// # Ok::<(), lteflow::Error>(())
/// ```
pub struct TransmitterAnalyzer {
    test: TransmitterTest,
    cell: Cell,
    held: Excerpt,
    state: State,
    searcher: Searcher,
    demodulator: Demodulator,
    history: History,
    /// The subframes that are not yet known to make a period.
    waiting: Vec<Received>,
    meter: Meter,
    spectrum: PowerSpectrum,
    ccdf: Ccdf,
}

impl TransmitterAnalyzer {
    /// Checks the test, and that the rate holds its carrier.
    pub fn new(test: &TransmitterTest, sample_rate: f64) -> Result<Self> {
        let cell = test.cell()?;
        Ok(Self {
            demodulator: Demodulator::new(&cell, sample_rate, test.offset_hz)?,
            searcher: Searcher::new(&cell, sample_rate, test.offset_hz)?,
            meter: Meter::new(&cell, Ideal::new(test.model, &cell)?),
            held: Excerpt::default(),
            state: State::Searching,
            history: History::new(test.offset_hz),
            waiting: Vec::new(),
            spectrum: PowerSpectrum::new(sample_rate, 4),
            ccdf: Ccdf::default(),
            test: test.clone(),
            cell,
        })
    }

    /// Takes the next samples, which must be finite.
    pub fn push(&mut self, samples: &[Complex32]) -> Result<()> {
        if !bytemuck::cast_slice::<_, f32>(samples).iter().fold(true, |all, part| all & part.is_finite()) {
            return Err(Error::invalid("the recording holds NaN or an infinite value"));
        }
        // A search needs the most room. Growing to that in steps would touch twice the memory.
        self.held.samples.reserve_exact(self.samples_in(SEARCHED_MS + 1.2).saturating_sub(self.held.samples.len()));
        for piece in samples.chunks(self.samples_in(1.0)) {
            self.held.samples.extend_from_slice(piece);
            self.search(false);
            self.track(false);
        }
        Ok(())
    }

    /// Measures what remains, and judges the whole.
    pub fn finish(mut self) -> TransmitterReport {
        self.search(true);
        self.track(true);
        if !self.waiting.is_empty() {
            self.meter.add(&mut self.demodulator, &mut self.waiting);
        }
        self.report()
    }

    fn samples_in(&self, milliseconds: f64) -> usize {
        (milliseconds * self.spectrum.sample_rate() / 1e3) as usize
    }

    fn search(&mut self, has_ended: bool) {
        let (len, step) = (self.samples_in(SEARCHED_MS), self.samples_in(SEARCH_STEP_MS));
        // The filter reaches a little further. With all of that there, the size of the pieces has no effect.
        let least = if has_ended { 1 } else { len + self.samples_in(0.1) };
        while matches!(self.state, State::Searching) && self.held.samples.len() >= least {
            match self.searcher.search(&self.held, len.min(self.held.samples.len())) {
                Sighting::Nothing => self.held.forget_before(self.held.first + step as i64),
                Sighting::Mirrored => self.state = State::Mirrored,
                Sighting::Found(lock) => {
                    self.state =
                        State::Tracking(Tracker::new(&self.cell, &self.demodulator, lock, self.held.first).into());
                }
            }
        }
        if matches!(self.state, State::Mirrored) {
            self.held.forget_before(self.held.end());
        }
    }

    fn track(&mut self, has_ended: bool) {
        let Self { state: State::Tracking(tracker), demodulator, held, history, waiting, .. } = self else { return };
        loop {
            let (expected, needed) = (demodulator.span(tracker.expected), demodulator.surroundings(tracker.expected));
            if held.end() < if has_ended { expected.start as i64 } else { needed.end } {
                return held.forget_before(needed.start);
            }
            match tracker.next(demodulator, held) {
                Outcome::Skipped => {}
                Outcome::Absent { is_silent } => history.add_absent(expected.start, is_silent),
                Outcome::Received(subframe) => {
                    let (places, follows) = history.add(&subframe, demodulator.span(subframe.timing));
                    if !follows {
                        self.spectrum.interrupt();
                    }
                    self.spectrum.push(subframe.excerpt.within(places.clone()));
                    self.ccdf.push(subframe.excerpt.within(places));
                    waiting.push(subframe);
                }
            }
            if waiting.len() == 2 * PERIOD {
                self.meter.add(demodulator, &mut waiting[..PERIOD]);
                waiting.drain(..PERIOD);
            }
        }
    }

    fn report(self) -> TransmitterReport {
        let Self { test, cell, meter, history, spectrum, .. } = &self;
        let (found, cfo_hz, sample_rate) = (meter.subframes > 0, history.mean_cfo_hz(), spectrum.sample_rate());
        let [rs_power, symbol_power] = meter.powers_dbfs().map(|power| found.then_some(power));
        let is_as_declared =
            |power: f64, limit| test.rs_power_dbfs.is_some_and(|declared| (power - declared).abs() <= limit);
        let mut report = TransmitterReport {
            model: test.model.name(),
            bandwidth: test.bandwidth,
            duplex: test.duplex,
            found,
            mirrored: matches!(self.state, State::Mirrored),
            start: meter.start,
            cfo_hz,
            ppm: history.ppm(),
            subframes: meter.subframes,
            lost_subframes: history.lost_subframes(),
            pass: false,
            evm_percent: Evm::judged(found.then(|| meter.evm_percent()), meter.ideal.modulation),
            frequency_error_hz: Figure::judged(history.worst_error_hz, test.frequency_limit(), |hz, limit| {
                hz.abs() <= limit
            }),
            rs_power_dbfs: Figure::judged(rs_power, test.rs_power_dbfs.map(|_| RS_POWER_DB), is_as_declared),
            symbol_power_dbfs: Figure { value: symbol_power, ..Figure::default() },
            occupied_bandwidth_hz: Figure::judged(
                spectrum.occupied_bandwidth(),
                Some(1e6 * test.bandwidth),
                |hz, limit| hz < limit,
            ),
            aclr_db: aclr::measure(spectrum, cell.n_prb(), test.duplex, cfo_hz.unwrap_or(test.offset_hz)),
            warnings: history.warnings(),
            curves: Curves { trace: meter.trace(), sample_rate, spectrum: spectrum.powers(), ccdf: self.ccdf },
        };
        report.pass = found && report.rows().iter().all(|row| row.pass != Some(false));
        if (1..PERIOD).contains(&report.subframes) {
            let measured = count(report.subframes, "whole downlink subframe");
            report.warnings.push(format!("the recording has {measured}, but the standard measures over {PERIOD}"));
        }
        let needed = aclr::rate_needed(&report.aclr_db);
        if found && sample_rate < needed {
            let (own, needed) = (rate(sample_rate), rate((needed / 1e4).ceil() * 1e4));
            report
                .warnings
                .push(format!("an ACLR that {own} cannot show is not judged; every neighbour takes {needed}"));
        }
        report
    }
}
