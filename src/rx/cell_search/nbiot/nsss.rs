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
use crate::rx::cell_search::wiener::{Vector, combine};

const IDENTITIES: usize = 504;
/// The chance that noise gives an identity.
const FALSE_CELL: f64 = 1e-7;
/// A score from which one NSSS tells its cyclic shift alone. It reaches 132.
const CLEAR: f32 = 30.0;

/// The identities that differ only in their Zadoff-Chu root, and those of them that are correlated side by side.
const ROOTS: usize = 126;
const LANES: usize = 32;
/// The elements on which a cyclic shift has the same phase.
const QUARTER: usize = LENGTH / 4;

/// The conjugate NSSS of the first identities, without a cyclic shift. Element n is at n / 4 of list n mod 4.
static CONJUGATES: LazyLock<Vec<[Vec<Vector<LANES>>; 4]>> = LazyLock::new(|| {
    let from = |first: usize| {
        let all: Vec<_> = (first..first + LANES).map(|id| nsss(id, 0)).collect();
        let element = |n: usize| Vector::from_fn(|lane| all[lane][n].conj());
        std::array::from_fn(|phase| (phase..LENGTH).step_by(4).map(element).collect())
    };
    (0..ROOTS).step_by(LANES).map(from).collect()
});

/// b_q(n), by which the other identities differ from those.
static COVERS: LazyLock<Vec<[f32; LENGTH]>> = LazyLock::new(|| {
    let cover = |id: usize| {
        let [own, plain] = [id, 0].map(|id| nsss(id, 0));
        std::array::from_fn(|n| (own[n] * plain[n].conj()).re.signum())
    };
    (0..IDENTITIES).step_by(ROOTS).map(cover).collect()
});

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
        let score = |sums: [Complex32; 4]| {
            let (even, odd) =
                ([sums[0] + sums[2], sums[0] - sums[2]], [sums[1] + sums[3], (sums[1] - sums[3]) * Complex32::I]);
            let power = |sum: Complex32| sum.norm_sqr() / energy;
            [power(even[0] + odd[0]), power(even[1] + odd[1]), power(even[0] - odd[0]), power(even[1] - odd[1])]
        };
        let mut scores = vec![[0.0; 4]; IDENTITIES];
        for (cover, scores) in COVERS.iter().zip(scores.chunks_mut(ROOTS)) {
            let mut uncovered = [[Complex32::ZERO; QUARTER]; 4];
            (0..LENGTH).for_each(|n| uncovered[n % 4][n / 4] = received[n] * cover[n]);
            for (conjugates, scores) in CONJUGATES.iter().zip(scores.chunks_mut(LANES)) {
                let [a, b, c, d] = &std::array::from_fn(|phase| combine(&conjugates[phase], &uncovered[phase]));
                for (lane, own) in scores.iter_mut().enumerate() {
                    *own = score([a.at(lane), b.at(lane), c.at(lane), d.at(lane)]);
                }
            }
        }
        Some(Self { frame, energy, scores })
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
    // By the parity of frame 0, identity, and half the number of frame 0.
    let mut sums = [(); 2].map(|()| vec![[0.0; 4]; IDENTITIES]);
    for look in &looks {
        for (sums, scores) in sums[look.frame % 2].iter_mut().zip(&look.scores) {
            (0..4).for_each(|half| sums[half] += scores[(half + look.frame.div_ceil(2)) % 4]);
        }
    }
    let identity = |id: usize| {
        let sum = |sfn: usize| -> f32 { sums[sfn % 2][id][sfn / 2] };
        let best = (0..8).filter(|&sfn| sum(sfn) > least).max_by(|&one, &other| sum(one).total_cmp(&sum(other)))?;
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
