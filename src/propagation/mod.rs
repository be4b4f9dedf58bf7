//! What happens to a signal between two antennas: delay, fading, a carrier offset, a clock error and noise; and the
//! faults of the radio itself.

pub(crate) mod amplifier;
pub(crate) mod clock;
mod fading;
pub(crate) mod impairments;
pub(crate) mod noise;
mod phase_noise;

use num_complex::Complex32;

use self::clock::Clock;
use self::fading::Fader;
pub use self::fading::FadingProfile;
use crate::dsp::delay_line::DelayLine;
use crate::dsp::math::amplitude;
use crate::dsp::mixer::Mixer;
use crate::dsp::random::{Purpose, Random};
use crate::dsp::sinc;
use crate::error::{Error, Result, require};
use crate::order::Order;
use crate::phy::numerology::occupied_edge;
use crate::phy::waveform::{SUBCARRIER_SPACING, Waveform};
use crate::settings::Settings;

crate::settings! {
    /// Delays, scales, fades and detunes each stream, as the way to a receiver does.
    ///
    /// The stream keeps its length. Fading has a mean gain of 1 and the classical Doppler spectrum.
    /// Each stream fades on its own, and alike in every run.
    pub struct ChannelSettings {
        /// The delay of the first path in ns, to any fraction of a sample. A negative one is an advance.
        delay_ns: f64 = 0.0, range(-100_000_000, 100_000_000);
        /// The mean gain in dB.
        gain_db: f64 = 0.0, range(-300, 150);
        /// The carrier offset in Hz. A positive one moves the signal up.
        cfo_hz: f64 = 0.0, range(-1_000_000_000, 1_000_000_000);
        /// The error of the receiver's sample clock in ppm. With a fast one, which is positive, the signal falls ever
        /// later. The carrier stays where `cfo_hz` puts it.
        clock_ppm: f64 = 0.0, range(-1000, 1000);
        /// The paths, from TS 36.101 annex B.2.1.
        profile: FadingProfile = FadingProfile::None, aka(&["DelayProfile"]);
        /// Paths of your own in place of a `profile`, as a list of `[delay_ns, power_db]`. Their powers are scaled to
        /// add up to 1. They fade if `doppler_hz` or `k_factor_db` is given, and else are steady and in phase.
        taps: Vec<[f64; 2]> = Vec::new(), aka(&["PathDelays", "AveragePathGaindB"]);
        /// Gives the earliest path a line of sight: a steady part that is this many dB stronger than its fading part.
        k_factor_db: Option<f64> = None, range(-100, 100), unset("all paths fade by Rayleigh's law"), aka(&["KFactor"]);
        /// The greatest Doppler shift of the paths in Hz. With 0 they keep their random gains.
        doppler_hz: Option<f64> = None, range(0, 10_000), unset("5 for EPA and EVA, 70 for ETU, else 0"), aka(&["DopplerFreq"]);
        /// Picks the fading.
        seed: Option<u64> = None, unset("one made from the block's name");
    }
}

const MAX_DELAY_SAMPLES: f64 = (1 << 22) as f64;
const MAX_TAPS: usize = 256;
/// Samples worked on at once, so that they stay in cache.
const PIECE: usize = 2048;

#[derive(Clone, Debug)]
struct Path {
    /// The input samples that make one output: `taps.len()` of them, the first this many before the newest.
    reach: usize,
    taps: Vec<f32>,
    fader: Option<Fader>,
}

/// The paths of one stream. The output lags by [`lead`](Self::lead) samples, so that it needs no later input.
#[derive(Clone, Debug)]
pub(crate) struct Propagation {
    /// The delay that all paths share.
    delay_line: DelayLine,
    paths: Vec<Path>,
    mixer: Option<Mixer>,
    onset: i64,
    /// The longest reach.
    memory: usize,
    history: Vec<Complex32>,
    /// How many of the latest input samples were zero.
    silence: usize,
    filtered: Vec<Complex32>,
}

