//! Reading a PUCCH. The channel is taken to be flat over a slot's PRB, where other UEs' codes then cancel.

use num_complex::Complex32;

use super::control::{ControlBits, Reading, text};
use crate::coding::uci::{self, BlockCode, Field};
use crate::dsp::peak::best;
use crate::dsp::statistics::threshold;
use crate::dsp::tuner::energy;
use crate::phy::cell::Cell;
use crate::phy::mapper::SentPucch;
use crate::phy::time::Subframe;
use crate::phy::uplink::pucch::channel::{Content, ControlChannel, Family, Message, Prb, ack_symbol, transform};

/// How often noise may pass for a PUCCH: the limit of TS 36.104 8.3.1.
const FALSE_ALARMS: f64 = 0.01;

/// One port in one slot, as one antenna received it.
struct Branch {
    /// (antenna, slot, PRB).
    place: (usize, usize, usize),
    /// Each symbol's content, and its elements times the conjugate of its sequence, which is scaled to 1.
    symbols: Vec<(Content, Prb)>,
}

impl Branch {
    /// The mean channel on the symbols for which `value` knows what was sent, times their elements.
    fn correlation(&self, value: impl Fn(Content) -> Option<Prb>) -> Complex32 {
        let known = self.symbols.iter().filter_map(|(content, values)| Some(values.iter().zip(value(*content)?)));
        known.flatten().map(|(value, sent)| value * sent.conj()).sum()
    }

    fn elements(&self) -> f64 {
        12.0 * self.symbols.len() as f64
    }

    /// The energy that a message explains.
    fn explained(&self, modulation: &impl Fn(Content) -> Prb) -> f64 {
        f64::from(self.correlation(|content| Some(modulation(content))).norm_sqr()) / self.elements()
    }
}

fn branches(cell: &Cell, t: Subframe, sent: &SentPucch, grids: &[Vec<Complex32>]) -> Vec<Branch> {
    let (symbols, slot) = (sent.channel.symbols(cell, t, sent.is_shortened), |l: usize| l / cell.slot_symbols());
    let mut branches = Vec::new();
    for own in symbols.chunk_by(|one, next| (one.port, slot(one.l)) == (next.port, slot(next.l))) {
        for (antenna, grid) in grids.iter().enumerate() {
            let symbols = own.iter().map(|symbol| {
                let (values, sequence) = (&grid[symbol.l * cell.subcarriers() + 12 * symbol.prb..], symbol.sequence);
                (symbol.content, std::array::from_fn(|k| values[k] * sequence[k].conj() / sequence[0].norm()))
            });
            branches.push(Branch { place: (antenna, slot(own[0].l), own[0].prb), symbols: symbols.collect() });
        }
    }
    branches
}

/// The likeliest message of the channel's lengths, given the bits that have a symbol of their own.
fn decode(cell: &Cell, t: Subframe, channel: &ControlChannel, branches: &[Branch], alone: Field) -> Message {
    let mut d = vec![Complex32::ZERO; if channel.family == Family::Three { 24 } else { 10 }];
    for branch in branches {
        let weight = branch.correlation(|content| match content {
            Content::Pilot => Some([Complex32::ONE; 12]),
            Content::Ack => Some([ack_symbol(alone); 12]),
            _ => None,
        });
        for (content, values) in &branch.symbols {
            match *content {
                Content::Qpsk(n) => d[n] += weight.conj() * values.iter().sum::<Complex32>(),
                Content::Spread(slot) => d[12 * slot..]
                    .iter_mut()
                    .zip(transform(values, true))
                    .for_each(|(sum, own)| *sum += weight.conj() * own),
                _ => {}
            }
        }
    }
    let parts = d.iter().flat_map(|symbol| [symbol.re, symbol.im]).zip(channel.scrambling(cell, t).bits());
    let soft: Vec<f32> = parts.map(|(part, c)| if c { -part } else { part }).collect();
    let [ack, sr, cqi] = [channel.message.ack, channel.message.sr, channel.message.cqi].map(Field::len);
    let part = |all: Field, first: usize, len: usize| Field::new(all.bits().skip(first).take(len));
    match channel.family {
        Family::One => Message { ack: alone, ..channel.message },
        Family::Two => {
            let all = BlockCode::SHORT.decode(&soft, cqi + ack - alone.len());
            Message {
                ack: Field::new(alone.bits().chain(all.bits().skip(cqi))),
                cqi: part(all, 0, cqi),
                ..channel.message
            }
        }
        Family::Three => {
            let all = uci::decode_format_3(&soft, ack + sr + cqi);
            Message { ack: part(all, 0, ack), sr: part(all, ack, sr), cqi: part(all, ack + sr, cqi) }
        }
    }
}

