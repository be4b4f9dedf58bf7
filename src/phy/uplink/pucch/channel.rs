//! One subframe of a PUCCH with its DMRS (5.4.1 to 5.4.3, 5.5.2.2).
//!
//! Every element is a known sequence times what its symbol carries. The mapper multiplies the two, and a receiver
//! correlates with the first to find the second.

use std::sync::LazyLock;

use num_complex::Complex32;

use crate::coding::uci::{self, BlockCode, Field};
use crate::dsp::math::{hadamard, turn};
use crate::phy::cell::{Cell, CyclicPrefix};
use crate::phy::gold::{Gold, qpsk};
use crate::phy::time::Subframe;
use crate::phy::uplink::base_sequence::{BaseSequences, Hopping, Ramps};

/// The values of one PRB in one symbol.
pub(crate) type Prb = [Complex32; 12];

/// Formats 1, 1a and 1b; 2, 2a and 2b; or 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    One,
    Two,
    Three,
}

/// What a PUCCH says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Message {
    pub(crate) ack: Field,
    pub(crate) sr: Field,
    pub(crate) cqi: Field,
}

/// A PUCCH, as its source asks the mapper for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ControlChannel {
    pub(crate) family: Family,
    /// n_PUCCH of each antenna port.
    pub(super) resources: [Option<usize>; 2],
    pub(super) delta_shift: usize,
    pub(super) n_cs: usize,
    pub(super) n_rb2: usize,
    pub(super) n_id: usize,
    pub(super) group_hopping: bool,
    pub(super) rnti: usize,
    pub(crate) message: Message,
    /// None leaves that to the mapper.
    pub(crate) is_shortened: Option<bool>,
    pub(crate) gain: f32,
}

/// What multiplies the sequence of a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Pilot,
    /// d(0) of formats 1x, or d(10) of formats 2a and 2b.
    Ack,
    /// This one of format 2's ten QPSK symbols.
    Qpsk(usize),
    /// The transform of the twelve QPSK symbols that format 3 has in this slot.
    Spread(usize),
}

/// One symbol of one antenna port.
pub(crate) struct ControlSymbol {
    pub(crate) port: usize,
    pub(crate) l: usize,
    pub(crate) prb: usize,
    pub(crate) sequence: Prb,
    pub(crate) content: Content,
}

impl ControlSymbol {
    /// Whether it is one of the DMRS, which in formats 2x carries the HARQ-ACK.
    pub(super) fn is_reference(&self, family: Family) -> bool {
        self.content == Content::Pilot || (self.content, family) == (Content::Ack, Family::Two)
    }
}

/// A symbol's content, its factor, and its cyclic shift besides the cell's.
type Spreading = (Content, Complex32, usize);

static TWELFTHS: LazyLock<Prb> = LazyLock::new(|| std::array::from_fn(|steps| turn(steps, 12)));

/// The transform of 5.4.2A, or its inverse.
pub(crate) fn transform(values: &[Complex32], is_inverse: bool) -> Prb {
    let step = if is_inverse { 1 } else { 11 };
    let sum = |k: usize| values.iter().enumerate().map(|(i, value)| value * TWELFTHS[step * i * k % 12]).sum();
    std::array::from_fn(|k| Complex32::unscale(&sum(k), 12f32.sqrt()))
}

/// Tables 5.4.1-1 and 5.4.2-1. Without bits it is 1.
pub(crate) fn ack_symbol(ack: Field) -> Complex32 {
    let mut bits = ack.bits();
    match (bits.next(), bits.next()) {
        (Some(false), Some(true)) => -Complex32::I,
        (Some(true), Some(false)) => Complex32::I,
        (Some(true), _) => -Complex32::ONE,
        _ => Complex32::ONE,
    }
}

impl ControlChannel {
    /// c of 5.4.1: the orthogonal covers that formats 1x use.
    fn covers(cell: &Cell) -> usize {
        if cell.cp() == CyclicPrefix::Normal { 3 } else { 2 }
    }

    /// The number of a resource's PRB pair, m in 5.4.3.
    pub(super) fn pair(&self, resource: usize, cell: &Cell) -> usize {
        let per_shift = |shifts: usize| Self::covers(cell) * shifts / self.delta_shift;
        match self.family {
            Family::One => match resource.checked_sub(per_shift(self.n_cs)) {
                Some(rest) => rest / per_shift(12) + self.n_rb2 + self.n_cs.div_ceil(8),
                None => self.n_rb2,
            },
            Family::Two => resource / 12,
            Family::Three => resource / 5,
        }
    }

