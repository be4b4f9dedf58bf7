//! CRS detection, and estimation of the carrier offset and of each port's channel.

use std::sync::LazyLock;

use multiversion::multiversion;
use num_complex::Complex32;

use super::track::{FRAME, Row, SILENCE, SIZE, Track, WIDTH, frequency};
use super::wiener::{Comb, Vector, WienerFilter, combine, steering};
use crate::dsp::math::phasor;
use crate::dsp::peak::{best, maximise};
use crate::dsp::tuner::energy;
use crate::phy::cell::CyclicPrefix;
use crate::phy::downlink::crs;

/// The evidence above which a CRS counts as detected.
pub(super) const CRS_PRESENT: f64 = 8.0;

const PER_SYMBOL: usize = WIDTH / 6;
/// Symbols of a frame that hold the CRS of port 0.
const PER_FRAME: usize = 40;
/// The largest lag of the channel's autocorrelation, in CRS symbols: 2 ms.
const LAGS: usize = 8;
/// Paths around the strongest, in samples, and the weight of each.
const PATHS: [(f64, f32); 4] = [(0.0, 1.0), (1.75, 0.35), (-1.75, 0.25), (3.5, 0.15)];
/// Subframes that can be relied on to hold CRS, in the cells with the most and the fewest of them.
const DOWNLINKS: [&[usize]; 4] = [&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9], &[0, 3, 4, 5, 8, 9], &[0, 4, 5, 9], &[0, 5]];

/// One port's CRS in one symbol.
pub(super) struct Pilot {
    pub(super) symbol: usize,
    /// The lowest subcarrier.
    pub(super) first: usize,
    pub(super) sent: [Complex32; PER_SYMBOL],
    pub(super) channel: [Complex32; PER_SYMBOL],
    /// The energy of the whole symbol.
    energy: f32,
}

/// The CRS of so many ports in every one of so many `symbols` that can be read, as if all were downlink.
pub(super) fn of_ports(
    track: &Track,
    ports: usize,
    symbols: usize,
    read: &mut dyn FnMut(usize) -> Option<Row>,
) -> Vec<Vec<Pilot>> {
    let frame = 10 * track.cell.symbols();
    let with_crs = |symbol: usize| {
        let (t, l) = track.place(symbol);
        let firsts: [_; 4] = std::array::from_fn(|port| track.cell.crs_offset(t, port, l).filter(|_| port < ports));
        let mut sequence = firsts.iter().any(Option::is_some).then(|| crs::sequence(&track.cell, t, l))?;
        Some((symbol, firsts, std::array::from_fn(|_| sequence.next().unwrap_or_default())))
    };
    let layout: Vec<(_, _, [Complex32; PER_SYMBOL])> = (0..frame).filter_map(with_crs).collect();
    let mut all: Vec<Vec<Pilot>> = (0..ports).map(|_| Vec::with_capacity(symbols / 3)).collect();
    for start in (0..symbols).step_by(frame) {
        for &(own, firsts, sent) in layout.iter().filter(|(own, ..)| start + own < symbols) {
            let Some(row) = &read(start + own) else { continue };
            let energy = (energy(row) + SILENCE) as f32;
            for (pilots, first) in all.iter_mut().zip(firsts) {
                let Some(first) = first else { continue };
                let mut channel = [Complex32::ZERO; PER_SYMBOL];
                for m in 0..PER_SYMBOL {
                    channel[m] = row[first + 6 * m] * sent[m].conj();
                }
                pilots.push(Pilot { symbol: start + own, first, sent, channel, energy });
            }
        }
    }
    all
}

/// A symbol's index among the 40 of its frame with the CRS of port 0, or else that of the last such symbol.
fn position(track: &Track, symbol: usize) -> usize {
    let slot = track.cell.slot_symbols();
    (2 * (symbol / slot) + usize::from(symbol % slot > 1)) % PER_FRAME
}

/// The result of detecting the CRS of ports 0 and 1.
#[derive(Clone, Copy)]
pub(super) struct CrsDetection {
    pub(super) evidence: f64,
    /// The residual carrier offset, in subcarrier spacings.
    pub(super) offset: f64,
    subframes: &'static [usize],
}