/// The likeliest message, and the energy that it explains in each branch.
type Decision = (Message, Vec<f64>);

fn read(cell: &Cell, t: Subframe, channel: &ControlChannel, branches: &[Branch]) -> Option<Decision> {
    let alone = if channel.has_ack_symbol(cell) { channel.message.ack.len() } else { 0 };
    let candidates = Field::all(alone).map(|alone| {
        let message = decode(cell, t, channel, branches, alone);
        let modulation = channel.modulation(message, cell, t);
        (message, branches.iter().map(|branch| branch.explained(&modulation)).collect::<Vec<_>>())
    });
    best(candidates, |(_, energies)| energies.iter().sum()).map(|(best, _)| best)
}

fn bits(Message { ack, sr, cqi }: Message) -> ControlBits {
    let is_request = ack.len() + sr.len() + cqi.len() == 0;
    ControlBits {
        ack: text(ack.bits()),
        sr: sr.bits().next().or(is_request.then_some(true)),
        ri: None,
        cqi: text(cqi.bits()),
    }
}

/// The reading of each PUCCH, after its input. `grids` has a subframe of each antenna.
pub(super) fn receive(cell: &Cell, t: Subframe, all: &[SentPucch], grids: &[Vec<Complex32>]) -> Vec<(usize, Reading)> {
    if all.is_empty() {
        return Vec::new();
    }
    // Products of four values must stay within single precision.
    let level = grids.iter().map(|grid| energy(grid)).sum::<f64>().sqrt().max(1e-30) as f32;
    let grids: Vec<Vec<Complex32>> =
        grids.iter().map(|grid| grid.iter().map(|value| value / level).collect()).collect();
    let branches: Vec<Vec<Branch>> = all.iter().map(|sent| branches(cell, t, sent, &grids)).collect();
    let readings: Vec<_> = all.iter().zip(&branches).map(|(sent, own)| read(cell, t, &sent.channel, own)).collect();
    let explained =
        || branches.iter().zip(&readings).flat_map(|(own, read)| own.iter().zip(read.iter().flat_map(|one| &one.1)));
    // The noise is what all the mapper's PUCCHs leave of a PRB. The floor covers their leakage into each other.
    let noise = |branch: &Branch| {
        let total: f64 = branch.symbols.iter().map(|(_, values)| energy(values)).sum();
        let taken: f64 = explained().filter(|(other, _)| other.place == branch.place).map(|(_, energy)| energy).sum();
        (total - taken).max(0.02 * total).max(1e-9) / (branch.elements() - 1.0)
    };
    let reading = |((sent, own), read): ((&SentPucch, &Vec<Branch>), &Option<Decision>)| {
        let Message { ack, sr, cqi } = sent.channel.message;
        let least = threshold(own.len(), FALSE_ALARMS / 2f64.powi((ack.len() + sr.len() + cqi.len()) as i32));
        let evidence =
            |energies: &[f64]| own.iter().zip(energies).map(|(branch, energy)| energy / noise(branch)).sum::<f64>();
        let read = read.as_ref().filter(|(_, energies)| evidence(energies) > least).map(|(message, _)| bits(*message));
        (sent.input, Reading { sent: bits(sent.channel.message), read })
    };
    all.iter().zip(&branches).zip(&readings).map(reading).collect()
}