    /// The PRB of each port in a slot of the subframe.
    pub(crate) fn prbs(&self, cell: &Cell, slot: usize) -> impl Iterator<Item = usize> {
        self.resources.iter().flatten().map(move |&resource| {
            let m = self.pair(resource, cell);
            if (m + slot).is_multiple_of(2) { m / 2 } else { cell.n_prb() - 1 - m / 2 }
        })
    }

    /// Whether it leaves the last symbol empty, given whether the mapper has an SRS there.
    pub(crate) fn shortens(&self, has_srs: bool) -> bool {
        self.family != Family::Two && self.is_shortened.unwrap_or(has_srs)
    }

    /// 5.4.1 and 5.5.2.2.1, for each symbol of a slot.
    fn format_1(&self, resource: usize, cell: &Cell, slot: usize, is_shortened: bool) -> Vec<Spreading> {
        let (c, delta, is_normal) = (Self::covers(cell), self.delta_shift, cell.cp() == CyclicPrefix::Normal);
        let (mixed, whole) = (c * self.n_cs / delta, c * 12 / delta);
        let (shifts, n) = match (resource.checked_sub(mixed), slot) {
            (None, 0) => (self.n_cs, resource),
            (None, _) => {
                let h = (resource + if is_normal { 2 } else { 0 }) % mixed;
                (self.n_cs, h / c + h % c * self.n_cs / delta)
            }
            (Some(rest), 0) => (12, rest % whole),
            (Some(rest), _) => (12, c * (rest % whole + 1) % (whole + 1) - 1),
        };
        let n_oc = n * delta / shifts;
        let shift = (n * delta + if is_normal { n_oc % delta } else { n_oc }) % shifts;
        let (row, s) =
            (if is_normal { n_oc } else { 2 * n_oc }, if n % 2 == 0 { Complex32::ONE } else { Complex32::I });
        let data = |m: usize| match is_shortened && slot == 1 {
            true => (Content::Ack, s * turn(row * m, 3), shift),
            false => (Content::Ack, s * hadamard([0, 1, 3][row], m), shift),
        };
        let pilots = (0..c).map(|m| (Content::Pilot, turn(n_oc * m, c), shift));
        (0..2).map(data).chain(pilots).chain((2..4).map(data)).collect()
    }

    /// 5.4.2.
    fn format_2(&self, resource: usize, cell: &Cell, slot: usize) -> Vec<Spreading> {
        let shift = match (resource < 12 * self.n_rb2, slot) {
            (true, 0) => resource % 12,
            (true, _) => 12 * (resource % 12 + 1) % 13 - 1,
            (false, 0) => (resource + self.n_cs + 1) % 12,
            (false, _) => (22 - resource % 12) % 12,
        };
        let symbol = |content| (content, Complex32::ONE, shift);
        with_pilots(
            (0..5).map(|n| symbol(Content::Qpsk(5 * slot + n))),
            [Content::Pilot, Content::Ack].map(symbol),
            cell,
        )
    }

    /// 5.4.2A and table 5.5.2.2.1-4.
    fn format_3(resource: usize, cell: &Cell, slot: usize, is_shortened: bool) -> Vec<Spreading> {
        let (n_oc, shifts) = match is_shortened {
            true => (resource % 4, &[0, 3, 6, 9][..]),
            false => ([1, 3][slot] * resource % 5, &[0, 3, 6, 8, 10][..]),
        };
        let cover = |n| if is_shortened && slot == 1 { hadamard(n_oc, n).into() } else { turn(n_oc * n, 5) };
        let pilot = (Content::Pilot, Complex32::ONE, shifts[n_oc]);
        with_pilots((0..5).map(|n| (Content::Spread(slot), cover(n), 0)), [pilot; 2], cell)
    }

