//! One subframe by antenna port, for pictures and inspection.

use std::collections::BTreeMap;
use std::sync::Arc;

use num_complex::Complex32;

use super::antennas::{GridWriter, Target};
use super::mask::{Mask, Row};
use crate::phy::element::Run;
use crate::phy::format::GridFormat;
use crate::phy::time::Subframe;

/// A signal or a data entry that has elements in a [`Grid`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Owner {
    /// Its block's name.
    pub name: String,
    /// What it is, such as "PRS" or "Data".
    pub label: &'static str,
    /// The clause of TS 36.211 that places it.
    pub clause: &'static str,
    /// The label, with the name where that says more.
    pub title: String,
}

/// One non-zero element of a [`Grid`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GridElement {
    /// The antenna port, as TS 36.211 numbers it.
    pub port: usize,
    /// The symbol in the subframe.
    pub l: usize,
    /// The subcarrier, from the lowest.
    pub k: usize,
    /// The sum of all that is sent there.
    pub value: Complex32,
    /// Who sent it, as an index into [`Grid::owners`]; the first, if several did.
    pub owner: usize,
}

/// One subframe's resource elements by antenna port, after the mapper's rules.
#[derive(Clone, Debug)]
pub struct Grid {
    format: GridFormat,
    owners: Arc<[Owner]>,
    clock: Subframe,
    /// For each port, (value, owner) by symbol and then subcarrier.
    planes: BTreeMap<usize, Vec<(Complex32, u32)>>,
    reserved: Mask,
}

impl Grid {
    pub(super) fn new(format: &GridFormat, owners: Arc<[Owner]>) -> Self {
        Self {
            format: format.clone(),
            owners,
            clock: format.start(),
            planes: BTreeMap::new(),
            reserved: Mask::default(),
        }
    }

    pub(super) fn begin(&mut self, clock: Subframe, reserved: Mask) {
        (self.clock, self.reserved) = (clock, reserved);
        self.planes.values_mut().for_each(Vec::clear);
    }

    /// Which subframe it is, by the flowgraph's clock.
    pub fn time(&self) -> Subframe {
        self.clock
    }

    /// The format of the stream that it is from.
    pub fn format(&self) -> &GridFormat {
        &self.format
    }

    /// Its number of symbols.
    pub fn symbols(&self) -> usize {
        self.format.symbols(self.clock)
    }

    /// Its number of subcarriers.
    pub fn subcarriers(&self) -> usize {
        self.format.subcarriers()
    }

    /// The mapper's inputs in order, then two for each data entry: its data and its control region.
    pub fn owners(&self) -> &[Owner] {
        &self.owners
    }

    /// The ports that have elements, in rising order.
    pub fn ports(&self) -> impl Iterator<Item = usize> {
        self.planes.iter().filter(|(_, plane)| !plane.is_empty()).map(|(&port, _)| port)
    }

    /// The value of one element; zero where nothing is sent.
    pub fn value(&self, port: usize, l: usize, k: usize) -> Complex32 {
        let symbol = self.planes.get(&port).and_then(|plane| plane.chunks(self.subcarriers()).nth(l));
        symbol.and_then(|symbol| symbol.get(k)).map_or(Complex32::ZERO, |&(value, _)| value)
    }

    /// The non-zero elements, sorted by port, symbol and subcarrier.
    pub fn elements(&self) -> impl Iterator<Item = GridElement> {
        let width = self.subcarriers();
        self.planes.iter().flat_map(move |(&port, plane)| {
            let sent = plane.iter().enumerate().filter(|(_, (value, _))| *value != Complex32::ZERO);
            sent.map(move |(index, &(value, owner))| GridElement {
                port,
                l: index / width,
                k: index % width,
                value,
                owner: owner as usize,
            })
        })
    }

    /// (l, k) of the elements that are kept free of data, as by a zero-power CSI-RS. Sorted.
    pub fn reserved(&self) -> impl Iterator<Item = (usize, usize)> {
        self.reserved.iter().enumerate().flat_map(|(l, row)| row.iter().map(move |k| (l, k)))
    }

    fn add(&mut self, owner: usize, port: usize, l: usize, elements: impl Iterator<Item = (usize, Complex32)>) {
        let (width, len) = (self.subcarriers(), self.subcarriers() * self.symbols());
        let plane = self.planes.entry(port).or_default();
        for (k, value) in elements.filter(|(_, value)| *value != Complex32::ZERO) {
            plane.resize(len, (Complex32::ZERO, 0));
            let (sum, first_owner) = &mut plane[l * width + k];
            if *sum == Complex32::ZERO {
                *first_owner = owner as u32;
            }
            *sum += value;
            // Values that cancel leave only rounding.
            if sum.l1_norm() < 1e-6 * value.l1_norm() {
                *sum = Complex32::ZERO;
            }
        }
    }
}

impl GridWriter for Grid {
    fn add_run(&mut self, owner: usize, run: &Run) {
        self.add(owner, run.port.into(), run.comb.l.into(), run.iter());
    }

    /// The phase is part of modulation, and so not of the elements.
    fn add_turned_run(&mut self, owner: usize, run: &Run, _: Complex32) {
        self.add_run(owner, run);
    }

    fn add_row(&mut self, target: Target, l: usize, row: &Row, values: &[Complex32]) {
        self.add(target.owner, target.port, l, row.iter().zip(values.iter().map(|value| value * target.gain)));
    }
}
