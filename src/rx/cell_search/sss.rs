//! SSS detection beside a PSS peak, and fine timing from both synchronization signals.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use multiversion::multiversion;
use num_complex::Complex32;

use super::pss::Peak;
use super::track::{self, HALF_FRAME, MAX_DRIFT, Row, SILENCE, SYNC, Track, frequency};
use super::wiener::{Comb, Vector, WienerFilter, combine, steering};
use crate::dsp::peak::{DelayProfile, best, track_delay};
use crate::dsp::tuner::{Tuner, add_products, energy};
use crate::phy::cell::{CyclicPrefix, Duplex};
use crate::phy::downlink::sync::{pss, sss};

const LEN: usize = 62;

pub(super) type Values = [Complex32; LEN];

/// The least-squares channel estimate from a known sequence.
pub(super) fn estimate_channel<T: Into<Complex32> + Copy>(row: &Row, sequence: &[T; LEN]) -> Values {
    let mut values = [Complex32::ZERO; LEN];
    for n in 0..LEN {
        values[n] = row[SYNC.start + n] * sequence[n].into().conj();
    }
    values
}

/// The values scaled to an energy of 1, and their former norm.
fn normalised(mut values: Values) -> (Values, f32) {
    let length = (energy(&values) + SILENCE).sqrt() as f32;
    let gain = length.recip();
    values.iter_mut().for_each(|value| *value *= gain);
    (values, length)
}

/// The cell whose SSS best matches the symbol beside a PSS peak.
pub(super) struct Hypothesis {
    id: usize,
    pub(super) track: Track,
    pub(super) evidence: f64,
    pub(super) power: f64,
    /// Whether every part of the SSS matches. Many cells share half of theirs.
    pub(super) is_whole: bool,
    pub(super) is_far: bool,
}

/// The cells that share a PSS.
const GROUPS: usize = 168;

/// The groups that are correlated side by side, and all of them, padded to a multiple of that.
const LANES: usize = 48;
const PADDED: usize = GROUPS.next_multiple_of(LANES);
/// The evidence above which a hypothesis is worth testing.
const MIN_EVIDENCE: f64 = 9.0;

/// The SSS of every cell: by N_ID^(2), half of the frame, subcarrier and N_ID^(1).
static SEQUENCES: LazyLock<Vec<[Vec<[f32; PADDED]>; 2]>> = LazyLock::new(|| {
    let by_subcarrier = |root: usize, half: usize| {
        let all: Vec<_> = (0..GROUPS).map(|group| sss(3 * group + root, half)).collect();
        (0..LEN).map(|n| std::array::from_fn(|group| all.get(group).map_or(0.0, |own| own[n]))).collect()
    };
    (0..3).map(|root| [0, 1].map(|half| by_subcarrier(root, half))).collect()
});

/// For each N_ID^(2), its PSS and a track with each frame structure and prefix.
static ROOTS: LazyLock<[(Values, Vec<Track>); 3]> = LazyLock::new(|| {
    let layouts =
        [Duplex::Fdd, Duplex::Tdd].map(|duplex| [CyclicPrefix::Normal, CyclicPrefix::Extended].map(|cp| (duplex, cp)));
    let tracks =
        |root: usize| layouts.as_flattened().iter().map(|&(duplex, cp)| Track::new(root, duplex, cp)).collect();
    std::array::from_fn(|root| (pss(root), tracks(root)))
});

/// The SSS symbol equalised by the PSS's channel, summed over even and over odd half frames.
struct Sums {
    values: [Values; 2],
    /// The mean product of the norms of PSS and SSS.
    level: f64,
}

/// The hypothesis for a peak, other than the `known` tracks. A known cell may appear again at
/// another time, as a late echo or after lost samples, and must then be cancelled there too.
pub(super) fn identify(samples: &[Complex32], peak: Peak, known: &[Track]) -> Option<Hypothesis> {
    let mut tuner = track::tuner();
    let tracks = ROOTS[peak.root].1.iter().map(|blank| {
        let blank = Track { clock_ratio: peak.clock_ratio, offset: peak.offset, ..blank.clone() };
        Track { start: peak.body - blank.body(blank.sync_symbols(0)[1]), ..blank }.rewound()
    });
    let tracks: Vec<Track> = tracks.collect();
    let channels = channels(&mut tuner, samples, &tracks[0]);
    let hypotheses = tracks
        .iter()
        .filter_map(|track| choose(track, &sums(&mut tuner, samples, track, &channels), known, peak.is_far()));
    let (mut found, _) = best(hypotheses, |one| one.evidence).filter(|(_, evidence)| *evidence > MIN_EVIDENCE)?;
    // Checking a cell's settings takes long, so only the winner gets its own.
    found.track.cell = Track::new(found.id, found.track.cell.duplex(), found.track.cell.cp()).cell;
    Some(found)
}

