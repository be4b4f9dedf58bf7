//! Decoding the MIB-NB (TS 36.211 10.2.4; TS 36.212 6.4.1).

use num_complex::Complex32;

use super::nsss::Identity;
use super::track::{Narrowband, Row, Track};
use crate::coding::convolutional;
use crate::coding::crc::Crc;
use crate::dsp::peak::maximise;
use crate::dsp::tuner::phasors;
use crate::phy::downlink::pbch::crc_mask;
use crate::phy::nbiot::mib::MibNb;
use crate::phy::nbiot::npbch::{self, BLOCK_BITS, CODED_BITS, ELEMENTS, Scrambling};
use crate::phy::nbiot::nrs;
use crate::phy::time::Subframe;

/// The least correlation of the soft bits with a decoded block. The best of all codewords reaches 0.65 with noise,
/// and so many hypotheses are tried that the CRC alone would let one pass.
const MIN_CORRELATION: f32 = 0.7;
/// The subframes on each side of an NPBCH whose NRS gives its channel: several against noise, none against fading.
const REACHES: [usize; 2] = [4, 0];
/// The frames that are added up: one, those of a block, and those of a MIB-NB. Of each size the first few are tried.
const GROUP_SIZES: [usize; 3] = [1, 8, 64];
const GROUPS: usize = 3;
/// The carrier offset that the NPSS may have left, and the steps in which the NRS is searched, in Hz.
const OFFSETS: (f64, f64) = (300.0, 15.0);

/// A decoded MIB-NB.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mib {
    fields: MibNb,
    pub(super) ports: usize,
    pub(super) phase_rotation: bool,
    /// The number of the track's frame 0, counted on through four SFN cycles.
    first_frame: usize,
}

impl Mib {
    /// The number of one of the track's frames, and the fields that it bears.
    pub(super) fn at(self, frame: i64) -> (usize, MibNb) {
        let count = (self.first_frame as i64 + frame).rem_euclid(4096) as u32;
        (count as usize % 1024, MibNb { sfn_high: count / 64 % 16, hyper_sfn: count / 1024, ..self.fields })
    }
}

/// The MIB-NB, and the track with the finer carrier offset of the NRS.
pub(super) fn decode(carrier: &Narrowband, track: Track, identity: Identity) -> Option<(Mib, Track)> {
    let track = Track { hz: track.hz + residual_offset(&channels(carrier, track, identity)), ..track };
    let (channels, mut row) = (channels(carrier, track, identity), track.demodulator(carrier));
    let elements = |frame: usize| {
        let rows: [Row; 14] = std::array::from_fn(|l| row(10 * frame, l));
        npbch::places(identity.id).map(|(l, k)| rows[l][k]).collect()
    };
    let frames: Vec<Vec<Complex32>> = (0..track.frames(carrier)).map(elements).collect();
    let formats = [1, 2].into_iter().flat_map(|ports| [true, false].map(|phase_rotation| (ports, phase_rotation)));
    let hypothesis = |((ports, phase_rotation), reach): ((usize, bool), usize)| {
        let soft_bits = |(frame, values): (usize, &Vec<Complex32>)| {
            let near = channels.iter().take(10 * frame + reach + 1).skip((10 * frame).saturating_sub(reach));
            let channel = [0, 1].map(|port| near.clone().map(|both| both[port]).sum());
            let turns = npbch::rotation(identity.id, identity.sfn + frame);
            let values =
                values.iter().zip(turns).map(|(value, turn)| if phase_rotation { value * turn.conj() } else { *value });
            soft_bits(&values.collect::<Vec<_>>(), channel, ports)
        };
        Hypothesis { ports, phase_rotation, frames: frames.iter().enumerate().map(soft_bits).collect() }
    };
    let hypotheses: Vec<_> = formats.flat_map(|format| REACHES.map(|reach| (format, reach))).map(hypothesis).collect();
    let scrambling = npbch::scrambling(identity.id);
    // The NSSS leaves three bits of the frame number open.
    let trials = || hypotheses.iter().flat_map(|own| (identity.sfn..64).step_by(8).map(move |sfn| (own, sfn)));
    let mut groups = GROUP_SIZES.into_iter().flat_map(|size| (0..GROUPS).map(move |group| (size, group)));
    let mib =
        groups.find_map(|(size, group)| trials().find_map(|(own, sfn)| own.decode(sfn, size, group, &scrambling)));
    Some((mib?, track))
}

