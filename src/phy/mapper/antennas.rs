//! From antenna ports to antennas.

use std::collections::BTreeMap;
use std::ops::Range;

use multiversion::multiversion;
use num_complex::Complex32;

use super::mask::{Row, ones};
use super::settings::MapperSettings;
use crate::dsp::simd;
use crate::error::{Error, Result};
use crate::phy::cell::Link;
use crate::phy::element::{RUN_VALUES, Run};
use crate::text::count;

pub(crate) const MAX_ANTENNAS: usize = 64;

/// Whose values are being written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    /// The index of an input, or of a data entry after those.
    pub(crate) owner: usize,
    pub(crate) port: usize,
    pub(crate) gain: Complex32,
}

/// Something that a subframe is written on. Values that meet add.
pub(crate) trait GridWriter {
    fn add_run(&mut self, owner: usize, run: &Run);

    /// Adds a run of an NB-IoT carrier, with that carrier's phase in its symbol.
    fn add_turned_run(&mut self, owner: usize, run: &Run, phase: Complex32) {
        let mut turned = *run;
        turned.values_mut().iter_mut().for_each(|value| *value *= phase);
        self.add_run(owner, &turned);
    }

    /// Adds one value to each subcarrier of `row`, in rising order.
    fn add_row(&mut self, target: Target, l: usize, row: &Row, values: &[Complex32]);
}

/// Which antennas each port goes to.
#[derive(Clone, Debug)]
pub(crate) struct Routing {
    antennas: usize,
    link: Link,
    weights: BTreeMap<usize, Vec<Complex32>>,
}

impl Routing {
    pub(crate) fn new(settings: &MapperSettings, link: Link) -> Result<Self> {
        let antennas = settings.antennas;
        for (&port, weights) in &settings.port_map {
            let fault = |fault: String| Error::invalid(format!("`port_map` {fault}")).within(port).within("port_map");
            let (is_known, known) = match link {
                Link::Downlink => (matches!(port, 0..=46 | 2000 | 2001 | 2006), "0 to 46, 2000, 2001 or 2006"),
                Link::Uplink => {
                    (matches!(port, 10 | 20 | 21 | 40..=43 | 100 | 200 | 201), "10, 20, 21, 40 to 43, 100, 200 or 201")
                }
            };
            if !is_known {
                return Err(fault(format!("names port {port}, which the {link} does not have"))
                    .allowing(known)
                    .blaming_name());
            }
            if weights.len() != antennas {
                let given = count(weights.len(), "weight");
                return Err(fault(format!("gives port {port} {given}, but `antennas` is {antennas}"))
                    .allowing("one [re, im] for each antenna"));
            }
        }
        Ok(Self { antennas, link, weights: settings.port_map.clone() })
    }

    pub(crate) fn antennas(&self) -> usize {
        self.antennas
    }

    /// Calls `send` with each antenna of `port` and its weight.
    #[inline]
    pub(super) fn for_each(&self, port: usize, mut send: impl FnMut(usize, Complex32)) {
        if let Some(weights) = self.weights.get(&port) {
            let weighted = weights.iter().enumerate().filter(|(_, weight)| **weight != Complex32::ZERO);
            return weighted.for_each(|(antenna, weight)| send(antenna, *weight));
        }
        let first_of_family = match (self.link, port) {
            (Link::Downlink, 0..=3) => 0,
            (Link::Downlink, 7..=14) => 7,
            (Link::Downlink, 15..=46) => 15,
            (Link::Downlink, 2000..=2001) => 2000,
            (Link::Uplink, 20..=21) => 20,
            (Link::Uplink, 40..=43) => 40,
            (Link::Uplink, 200..=201) => 200,
            _ => port,
        };
        send((port - first_of_family) % self.antennas, Complex32::ONE);
    }
}

/// One subframe of each antenna's grid.
pub(crate) struct Antennas<'a> {
    routing: &'a Routing,
    width: usize,
    grids: [&'a mut [Complex32]; MAX_ANTENNAS],
    /// For each antenna, bit l is set if symbol l was written on.
    written: [u16; MAX_ANTENNAS],
}

impl<'a> Antennas<'a> {
    /// Each of `grids` is one subframe of `width` subcarriers, all zero.
    pub(crate) fn new(routing: &'a Routing, width: usize, grids: impl Iterator<Item = &'a mut [Complex32]>) -> Self {
        let mut antennas = Self { routing, width, grids: std::array::from_fn(|_| Default::default()), written: [0; _] };
        antennas.grids.iter_mut().zip(grids).for_each(|(place, grid)| *place = grid);
        antennas
    }

    /// The parts of an antenna's grid that may no longer be zero, in order.
    pub(crate) fn written(&self, antenna: usize) -> impl Iterator<Item = Range<usize>> {
        ones(self.written[antenna].into()).map(|l| l * self.width..(l + 1) * self.width)
    }

    /// Calls `write` with symbol `l` of each antenna of `port`, and that antenna's weight.
    #[inline]
    fn write(&mut self, port: usize, l: usize, write: impl Fn(&mut [Complex32], Complex32)) {
        self.routing.for_each(port, |antenna, weight| {
            self.written[antenna] |= 1 << l;
            write(&mut self.grids[antenna][l * self.width..][..self.width], weight);
        });
    }
}

impl GridWriter for Antennas<'_> {
    fn add_run(&mut self, _: usize, run: &Run) {
        let (first, step, values) = (usize::from(run.comb.first), usize::from(run.comb.step), run.values());
        self.write(run.port.into(), run.comb.l.into(), |symbol, weight| {
            let places = &mut symbol[first..];
            match (weight == Complex32::ONE, step) {
                // A length that the compiler knows needs no loop.
                (true, 1) if values.len() == RUN_VALUES => {
                    let sum: [Complex32; RUN_VALUES] = std::array::from_fn(|i| places[..RUN_VALUES][i] + values[i]);
                    places[..RUN_VALUES].copy_from_slice(&sum);
                }
                (true, 1) => places.iter_mut().zip(values).for_each(|(place, value)| *place += value),
                (true, _) => values.iter().enumerate().for_each(|(i, value)| places[i * step] += value),
                (false, _) => values.iter().enumerate().for_each(|(i, value)| places[i * step] += value * weight),
            }
        });
    }

    fn add_row(&mut self, target: Target, l: usize, row: &Row, values: &[Complex32]) {
        self.write(target.port, l, |symbol, weight| scatter(values, target.gain * weight, row, symbol));
    }
}

/// Adds one of `values`, times `gain`, to each subcarrier of `row`.
#[multiversion(targets("x86_64+avx2+bmi1+popcnt"))]
fn scatter(values: &[Complex32], gain: Complex32, row: &Row, symbol: &mut [Complex32]) {
    let (done, taken) = if gain.im == 0.0 { simd::scatter(values, gain.re, row.words(), symbol) } else { (0, 0) };
    let mut values = &values[taken..];
    for (places, &word) in symbol.chunks_mut(64).zip(row.words()).skip(done) {
        let here;
        (here, values) = values.split_at(word.count_ones() as usize);
        match (here.len() == places.len(), gain.im == 0.0) {
            (true, true) => places.iter_mut().zip(here).for_each(|(place, value)| *place += value * gain.re),
            (true, false) => places.iter_mut().zip(here).for_each(|(place, value)| *place += value * gain),
            (false, true) => ones(word).zip(here).for_each(|(bit, value)| places[bit] += value * gain.re),
            (false, false) => ones(word).zip(here).for_each(|(bit, value)| places[bit] += value * gain),
        }
    }
}