/// The power of the correlation with each SSS of a root, with the halves of the frame swapped or not.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn strengths(values: &[Values; 2], root: usize, swap: usize) -> [f32; PADDED] {
    let mut powers = [0.0; PADDED];
    for (chunk, powers) in powers.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let (mut re, mut im) = ([0.0; LANES], [0.0; LANES]);
        for (half, values) in values.iter().enumerate() {
            for (value, signs) in values.iter().zip(&SEQUENCES[root][half ^ swap]) {
                let signs = &signs.as_chunks::<LANES>().0[chunk];
                for lane in 0..LANES {
                    re[lane] += value.re * signs[lane];
                    im[lane] += value.im * signs[lane];
                }
            }
        }
        for lane in 0..LANES {
            powers[lane] = re[lane] * re[lane] + im[lane] * im[lane];
        }
    }
    powers
}

fn choose(track: &Track, sums: &Sums, known: &[Track], is_far: bool) -> Option<Hypothesis> {
    let root = track.cell.id();
    let mut all = [0, 1].map(|swap| strengths(&sums.values, root, swap));
    let start = |swap: usize| track.start + track.clock_ratio * (swap * HALF_FRAME) as f64;
    for other in known.iter().filter(|other| other.cell.id() % 3 == root) {
        (0..2).filter(|&swap| other.starts_near(start(swap))).for_each(|swap| all[swap][other.cell.id() / 3] = 0.0);
    }
    let (mut strength, mut group, mut swap) = (0.0, 0, 0);
    for index in 0..2 * GROUPS {
        if all[index % 2][index / 2] > strength {
            (strength, group, swap) = (all[index % 2][index / 2], index / 2, index % 2);
        }
    }
    let (strength, sequences) = (f64::from(strength), &SEQUENCES[root]);
    // The even and the odd subcarriers of each half frame.
    let part = |half: usize, parity: usize| -> Complex32 {
        (parity..LEN).step_by(2).map(|n| sums.values[half][n] * sequences[half ^ swap][n][group]).sum()
    };
    let parts = [0, 1].map(|half| [0, 1].map(|parity| part(half, parity)));
    let sum: Complex32 = parts.as_flattened().iter().sum();
    let energies = sums.values.each_ref().map(|values| energy(values));
    // Measured against the sums' own energy, so that an interferer that repeats each frame gains nothing.
    let count = (LEN * energies.iter().filter(|&&energy| energy > 0.0).count()) as f64;
    let share = strength / (count * (energies[0] + energies[1]));
    let is_balanced = |[even, odd]: [Complex32; 2]| (even - odd).norm() <= 0.5 * (even + odd).norm();
    let found = Track {
        cell: track.cell.clone(),
        start: start(swap),
        offset: track.offset - f64::from(sum.arg()) / TAU * track.offset_per_turn(),
        clock_ratio: track.clock_ratio,
    };
    (share > 0.0).then(|| Hypothesis {
        id: 3 * group + root,
        track: found.rewound(),
        evidence: -(count - 1.0) * (1.0 - share.min(0.9999)).ln(),
        power: strength.sqrt() * sums.level,
        is_whole: parts.into_iter().all(is_balanced),
        is_far,
    })
}

/// The channel estimate from one PSS.
struct Channel {
    body: f64,
    values: Values,
    length: f32,
}

fn channels(tuner: &mut Tuner, samples: &[Complex32], track: &Track) -> Vec<Channel> {
    let sequence = &ROOTS[track.cell.id() % 3].0;
    let observe = |half: usize| {
        let symbol = track.sync_symbols(half)[1];
        let (values, length) = normalised(estimate_channel(&track.read(tuner, samples, symbol)?, sequence));
        Some(Channel { body: track.body(symbol), values, length })
    };
    let mut channels: Vec<Channel> = (0..track.halves(samples)).filter_map(observe).collect();
    let wiener =
        WienerFilter::learn(Comb::of_sync(), &channels.iter().map(|channel| channel.values).collect::<Vec<_>>());
    for channel in &mut channels {
        let smooth = wiener.apply(&channel.values);
        channel.values.iter_mut().zip(SYNC).for_each(|(value, k)| *value = smooth.at(k));
    }
    channels
}