/// For each subframe, the sum of its NRS's channel estimates for each port.
fn channels(carrier: &Narrowband, track: Track, Identity { id, sfn, .. }: Identity) -> Vec<[Complex32; 2]> {
    let mut row = track.demodulator(carrier);
    let channel = |subframe: usize| {
        let (t, mut sums) = (Subframe::at(10 * sfn + subframe), [Complex32::ZERO; 2]);
        for l in nrs::SYMBOLS.into_iter().filter(|_| t.index() != 5 && t.in_cycle() % 20 != 9) {
            let (received, sent) = (row(subframe, l), nrs::sequence(id, t, l));
            for (port, sum) in sums.iter_mut().enumerate() {
                let k = nrs::offset(id, port, l);
                *sum += received[k] * sent[0].conj() + received[k + 6] * sent[1].conj();
            }
        }
        sums
    };
    (0..10 * track.frames(carrier)).map(channel).collect()
}

/// The offset in Hz at which the NRS adds up best within each frame.
fn residual_offset(channels: &[[Complex32; 2]]) -> f64 {
    let power = |hz: f64| {
        let turns: Vec<Complex32> = phasors(0.0, -hz / 1e3).take(10).collect();
        let sum = |frame: &[[Complex32; 2]], port: usize| -> Complex32 {
            frame.iter().zip(&turns).map(|(both, turn)| both[port] * turn).sum()
        };
        channels.chunks(10).map(|frame| f64::from(sum(frame, 0).norm_sqr() + sum(frame, 1).norm_sqr())).sum()
    };
    maximise(OFFSETS.0, OFFSETS.1, power).0
}

/// A soft value for each bit of a frame, positive for 0.
fn soft_bits(values: &[Complex32], [a, b]: [Complex32; 2], ports: usize) -> Vec<f32> {
    let b = if ports == 1 { Complex32::ZERO } else { b };
    let pairs = values.as_chunks::<2>().0.iter();
    let symbols = pairs.flat_map(|y| [y[0] * a.conj() + y[1].conj() * b, y[1] * a.conj() - y[0].conj() * b]);
    symbols.flat_map(|symbol| [symbol.re, symbol.im]).collect()
}

/// One way to read the NPBCH, and the soft bits that it gives each frame.
struct Hypothesis {
    ports: usize,
    phase_rotation: bool,
    frames: Vec<Vec<f32>>,
}

impl Hypothesis {
    /// Decodes one group of frames whose numbers agree but for a remainder by `size`. Frame 0 has `sfn`, modulo 64.
    fn decode(&self, sfn: usize, size: usize, group: usize, scrambling: &Scrambling) -> Option<Mib> {
        let mut members =
            (sfn..).zip(&self.frames).filter(|(number, _)| number / size == sfn / size + group).peekable();
        let (first, mut soft) = (members.peek()?.0, [0.0; CODED_BITS]);
        for (number, values) in members {
            for (n, value) in (number % 64 / 8 * 2 * ELEMENTS..).zip(values) {
                soft[n % CODED_BITS] += if scrambling.bit(n) { -value } else { *value };
            }
        }
        let norm = Some(soft.iter().map(|value| value * value).sum::<f32>().sqrt()).filter(|norm| norm.is_normal())?;
        let block = convolutional::decode(&convolutional::rate_recover(&soft, BLOCK_BITS));
        let fields = MibNb::from_bits(Crc::Crc16.check(&block, crc_mask(self.ports))?);
        let terms =
            soft.iter().zip(npbch::encode(fields, self.ports)).map(|(value, bit)| if bit { -value } else { *value });
        let period = (16 * fields.hyper_sfn + fields.sfn_high) as usize;
        let first_frame = (64 * (period + 64 - first / 64) + sfn) % 4096;
        let mib = Mib { fields, ports: self.ports, phase_rotation: self.phase_rotation, first_frame };
        (terms.sum::<f32>() / norm > MIN_CORRELATION * (CODED_BITS as f32).sqrt()).then_some(mib)
    }
}