/// The channel's autocorrelation at one position in the frame and one lag, summed over all frames.
struct Autocorrelation {
    position: usize,
    lag: usize,
    sum: Complex32,
    energy: f32,
    count: usize,
}

/// The step of the search for the carrier offset, in subcarrier spacings, and its steps to either side: 2 kHz.
const STEP: f64 = 0.002;
const MIDDLE: usize = 67;

/// [`lag_phasors`] at each step, for the extended and the normal prefix.
static TURNS: LazyLock<[Vec<[Complex32; 2 * LAGS]>; 2]> = LazyLock::new(|| {
    let offsets = || (0..=2 * MIDDLE).map(|step| (step as f64 - MIDDLE as f64) * STEP);
    [false, true].map(|is_normal| offsets().map(|offset| lag_phasors(is_normal, offset)).collect())
});

/// What undoes a carrier offset over each lag, from the first and from the second CRS symbol of a slot.
fn lag_phasors(is_normal: bool, offset: f64) -> [Complex32; 2 * LAGS] {
    let body = |position: usize| position / 2 * FRAME / 20 + position % 2 * if is_normal { 4 * 137 } else { 3 * 160 };
    std::array::from_fn(|n| phasor(-offset * (body(n / LAGS + n % LAGS + 1) - body(n / LAGS)) as f64 / SIZE as f64))
}

/// Detects a CRS by the correlation of its channel estimates from symbol to symbol.
pub(super) fn detect(track: &Track, ports: &[Vec<Pilot>]) -> CrsDetection {
    let pairs: Vec<Autocorrelation> = ports.iter().flat_map(|pilots| pairs(track, pilots)).collect();
    let is_normal = track.cell.cp() == CyclicPrefix::Normal;
    let detection = |subframes: &'static [usize]| {
        let set = subframes.iter().fold(0, |set, subframe| set | 1 << subframe);
        let holds = |position: usize| set >> (position / 4 % 10) & 1 == 1;
        let chosen: Vec<_> =
            pairs.iter().filter(|pair| holds(pair.position) && holds(pair.position + pair.lag)).collect();
        let chosen = || chosen.iter().copied();
        let mut by_lag = [[Complex32::ZERO; LAGS]; 2];
        chosen().for_each(|pair| by_lag[pair.position % 2][pair.lag - 1] += pair.sum);
        let correlation = |offset: f64| {
            let Some(phasors) = TURNS[usize::from(is_normal)].get((offset / STEP + MIDDLE as f64 + 0.5) as usize)
            else {
                return 0.0;
            };
            by_lag.as_flattened().iter().zip(phasors).map(|(sum, phasor)| f64::from((sum * phasor).re)).sum()
        };
        // Offsets 4 kHz apart can look the same.
        let (offset, sum) = maximise((MIDDLE - 2) as f64 * STEP, STEP, correlation);
        let phasors = lag_phasors(is_normal, offset);
        // Another cell's CRS repeats each frame, so it adds up faster than noise. The imaginary parts show that.
        let noise: f64 = chosen().map(|pair| f64::from(pair.energy) / 2.0).sum();
        let across = |pair: &Autocorrelation| {
            f64::from((pair.sum * phasors[pair.position % 2 * LAGS + pair.lag - 1]).im).powi(2)
        };
        let variance = noise.max(chosen().map(across).sum()) + 1e-30;
        // The sum is a quadratic form, whose tail is that of a gamma distribution.
        let neighbours = || chosen().filter(|pair| pair.lag == 1);
        let [all, distinct] =
            [neighbours().map(|pair| pair.count).sum(), neighbours().filter(|pair| pair.count > 0).count()];
        let shape = (all as f64 * (noise / variance).powi(2)).max(distinct as f64).max(1.0) / 4.0;
        let excess = (sum / (variance * shape).sqrt()).max(0.0);
        CrsDetection { evidence: shape * (excess - excess.ln_1p()), offset, subframes }
    };
    let nothing = CrsDetection { evidence: 0.0, offset: 0.0, subframes: DOWNLINKS[0] };
    best(DOWNLINKS.map(detection), |detection| detection.evidence).map_or(nothing, |(detection, _)| detection)
}