impl Propagation {
    pub(crate) fn new(settings: &ChannelSettings, input: &Waveform) -> Result<Self> {
        settings.validate()?;
        let rate = sample_rate(settings, input)?;
        let ChannelSettings { delay_ns, cfo_hz, .. } = *settings;
        let longest = (MAX_DELAY_SAMPLES * 1e9 / rate).floor();
        require!(
            delay_ns.abs() <= longest,
            "delay_ns", "is {delay_ns}, but the limit is {MAX_DELAY_SAMPLES} samples"; "-{longest} to {longest}"
        );
        require!(cfo_hz.abs() <= rate / 2.0, "cfo_hz", "is {cfo_hz}, more than half the sample rate"; "{} to {}", -rate / 2.0, rate / 2.0);

        let (half_width, gain) = (sinc::half_width(occupancy(input, rate)), amplitude(settings.gain_db));
        let stretch = 1.0 + settings.clock_ppm / 1e6;
        let filters: Vec<(i64, Vec<f32>)> = settings
            .paths(longest)?
            .into_iter()
            .map(|(excess, power)| {
                sinc::delay((delay_ns + excess) * stretch * rate / 1e9, half_width, gain * power.sqrt())
            })
            .collect();
        let onset = filters.iter().map(|(reach, taps)| reach + 1 - taps.len() as i64).min().unwrap_or(0);
        let (mut random, count) = (Random::new(settings.seed.unwrap_or(0), Purpose::Fading), filters.len());
        let mut fader = |index: usize| {
            let place = (index as f64 + 0.25 + 0.5 * random.uniform()) / count as f64;
            let fader = Fader::new(settings.doppler() / rate, place, &mut random);
            match settings.k_factor_db {
                Some(db) if index == 0 => fader.with_line_of_sight(amplitude(db).powi(2)),
                _ => fader,
            }
        };
        let path = |(index, (reach, taps))| Path {
            reach: (reach - onset) as usize,
            taps,
            fader: settings.fades().then(|| fader(index)),
        };
        let paths: Vec<Path> = filters.into_iter().enumerate().map(path).collect();
        Ok(Self {
            memory: paths.iter().map(|path| path.reach).max().unwrap_or(0),
            paths,
            mixer: (cfo_hz != 0.0).then(|| Mixer::new(cfo_hz / rate, onset.min(0))),
            delay_line: DelayLine::new(onset.max(0) as usize),
            onset,
            history: Vec::new(),
            silence: usize::MAX,
            filtered: Vec::new(),
        })
    }

    /// The samples from an impulse to the start of its response. Negative if the response starts earlier.
    pub(crate) fn onset(&self) -> i64 {
        self.onset
    }

    /// The samples by which an impulse's response starts before it.
    pub(crate) fn lead(&self) -> usize {
        (-self.onset).max(0) as usize
    }

    /// The samples from the start of an impulse's response to its end.
    pub(crate) fn spread(&self) -> usize {
        self.memory
    }

    /// Leaves out the zeros before the [`onset`](Self::onset), so that the output starts there.
    pub(crate) fn skip_to_onset(&mut self) {
        let delay = self.onset.max(0) as usize;
        self.delay_line = DelayLine::new(0);
        self.paths.iter_mut().filter_map(|path| path.fader.as_mut()).for_each(|fader| fader.skip(delay));
        self.mixer.iter_mut().for_each(|mixer| mixer.skip(delay));
    }

    /// Replaces the next input samples with as many of output.
    pub(crate) fn process(&mut self, samples: &mut [Complex32]) {
        let is_alone = self.paths.len() == 1;
        for piece in samples.chunks_mut(PIECE) {
            self.delay_line.process(piece);
            self.remember(piece);
            piece.fill(Complex32::ZERO);
            let is_silent = self.silence >= self.memory + piece.len();
            let recent = &self.history[self.history.len() - piece.len() - self.memory..];
            for Path { reach, taps, fader } in &mut self.paths {
                let input = if is_silent { &[] } else { &recent[self.memory - *reach..] };
                if is_alone && fader.is_none() {
                    sinc::filter(input, taps, piece);
                    continue;
                }
                self.filtered.clear();
                self.filtered.resize(piece.len(), Complex32::ZERO);
                sinc::filter(input, taps, &mut self.filtered);
                match fader {
                    Some(fader) => fader.add_faded(&self.filtered, piece),
                    None => piece.iter_mut().zip(&self.filtered).for_each(|(sum, part)| *sum += part),
                }
            }
            if let Some(mixer) = &mut self.mixer {
                mixer.shift(piece);
            }
        }
    }

