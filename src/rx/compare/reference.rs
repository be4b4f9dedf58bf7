//! What a transmitter should have sent.

use std::ops::Range;

use num_complex::Complex32;

use super::input::ResampledInput;
use crate::dsp::math::phasor;
use crate::dsp::tuner::Tuner;
use crate::error::{Error, Result};
use crate::phy::element::Elements;
use crate::phy::format::GridFormat;
use crate::phy::mapper::{Mapper, Routing, Sparse, Term};
use crate::phy::qam::Qam;
use crate::phy::waveform::{Carrier, SUBCARRIER_SPACING};

/// One mapper of a flowgraph, at its start.
#[derive(Clone)]
pub(crate) struct Transmitter {
    pub(crate) mapper: Mapper,
    pub(crate) routing: Routing,
    /// For each data entry, its `power_db` and its symbols if those can be made again.
    pub(crate) data: Vec<(f64, Option<Qam>)>,
    pub(crate) carrier: Carrier,
}

/// All that a flowgraph sends.
pub(crate) struct Expected {
    pub(crate) transmitters: Vec<Transmitter>,
    /// That of each PRACH.
    pub(crate) preambles: Vec<Carrier>,
}

/// A signal or a data entry.
#[derive(Clone)]
pub(super) struct Source {
    pub(super) name: String,
    pub(super) label: &'static str,
    pub(super) is_data: bool,
    pub(super) power_db: f64,
    /// False for data that comes from elsewhere than a `qam_source`.
    pub(super) is_known: bool,
}

/// Where a symbol lies in its subframe, in samples.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub(super) body: usize,
    pub(super) prefix: usize,
}

/// A transmitter's subframes, counted from the flowgraph's start, cut to the input's bandwidth.
#[derive(Clone)]
pub(super) struct Reference {
    at_start: Transmitter,
    running: Transmitter,
    /// The subframe that `running` makes next.
    next: u64,
    band: Range<usize>,
    pub(super) sources: Vec<Source>,
    pub(super) length: u64,
    pub(super) size: usize,
    pub(super) tuner: Tuner,
    /// The delay and carrier offset of the flowgraph's own channels, in samples and in subcarrier spacings.
    pub(super) delay: f64,
    pub(super) offset: f64,
}

impl Reference {
    /// `tuning` is where the flowgraph's centre lies in the input, in subcarrier spacings.
    pub(super) fn new(
        transmitter: &Transmitter,
        length: Option<u64>,
        input: &ResampledInput,
        tuning: f64,
    ) -> Result<Self> {
        let (format, Carrier { delay_ns, offset_hz, .. }) = (transmitter.mapper.format(), &transmitter.carrier);
        let width = format.subcarriers();
        let edges = [(-format.frequency(0), -tuning), (format.frequency(width - 1), tuning)];
        let [below, above] = edges.map(|(edge, shift)| input.reach(edge + shift) - shift + 1e-6);
        let cut = (0..width).take_while(|&k| format.frequency(k) < -below).count();
        let band = cut..(0..width).take_while(|&k| format.frequency(k) <= above).count();
        if band.is_empty() {
            return Err(Error::invalid("at that offset the cell lies outside the recorded band"));
        }
        let signals = format.signals().iter().map(|signal| Source {
            name: signal.name().into(),
            label: signal.label(),
            is_data: false,
            power_db: signal.keys().get("power_db").and_then(|value| value.as_f64()).unwrap_or(0.0),
            is_known: true,
        });
        let data = transmitter.mapper.data_names().zip(&transmitter.data).map(|(name, (power_db, symbols))| Source {
            name: name.into(),
            label: "Data",
            is_data: true,
            power_db: *power_db,
            is_known: symbols.is_some(),
        });
        Ok(Self {
            at_start: transmitter.clone(),
            running: transmitter.clone(),
            next: 0,
            sources: signals.chain(data).collect(),
            length: length.unwrap_or(u64::MAX),
            size: input.size(),
            tuner: Tuner::new(input.size(), band.clone().map(|k| format.frequency(k))),
            band,
            delay: delay_ns / 1e6 * input.subframe() as f64,
            offset: offset_hz / SUBCARRIER_SPACING + tuning,
        })
    }