fn pairs(track: &Track, pilots: &[Pilot]) -> Vec<Autocorrelation> {
    /// For each comb and each of its subcarriers.
    static STEERINGS: LazyLock<[Vec<Vector<{ PATHS.len() }>>; 6]> = LazyLock::new(|| {
        let weighted = |k: usize, (delay, weight): (f64, f32)| steering(frequency(k), delay) * weight.sqrt();
        let of_subcarrier = |k: usize| Vector::from_fn(|path| weighted(k, PATHS[path]));
        std::array::from_fn(|first| (first..WIDTH).step_by(6).map(of_subcarrier).collect())
    });
    let mut paths: [_; PATHS.len()] = std::array::from_fn(|_| [(); 2].map(|()| vec![0.0; pilots.len() + LAGS]));
    for (index, pilot) in pilots.iter().enumerate() {
        let (own, gain) = (combine(&STEERINGS[pilot.first], &pilot.channel), pilot.energy.sqrt().recip());
        for (path, [re, im]) in paths.iter_mut().enumerate() {
            (re[index], im[index]) = (own.at(path).re * gain, own.at(path).im * gain);
        }
    }
    let mut sums = [LagSums::default(); PER_FRAME];
    for (index, pilot) in pilots.iter().enumerate() {
        add_lags(&paths, index, pilots.len() - 1 - index, &mut sums[position(track, pilot.symbol)]);
    }
    let pair = |n: usize| {
        let (LagSums { re, im, energy, count }, lag) = (&sums[n / LAGS], n % LAGS);
        let (sum, count) = (Complex32::new(re[lag], im[lag]), count[lag] as usize);
        Autocorrelation { position: n / LAGS, lag: lag + 1, sum, energy: energy[lag], count }
    };
    (0..PER_FRAME * LAGS).map(pair).collect()
}

/// The fields of [`Autocorrelation`] at one position, for each lag from 1.
#[derive(Clone, Copy, Default)]
struct LagSums {
    re: [f32; LAGS],
    im: [f32; LAGS],
    energy: [f32; LAGS],
    count: [u32; LAGS],
}

/// Adds one symbol's products with the next, of which there are `later`. Each path has its real and its imaginary
/// parts by symbol, and zeros after them.
#[multiversion(targets("x86_64+avx2"))]
fn add_lags(paths: &[[Vec<f32>; 2]; PATHS.len()], index: usize, later: usize, sums: &mut LagSums) {
    let (mut re, mut im) = ([0.0; LAGS], [0.0; LAGS]);
    for [real, imaginary] in paths {
        let (real, imaginary) = (&real[index..][..=LAGS], &imaginary[index..][..=LAGS]);
        for n in 0..LAGS {
            re[n] += real[n + 1] * real[0] + imaginary[n + 1] * imaginary[0];
            im[n] += imaginary[n + 1] * real[0] - real[n + 1] * imaginary[0];
        }
    }
    for n in 0..LAGS {
        let taper = 1.0 - (n + 1) as f32 / (LAGS + 1) as f32;
        let (re, im) = (re[n] * taper, im[n] * taper);
        sums.re[n] += re;
        sums.im[n] += im;
        sums.energy[n] += re * re + im * im;
        sums.count[n] += u32::from(n < later);
    }
}