fn sums(tuner: &mut Tuner, samples: &[Complex32], track: &Track, channels: &[Channel]) -> Sums {
    let (mut values, mut level) = ([[Complex32::ZERO; LEN]; 2], 0.0);
    for channel in channels {
        let half = ((channel.body - track.start) / (track.clock_ratio * HALF_FRAME as f64)) as usize;
        let Some(row) = track.read(tuner, samples, track.sync_symbols(half)[0]) else { continue };
        let length = (energy(&row[SYNC]) + SILENCE).sqrt() as f32;
        add_products(&row[SYNC], &channel.values, length.recip().into(), &mut values[half % 2]);
        level += f64::from(length * channel.length);
    }
    Sums { values, level: level / channels.len().max(1).pow(2) as f64 }
}

/// A cell's SSS and PSS in each half of the frame.
pub(super) fn sequences(track: &Track) -> [[Values; 2]; 2] {
    [0, 1].map(|half| [sss(track.cell.id(), half).map(Complex32::from), ROOTS[track.cell.id() % 3].0])
}

/// The channel estimates from SSS and PSS in each half frame, with an energy of 1, and the symbol of each.
fn observe(tuner: &mut Tuner, samples: &[Complex32], track: &Track) -> Vec<[Option<(usize, Values)>; 2]> {
    let sequences = sequences(track);
    let mut one = |half: usize, which: usize| {
        let symbol = track.sync_symbols(half)[which];
        Some((
            symbol,
            normalised(estimate_channel(&track.read(tuner, samples, symbol)?, &sequences[half % 2][which])).0,
        ))
    };
    (0..track.halves(samples)).map(|half| [0, 1].map(|which| one(half, which))).collect()
}

/// The residual carrier offset, from the phase between SSS and PSS on the strongest path.
pub(super) fn offset(tuner: &mut Tuner, samples: &[Complex32], track: &Track) -> f64 {
    let on_path = |seen: Option<(usize, Values)>| seen.map_or(Complex32::ZERO, |(_, values)| values.iter().sum());
    let turn: Complex32 =
        observe(tuner, samples, track).into_iter().map(|[sss, pss]| on_path(pss) * on_path(sss).conj()).sum();
    f64::from(turn.arg()) / TAU * track.offset_per_turn()
}

/// The power of the PSS over that of the SSS, on the strongest path.
pub(super) fn pss_share(samples: &[Complex32], track: &Track) -> f64 {
    let (sequences, mut tuner, mut powers) = (sequences(track), track::tuner(), [1e-30; 2]);
    for half in 0..track.halves(samples) {
        let [Some(sss), Some(pss)] = track.sync_symbols(half).map(|symbol| track.read(&mut tuner, samples, symbol))
        else {
            continue;
        };
        for (power, (row, sequence)) in powers.iter_mut().zip([sss, pss].iter().zip(&sequences[half % 2])) {
            *power += f64::from(estimate_channel(row, sequence).iter().sum::<Complex32>().norm_sqr());
        }
    }
    powers[1] / powers[0]
}

/// The track with its timing on the strongest path, and how much of PSS and SSS that path explains.
pub(super) fn retimed(tuner: &mut Tuner, samples: &[Complex32], track: &Track) -> (Track, f64) {
    /// Delay steps in one sample.
    const STEPS: f64 = 8.0;
    const DELAYS: usize = 81;
    static STEERINGS: LazyLock<Vec<Vector<DELAYS>>> = LazyLock::new(|| {
        SYNC.map(|k| Vector::from_fn(|n| steering(frequency(k), (n as f64 - (DELAYS / 2) as f64) / STEPS))).collect()
    });
    let profile = |(symbol, values): (usize, Values)| {
        let paths = combine(&STEERINGS, &values);
        DelayProfile {
            time: track.body(symbol) - track.start,
            power: (0..DELAYS).map(|n| paths.at(n).norm_sqr()).collect(),
        }
    };
    let profiles: Vec<_> = observe(tuner, samples, track).into_iter().flatten().flatten().map(profile).collect();
    let line = track_delay(&profiles, STEPS * MAX_DRIFT / 4.0, 1.0);
    let clock_ratio = (track.clock_ratio + line.slope / STEPS).clamp(1.0 - 2.0 * MAX_DRIFT, 1.0 + 2.0 * MAX_DRIFT);
    (Track { start: track.start + line.delay / STEPS, clock_ratio, ..track.clone() }, line.power)
}
