//! A cell's identity and its frame number modulo 8, from the NSSS.

use std::sync::LazyLock;

use num_complex::Complex32;

use super::track::{Narrowband, Track};
use crate::dsp::statistics::threshold;
use crate::dsp::tuner::energy;
use crate::order::Order;
use crate::phy::nbiot::carrier::FIRST_SYMBOL;
use crate::phy::nbiot::sequences::LENGTH;
use crate::phy::nbiot::sync::nsss;

const IDENTITIES: usize = 504;
/// The chance that noise gives an identity.
const FALSE_CELL: f64 = 1e-7;
/// A score from which one NSSS tells its cyclic shift alone. It reaches 132.
const CLEAR: f32 = 30.0;

/// The conjugate of each identity's NSSS without a cyclic shift.
static CONJUGATES: LazyLock<Vec<[Complex32; LENGTH]>> =
    LazyLock::new(|| (0..IDENTITIES).map(|id| nsss(id, 0).map(|value| value.conj())).collect());

#[derive(Clone, Copy, Debug)]
pub(super) struct Identity {
    pub(super) id: usize,
    /// The number of the track's frame 0, modulo 8.
    pub(super) sfn: usize,
    /// The power of an element of its NSSS.
    pub(super) power: f64,
}

/// One subframe 9.
struct Look {
    frame: usize,
    energy: f32,
    /// By identity and cyclic shift. Noise scores 1 on average.
    scores: Vec<[f32; 4]>,
}

impl Look {
    fn new(frame: usize, received: &[Complex32]) -> Option<Self> {
        // Silence is not quite zero behind the filter.
        let energy = Some(energy(received) as f32).filter(|&energy| energy > 1e-5)?;
        let score = |conjugate: &[Complex32; LENGTH]| {
            let mut sums = [Complex32::ZERO; 4];
            for (values, known) in received.as_chunks::<4>().0.iter().zip(conjugate.as_chunks::<4>().0) {
                (0..4).for_each(|n| sums[n] += values[n] * known[n]);
            }
            let (even, odd) =
                ([sums[0] + sums[2], sums[0] - sums[2]], [sums[1] + sums[3], (sums[1] - sums[3]) * Complex32::I]);
            [even[0] + odd[0], even[1] + odd[1], even[0] - odd[0], even[1] - odd[1]].map(|sum| sum.norm_sqr() / energy)
        };
        Some(Self { frame, energy, scores: CONJUGATES.iter().map(score).collect() })
    }

    /// Its score if frame 0 has this number. None if it is then in an odd frame.
    fn score(&self, id: usize, sfn: usize) -> Option<f32> {
        (sfn + self.frame).is_multiple_of(2).then(|| self.scores[id][(sfn + self.frame) / 2 % 4])
    }
}

/// The cells on a track, strongest first.
pub(super) fn identify(carrier: &Narrowband, track: Track) -> Vec<Identity> {
    let mut row = track.demodulator(carrier);
    let look =
        |frame: usize| Look::new(frame, &(FIRST_SYMBOL..14).flat_map(|l| row(10 * frame + 9, l)).collect::<Vec<_>>());
    let looks: Vec<Look> = (0..track.frames(carrier)).filter_map(look).collect();
    let least = threshold(looks.len().div_ceil(2).max(1), FALSE_CELL / (8 * IDENTITIES) as f64) as f32;
    let identity = |id: usize| {
        let sum = |sfn: usize| looks.iter().filter_map(|look| look.score(id, sfn)).sum::<f32>();
        let best = (0..8).max_by(|&one, &other| sum(one).total_cmp(&sum(other))).filter(|&sfn| sum(sfn) > least)?;
        // A looped recording does not count on, so the earliest clear one has the say.
        let is_clear =
            |look: &Look, sfn: usize| sfn % 2 == best % 2 && look.score(id, sfn).is_some_and(|score| score > CLEAR);
        let sfn = looks.iter().find_map(|look| [best].into_iter().chain(0..8).find(|&sfn| is_clear(look, sfn)));
        let powers = looks.iter().filter_map(|look| Some(look.score(id, best)? * look.energy / LENGTH.pow(2) as f32));
        let power = powers.clone().sum::<f32>() / powers.count() as f32;
        Some((sum(best), Identity { id, sfn: sfn.unwrap_or(best), power: power.into() }))
    };
    let mut found: Vec<_> = (0..IDENTITIES).filter_map(identity).collect();
    found.order_by(|one, other| other.0.total_cmp(&one.0));
    found.into_iter().map(|(_, identity)| identity).collect()
}
