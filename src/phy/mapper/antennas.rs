//! From antenna ports to antennas.

use std::collections::BTreeMap;
use std::ops::Range;

use multiversion::multiversion;
use num_complex::Complex32;

use super::mask::{Row, ones};
use super::settings::MapperSettings;
use crate::dsp::math::scaled_copy;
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
    leftovers: &'a [Vec<Range<usize>>],
    /// For each antenna, bit l is set if symbol l was written on.
    written: [u16; MAX_ANTENNAS],
}

impl<'a> Antennas<'a> {
    /// Each of `grids` is one subframe of `width` subcarriers, all zero.
    pub(crate) fn new(routing: &'a Routing, width: usize, grids: impl Iterator<Item = &'a mut [Complex32]>) -> Self {
        let empty = std::array::from_fn(|_| Default::default());
        let mut antennas = Self { routing, width, grids: empty, leftovers: &[], written: [0; _] };
        antennas.grids.iter_mut().zip(grids).for_each(|(place, grid)| *place = grid);
        antennas
    }

    /// These parts of each grid are not zero yet. They are cleared late, since data may fill them anyway.
    pub(crate) fn with_leftovers(self, leftovers: &'a [Vec<Range<usize>>]) -> Self {
        Self { leftovers, ..self }
    }

    /// Clears an antenna's last leftovers. Gives the symbols that were written on, a bit each.
    pub(crate) fn finish(&mut self, antenna: usize) -> u16 {
        let (written, width) = (self.written[antenna], self.width);
        for part in &self.leftovers[antenna] {
            for l in (part.start / width..part.end.div_ceil(width)).filter(|l| written >> l & 1 == 0) {
                self.grids[antenna][part.start.max(l * width)..part.end.min((l + 1) * width)].fill(Complex32::ZERO);
            }
        }
        written
    }

    #[inline]
    fn is_written(&self, antenna: usize, l: usize) -> bool {
        self.written[antenna] >> l & 1 == 1
    }

    /// Symbol `l` of an antenna, to add to.
    #[inline]
    fn symbol(&mut self, antenna: usize, l: usize) -> &mut [Complex32] {
        if !self.is_written(antenna, l) {
            self.begin_symbol(antenna, l, 0..0);
        }
        &mut self.grids[antenna][l * self.width..][..self.width]
    }

    /// Clears a symbol's leftovers, but for those on the subcarriers that are about to be `set`.
    fn begin_symbol(&mut self, antenna: usize, l: usize, set: Range<usize>) {
        self.written[antenna] |= 1 << l;
        let first = l * self.width;
        for part in self.leftovers.get(antenna).into_iter().flatten() {
            for (start, end) in [(first, first + set.start), (first + set.end, first + self.width)] {
                if part.start.max(start) < part.end.min(end) {
                    self.grids[antenna][part.start.max(start)..part.end.min(end)].fill(Complex32::ZERO);
                }
            }
        }
    }
}

impl GridWriter for Antennas<'_> {
    fn add_run(&mut self, _: usize, run: &Run) {
        self.routing.for_each(run.port.into(), |antenna, weight| {
            add_run(run, weight, self.symbol(antenna, run.comb.l.into()));
        });
    }

    fn add_row(&mut self, target: Target, l: usize, row: &Row, values: &[Complex32]) {
        let block = row.span().filter(|span| span.len() == values.len());
        self.routing.for_each(target.port, |antenna, weight| match &block {
            Some(block) if !self.is_written(antenna, l) => {
                self.begin_symbol(antenna, l, block.clone());
                scaled_copy(values, target.gain * weight, &mut self.symbol(antenna, l)[block.clone()]);
            }
            _ => scatter(values, target.gain * weight, row, self.symbol(antenna, l)),
        });
    }
}

#[inline]
fn add_run(run: &Run, weight: Complex32, symbol: &mut [Complex32]) {
    let (step, values) = (usize::from(run.comb.step), run.values());
    let places = &mut symbol[run.comb.first.into()..];
    match (weight == Complex32::ONE, step) {
        (true, 1) => add(values, &mut places[..values.len()]),
        (true, _) => values.iter().enumerate().for_each(|(i, value)| places[i * step] += value),
        (false, _) => values.iter().enumerate().for_each(|(i, value)| places[i * step] += value * weight),
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn add(values: &[Complex32], places: &mut [Complex32]) {
    let (values, places): (&[f32], &mut [f32]) = (bytemuck::cast_slice(values), bytemuck::cast_slice_mut(places));
    match (values.first_chunk::<{ 2 * RUN_VALUES }>(), places.first_chunk_mut::<{ 2 * RUN_VALUES }>()) {
        // A length that the compiler knows needs no loop.
        (Some(values), Some(places)) => places.iter_mut().zip(values).for_each(|(place, value)| *place += value),
        _ => places.iter_mut().zip(values).for_each(|(place, value)| *place += value),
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