    /// Its symbols by port and time, with the gain.
    pub(crate) fn symbols(&self, cell: &Cell, t: Subframe, is_shortened: bool) -> Vec<ControlSymbol> {
        static SEQUENCES: LazyLock<(BaseSequences, Ramps)> = LazyLock::new(|| (BaseSequences::new(12), Ramps::new()));
        let (n_id, ports, (sequences, ramps)) = (self.n_id, self.resources.iter().flatten().count(), &*SEQUENCES);
        let roots = Hopping { n_id, f_ss: n_id % 30, f_v: 0, group: self.group_hopping, sequence: false }.roots(12);
        let (cell_shifts, gain) = (Gold::from_index(n_id).prefix::<18>(), self.gain / (ports as f32).sqrt());
        let (mut symbols, mut buffer) = (Vec::new(), [Complex32::ZERO; _]);
        for (p, &resource) in self.resources.iter().flatten().enumerate() {
            for (slot, prb) in (0..2).filter_map(|slot| Some((slot, self.prbs(cell, slot).nth(p)?))) {
                let spreadings = match self.family {
                    Family::One => self.format_1(resource, cell, slot, is_shortened),
                    Family::Two => self.format_2(resource, cell, slot),
                    Family::Three => Self::format_3(resource, cell, slot, is_shortened),
                };
                let base = sequences.write(roots[2 * t.index() + slot], &mut buffer);
                let sent = slot * cell.slot_symbols()..cell.symbols() - usize::from(is_shortened);
                for (l, (content, factor, shift)) in sent.zip(spreadings) {
                    let n_cs = cell_shifts.byte(cell.symbols() * t.index() + l);
                    // Format 3 shifts its data in time, which is a ramp after the transform.
                    let (base, factor) = match content {
                        Content::Spread(_) => (&[Complex32::ONE; 12][..], factor * TWELFTHS[n_cs / 64 * 3]),
                        _ => (base, factor),
                    };
                    let mut values = ramps.shift(base, factor * gain, 0, 2 * ((n_cs + shift) % 12));
                    let sequence = std::array::from_fn(|_| values.next().unwrap_or_default());
                    symbols.push(ControlSymbol { port: 100 * ports + p, l, prb, sequence, content });
                }
            }
        }
        symbols
    }

    /// The scrambling of formats 2x and 3.
    pub(crate) fn scrambling(&self, cell: &Cell, t: Subframe) -> Gold {
        Gold::from_index(((t.index() + 1) * (2 * cell.id() + 1)) << 16 | self.rnti)
    }

    /// Whether the HARQ-ACK is a symbol of its own, and is not coded with the other bits.
    pub(crate) fn has_ack_symbol(&self, cell: &Cell) -> bool {
        self.family == Family::One || (self.family == Family::Two && cell.cp() == CyclicPrefix::Normal)
    }

    /// The value of each kind of content, on each subcarrier, for a message.
    pub(crate) fn modulation(&self, message: Message, cell: &Cell, t: Subframe) -> impl Fn(Content) -> Prb + use<> {
        let (Message { ack, sr, cqi }, none) = (message, Field::default());
        let (alone, coded) = if self.has_ack_symbol(cell) { (ack, none) } else { (none, ack) };
        let bits = match self.family {
            Family::One => Vec::new(),
            Family::Two => BlockCode::SHORT.encode(Field::new(cqi.bits().chain(coded.bits()))).take(20).collect(),
            Family::Three => uci::encode_format_3(Field::new(coded.bits().chain(sr.bits()).chain(cqi.bits()))),
        };
        let bits: Vec<bool> = bits.into_iter().zip(self.scrambling(cell, t).bits()).map(|(bit, c)| bit ^ c).collect();
        let d: Vec<Complex32> = uci::to_symbols(&bits, 2).map(|pair| qpsk(pair.into())).collect();
        let spread: Vec<Prb> = d.chunks_exact(12).map(|slot| transform(slot, false)).collect();
        move |content| match content {
            Content::Pilot => [Complex32::ONE; 12],
            Content::Ack => [ack_symbol(alone); 12],
            Content::Qpsk(n) => [d[n]; 12],
            Content::Spread(slot) => spread[slot],
        }
    }
}

/// The five symbols of a slot of format 2x or 3, with the DMRS of table 5.5.2.2.2-1 between them.
fn with_pilots(data: impl Iterator<Item = Spreading>, pilots: [Spreading; 2], cell: &Cell) -> Vec<Spreading> {
    let places: &[usize] = if cell.cp() == CyclicPrefix::Normal { &[1, 5] } else { &[3] };
    let mut symbols: Vec<Spreading> = data.collect();
    places.iter().zip(pilots).for_each(|(&l, pilot)| symbols.insert(l, pilot));
    symbols
}