    fn remember(&mut self, piece: &[Complex32]) {
        if self.history.len() > 2 * self.memory {
            self.history.drain(..self.history.len() - self.memory);
        }
        self.history.resize(self.history.len().max(self.memory), Complex32::ZERO);
        self.history.extend_from_slice(piece);
        let zeros = piece.iter().rev().position(|sample| *sample != Complex32::ZERO);
        self.silence = zeros.unwrap_or(self.silence.saturating_add(piece.len()));
    }
}

impl ChannelSettings {
    /// The stage before the paths, if the clock is off.
    pub(crate) fn clock(&self, input: &Waveform) -> Option<Clock> {
        (self.clock_ppm != 0.0)
            .then(|| Clock::new(self.clock_ppm, occupancy(input, input.sample_rate().unwrap_or(1.0))))
    }

    /// (delay in ns, share of the power) of each path, the earliest first. No delay may exceed `longest`.
    fn paths(&self, longest: f64) -> Result<Vec<(f64, f64)>> {
        let count = self.taps.len();
        require!(
            count == 0 || self.profile == FadingProfile::None,
            "taps",
            "cannot go with `profile`; give one of them"
        );
        require!(count <= MAX_TAPS, "taps", "has {count} paths"; "up to {MAX_TAPS}");
        for &[delay, level] in &self.taps {
            require!((0.0..=longest).contains(&delay), "taps", "has a delay of {delay} ns"; "[delay_ns, power_db], from 0 to {longest} ns");
            require!(level.abs() <= 300.0, "taps", "has a power of {level} dB"; "[delay_ns, power_db], from -300 to 300 dB");
        }
        let mut taps = if count == 0 { self.profile.taps() } else { self.taps.clone() };
        taps.order_by(|one, other| one[0].total_cmp(&other[0]));
        let power = |level: f64| 10f64.powf(level / 10.0);
        let total: f64 = taps.iter().map(|&[_, level]| power(level)).sum();
        Ok(taps.into_iter().map(|[delay, level]| (delay, power(level) / total)).collect())
    }

    /// Whether the paths' gains are random.
    pub(crate) fn fades(&self) -> bool {
        let taps_fade = !self.taps.is_empty() && self.doppler_hz.is_some();
        self.profile != FadingProfile::None || self.k_factor_db.is_some() || taps_fade
    }

    /// The maximum Doppler shift in effect, in Hz.
    pub(crate) fn doppler(&self) -> f64 {
        self.doppler_hz.filter(|_| self.fades()).unwrap_or(self.profile.usual_doppler())
    }
}

/// The input's sample rate, which a plain gain does not need.
fn sample_rate(settings: &ChannelSettings, input: &Waveform) -> Result<f64> {
    let is_one_path = settings.taps.is_empty() && !settings.fades();
    let is_timeless = settings.delay_ns == 0.0 && settings.cfo_hz == 0.0 && is_one_path;
    let rate = if is_timeless { 1.0 } else { input.known_rate()? };
    if rate < 2.0 * settings.doppler() {
        return Err(Error::setting("doppler_hz", "is more than half the sample rate"));
    }
    Ok(rate)
}

/// The share of the sampled band in which a delay must be exact.
fn occupancy(input: &Waveform, rate: f64) -> f64 {
    let widths = input
        .carriers
        .iter()
        .map(|carrier| 2.0 * (occupied_edge(carrier.format.cell()) + carrier.offset_hz.abs()) + SUBCARRIER_SPACING);
    widths.reduce(f64::max).map_or(0.94, |width| width / rate)
}