/// Drops the pilots of symbols in which the cell sends none: TDD's uplink and MBSFN regions.
pub(super) fn keep_sent(track: &Track, ports: &mut [Vec<Pilot>], detection: CrsDetection) {
    let coherences = |pilots: &Vec<Pilot>| {
        let mut sums = [(0.0, 1e-30); PER_FRAME];
        for pilot in pilots {
            let sum = &mut sums[position(track, pilot.symbol)];
            sum.0 += pilot.channel.windows(2).map(|pair| f64::from((pair[1] * pair[0].conj()).re)).sum::<f64>();
            sum.1 += energy(&pilot.channel) + SILENCE;
        }
        sums.map(|(alike, all)| alike / all)
    };
    let usual = |coherences: &[f64; PER_FRAME]| coherences[..4].iter().chain(&coherences[20..24]).sum::<f64>() / 8.0;
    let clearest = best(ports.iter().take(2).map(coherences), usual).filter(|(_, usual)| *usual > 0.4);
    let is_sent = |position: usize| match clearest {
        Some((coherences, usual)) => coherences[position] > usual / 2.0,
        None => detection.subframes.contains(&(position / 4)),
    };
    ports.iter_mut().for_each(|pilots| pilots.retain(|pilot| is_sent(position(track, pilot.symbol))));
}

/// Gaussian averaging windows, with standard deviations of 3.5 to 112 symbols.
static WINDOWS: LazyLock<[Vec<f32>; 6]> = LazyLock::new(|| {
    [3.5f32, 7.0, 14.0, 28.0, 56.0, 112.0].map(|width| {
        (0..=(2.5 * width) as usize + 14).map(|distance| (-0.5 * (distance as f32 / width).powi(2)).exp()).collect()
    })
});

/// One port's channel estimate at any symbol: averaged over its coherence time, then filtered across subcarriers.
pub(super) struct Channel<'a> {
    pilots: &'a [Pilot],
    /// The weight at each distance in symbols.
    window: &'static [f32],
    wiener: WienerFilter,
}

impl<'a> Channel<'a> {
    pub(super) fn new(track: &Track, pilots: &'a [Pilot]) -> Self {
        // The window that best predicts each pilot from the others.
        let error = |window: &[f32]| -> f64 {
            let error = |pilot: &Pilot| {
                let expected = average(pilots, pilot.symbol, pilot.first, window, false);
                energy(&std::array::from_fn::<_, PER_SYMBOL, _>(|m| pilot.channel[m] - expected[m]))
            };
            pilots.iter().step_by(3).map(error).sum()
        };
        let window = best(WINDOWS.iter(), |window| -error(window)).map_or(&WINDOWS[1], |(window, _)| window);
        let seen: Vec<_> = pilots.iter().step_by(5).map(|pilot| both_combs(pilots, pilot.symbol, window)).collect();
        Self { pilots, window, wiener: WienerFilter::learn(Comb::of_crs(track.cell.id()), &seen) }
    }

    /// The channel in a symbol.
    pub(super) fn at(&self, symbol: usize) -> Vector<WIDTH> {
        self.wiener.apply(&both_combs(self.pilots, symbol, self.window))
    }
}

fn both_combs(pilots: &[Pilot], symbol: usize, window: &[f32]) -> [Complex32; 2 * PER_SYMBOL] {
    let first = pilots.first().map_or(0, |pilot| pilot.first % 3);
    let combs = [first, first + 3].map(|first| average(pilots, symbol, first, window, true));
    std::array::from_fn(|n| combs[n % 2][n / 2])
}

#[multiversion(targets("x86_64+avx2"))]
fn average(pilots: &[Pilot], symbol: usize, first: usize, window: &[f32], with_own: bool) -> [Complex32; PER_SYMBOL] {
    let (mut sums, mut total) = ([0.0; 2 * PER_SYMBOL], 1e-20f32);
    for pilot in &pilots[pilots.partition_point(|pilot| pilot.symbol + window.len() <= symbol)..] {
        let Some(&weight) = window.get(pilot.symbol.abs_diff(symbol)) else { break };
        if pilot.first == first && (with_own || pilot.symbol != symbol) {
            let parts: &[f32; 2 * PER_SYMBOL] = bytemuck::cast_ref(&pilot.channel);
            for n in 0..2 * PER_SYMBOL {
                sums[n] += parts[n] * weight;
            }
            total += weight;
        }
    }
    let gain = total.recip();
    std::array::from_fn(|m| Complex32::new(sums[2 * m], sums[2 * m + 1]) * gain)
}
