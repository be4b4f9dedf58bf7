//! The elements and ports of a PDSCH, or of filler in its place (6.3.5, 6.4).

use num_complex::Complex32;

use super::antennas::{GridWriter, Target};
use super::free::FreeElements;
use super::input::Input;
use super::mask::{Extent, Mask, Row, ones};
use crate::phy::cell::{Cell, MAX_PRBS};
use crate::phy::downlink::{diversity, precoding};
use crate::phy::element::{Item, PdschGrant};
use crate::phy::gold::Gold;
use crate::phy::prbs::PrbSet;
use crate::phy::request::{Assignment, Scheme};
use crate::phy::time::Subframe;

/// Elements to fill in one subframe, and the ports to fill them on.
#[derive(Clone, Debug)]
pub(super) struct Pdsch {
    free: Mask,
    ports: Ports,
}

#[derive(Clone, Copy, Debug)]
enum Ports {
    /// One CRS port, or transmit diversity over this many.
    Crs(usize),
    /// A layer on each port of a UE-specific RS with this scrambling.
    Layers(PdschGrant, u32),
    /// Layers that are precoded onto the CRS ports.
    Spatial { ports: usize, layers: usize, pmi: Option<usize> },
}

impl Pdsch {
    pub(super) fn on_crs_ports(free: &FreeElements, prbs: [PrbSet; 2]) -> Self {
        Self { free: free.on_crs_ports(prbs), ports: Ports::Crs(free.cell.crs_ports()) }
    }

    pub(super) fn following(free: &FreeElements, reference: &Input) -> Option<Self> {
        let grant =
            reference.claims().find_map(|item| if let Item::Pdsch(grant) = item { Some(*grant) } else { None })?;
        Some(Self { free: free.in_prbs([grant.prbs; 2]), ports: Ports::Layers(grant, reference.mark.scrambling) })
    }

    /// The elements and ports of a coded PDSCH.
    pub(super) fn assigned(free: &FreeElements, assignment: &Assignment) -> Self {
        let cell = free.cell;
        let given_up = if assignment.gives_up_centre { cell.centre_prbs().collect() } else { PrbSet::default() };
        let prbs = assignment.prbs.map(|prbs| prbs.without(given_up));
        let ports = match assignment.scheme {
            Scheme::Crs => return Self::on_crs_ports(free, prbs),
            Scheme::Spatial { layers, pmi } => {
                Ports::Spatial { ports: cell.crs_ports(), layers: layers.into(), pmi: pmi.map(usize::from) }
            }
            Scheme::Dedicated { layers, first_port } => Ports::Layers(
                PdschGrant { prbs: prbs[0], ports: std::array::from_fn(|layer| first_port + layer as u8), layers },
                0,
            ),
        };
        let mut free = free.in_prbs(prbs);
        for (row, pattern) in free.iter_mut().zip(assignment.pilots).filter(|(_, pattern)| *pattern != 0) {
            let mut pilots = Row::default();
            ones(pattern.into()).for_each(|k| pilots.insert(k..cell.subcarriers(), 12));
            *row = row.without(&pilots);
        }
        Self { free, ports }
    }

    /// (l, k) of its elements, in order.
    pub(super) fn places(&self) -> Vec<(usize, usize)> {
        self.free.iter().enumerate().flat_map(|(l, row)| row.iter().map(move |k| (l, k))).collect()
    }

    pub(super) fn bounds(&self) -> Option<Extent> {
        Extent::of_mask(&self.free)
    }

    pub(super) fn has(&self, l: usize, k: usize) -> bool {
        self.free[l].contains(k)
    }

    pub(super) fn in_control_region(free: &FreeElements) -> Self {
        Self { free: free.in_control_region(), ports: Ports::Crs(free.cell.crs_ports()) }
    }

    /// How many symbols it takes.
    pub(super) fn len(&self) -> usize {
        let elements: usize = self.free.iter().map(Row::len).sum();
        match self.ports {
            Ports::Crs(1) => elements,
            // An element without a partner stays empty.
            Ports::Crs(_) => elements - elements % 2,
            Ports::Layers(grant, _) => elements * usize::from(grant.layers),
            Ports::Spatial { layers, .. } => elements * layers,
        }
    }

    /// The first (l, k) at which both would send on one port, unless they may add up there.
    pub(super) fn collision(&self, other: &Self) -> Option<(usize, usize)> {
        let share_a_port = match (&self.ports, &other.ports) {
            (Ports::Crs(_), Ports::Crs(_)) => true,
            (Ports::Layers(one, scrambling), Ports::Layers(other, other_scrambling)) => {
                scrambling == other_scrambling && one.ports().any(|port| other.ports().any(|other| other == port))
            }
            _ => false,
        };
        let mut rows = self.free.iter().zip(&other.free).enumerate().filter(|_| share_a_port);
        rows.find_map(|(l, (one, other))| Some((l, one.first_shared(other)?)))
    }

    /// Fills by rising k and then l.
    pub(super) fn write(
        &self,
        symbols: &[Complex32],
        target: Target,
        scratch: &mut Vec<Complex32>,
        writer: &mut impl GridWriter,
    ) {
        const LINE: usize = 12 * MAX_PRBS + 2;
        scratch.resize(4 * LINE, Complex32::ZERO);
        let (mut done, mut matrices) = (0, Vec::new());
        if let Ports::Spatial { ports, layers, pmi } = self.ports {
            matrices = precoding::cycle(ports, layers, pmi);
        }
        for (l, row) in self.free.iter().enumerate() {
            let len = row.len();
            match self.ports {
                _ if len == 0 => {}
                Ports::Crs(1) => writer.add_row(target, l, row, &symbols[done..done + len]),
                Ports::Crs(ports) => {
                    // A pair may straddle two symbols, so the lines start at the pair that `done` is in.
                    scratch.chunks_mut(LINE).take(ports).for_each(|line| line[..len + 2].fill(Complex32::ZERO));
                    let pairs =
                        symbols.as_chunks::<2>().0.iter().enumerate().take((done + len).div_ceil(2)).skip(done / 2);
                    for (i, &pair) in pairs {
                        for (port, values) in diversity::precode(ports, i, pair) {
                            scratch[port * LINE + 2 * (i - done / 2)..][..2].copy_from_slice(&values);
                        }
                    }
                    for (port, line) in scratch.chunks(LINE).take(ports).enumerate() {
                        writer.add_row(Target { port, ..target }, l, row, &line[done % 2..][..len]);
                    }
                }
                Ports::Spatial { ports, layers, .. } => {
                    for port in 0..ports {
                        precoding::apply(&matrices, port, layers, done, &symbols[done * layers..], &mut scratch[..len]);
                        writer.add_row(Target { port, ..target }, l, row, &scratch[..len]);
                    }
                }
                Ports::Layers(grant, _) => {
                    let layers = usize::from(grant.layers);
                    for (layer, port) in grant.ports().enumerate() {
                        let dealt = symbols[done * layers + layer..].iter().step_by(layers);
                        scratch[..len].iter_mut().zip(dealt).for_each(|(place, symbol)| *place = *symbol);
                        writer.add_row(Target { port, ..target }, l, row, &scratch[..len]);
                    }
                }
            }
            done += len;
        }
    }
}

/// The bits of the control region's filler, which differ from cell to cell and from subframe to subframe.
pub(super) fn control_bits(cell: &Cell, t: Subframe) -> Gold {
    // With few ones in c_init the sequence starts with mostly zeros, which add up to a peak that clips.
    const DENSE: usize = 0x5a5a << 16;
    Gold::from_index(DENSE + (t.index() << 9) + cell.id())
}
