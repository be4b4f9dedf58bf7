//! One subframe as a list, with signals and antennas kept apart.

use num_complex::Complex32;

use super::antennas::{GridWriter, Routing, Target};
use super::mask::Row;
use crate::phy::element::Run;

/// What one signal or data entry puts on one element of one antenna.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub(crate) l: u8,
    pub(crate) antenna: u8,
    pub(crate) k: u16,
    /// As in [`Target`].
    pub(crate) owner: u16,
    pub(crate) value: Complex32,
}

/// Lists the terms in the order in which they are written.
pub(crate) struct Sparse<'a> {
    pub(crate) routing: &'a Routing,
    pub(crate) terms: Vec<Term>,
}

impl Sparse<'_> {
    fn add(&mut self, target: Target, l: usize, elements: impl Iterator<Item = (usize, Complex32)>) {
        for (k, value) in elements.filter(|(_, value)| *value != Complex32::ZERO) {
            self.routing.for_each(target.port, |antenna, weight| {
                let value = value * target.gain * weight;
                self.terms.push(Term {
                    l: l as u8,
                    antenna: antenna as u8,
                    k: k as u16,
                    owner: target.owner as u16,
                    value,
                });
            });
        }
    }
}

impl GridWriter for Sparse<'_> {
    fn add_run(&mut self, owner: usize, run: &Run) {
        self.add(Target { owner, port: run.port.into(), gain: Complex32::ONE }, run.comb.l.into(), run.iter());
    }

    fn add_row(&mut self, target: Target, l: usize, row: &Row, values: &[Complex32]) {
        self.add(target, l, row.iter().zip(values.iter().copied()));
    }
}