    pub(super) fn mapper_at_start(&self) -> &Mapper {
        &self.at_start.mapper
    }

    pub(super) fn format(&self) -> &GridFormat {
        self.at_start.mapper.format()
    }

    pub(super) fn scale(&self) -> f64 {
        self.at_start.carrier.scale
    }

    pub(super) fn antennas(&self) -> usize {
        self.at_start.routing.antennas()
    }

    /// The subcarriers within the input's bandwidth. Terms count k among these.
    pub(super) fn width(&self) -> usize {
        self.band.len()
    }

    pub(super) fn frequency(&self, k: usize) -> f64 {
        self.format().frequency(self.band.start + k)
    }

    pub(super) fn timings(&self, subframe: u64) -> Vec<Timing> {
        let mut end = 0;
        let shapes = self.format().shapes(self.format().start().plus(subframe), self.size);
        let timings = shapes.map(|shape| {
            end += shape.len();
            Timing { body: end - shape.body, prefix: shape.prefix }
        });
        timings.collect()
    }

    /// A subframe's terms, whose owners are indices of `sources`. An earlier subframe restarts the transmitter.
    pub(super) fn terms(&mut self, subframe: u64) -> Result<Vec<Term>> {
        if subframe < self.next {
            (self.running, self.next) = (self.at_start.clone(), 0);
        }
        let Transmitter { mapper, routing, data, .. } = &mut self.running;
        let (mut writer, mut elements, mut symbols) =
            (Sparse { routing, terms: Vec::new() }, Elements::default(), Vec::new());
        for index in self.next..=subframe {
            // Only data and payload files have a state that earlier subframes change.
            if index == subframe || !data.is_empty() || !mapper.feeds().is_empty() {
                mapper.plan_alone(&mut elements)?;
            }
            if index == subframe {
                mapper.write_signals(&mut writer)?;
            }
            for (entry, qam) in data.iter_mut().enumerate().filter_map(|(entry, (_, qam))| Some((entry, qam.as_mut()?)))
            {
                symbols.resize(mapper.needs(entry), Complex32::ZERO);
                qam.fill(&mut symbols);
                if index == subframe {
                    mapper.write_data(entry, &symbols, &mut writer);
                }
            }
            mapper.advance();
        }
        self.next = subframe + 1;
        let signals = mapper.format().signals().len() as u16;
        writer.terms.retain_mut(|term| {
            // A data entry and its control region count as one.
            term.owner -= term.owner.saturating_sub(signals).div_ceil(2);
            term.k = term.k.wrapping_sub(self.band.start as u16);
            usize::from(term.k) < self.band.len()
        });
        Ok(writer.terms)
    }

    /// The samples of a subframe with these terms: those of one antenna, or a blend of all.
    pub(super) fn waveform(
        &mut self,
        subframe: u64,
        terms: &[Term],
        antenna: Option<usize>,
        offset: f64,
    ) -> Vec<Complex32> {
        let (timings, width) = (self.timings(subframe), self.width());
        // Uneven phases, so that the antennas of a beam do not cancel.
        let weight = |own: usize| antenna.map_or(phasor(0.13 * (own * own) as f64), |one| f32::from(one == own).into());
        let weights: Vec<Complex32> = (0..self.antennas()).map(weight).collect();
        let mut grid = vec![Complex32::ZERO; timings.len() * width];
        for term in terms {
            grid[usize::from(term.l) * width + usize::from(term.k)] += term.value * weights[usize::from(term.antenna)];
        }
        let mut samples = vec![Complex32::ZERO; 15 * self.size];
        self.tuner.tune(offset);
        for (values, timing) in grid.chunks(width).zip(timings) {
            self.tuner.add(values, timing.body as f64, timing.prefix, &mut samples);
        }
        samples
    }
}
