//! Recordings of random cells, as receivers good and bad would make them. The tests use them too.

use std::f64::consts::TAU;

use fastrand::Rng;
use lteflow::analysis::{FoundCell, Scanner};
use lteflow::blocks::FadingProfile;
use lteflow::{Cell, CellSettings, Complex32, CyclicPrefix, Duplex, Graph, Result, Subframe, quiet_runtime};
use rustfft::FftPlanner;

/// The rate that the cells are made at.
const RATE: f64 = 3.84e6;
const SUBFRAME: usize = 3840;
/// The RMS value of one resource element at 0 dB.
const SCALE: f64 = 0.01;

/// A base station as it is heard.
#[derive(Clone, Debug)]
pub(crate) struct Station {
    pub(crate) cell: CellSettings,
    /// Of `crs`, `sync`, `pbch` and `pcfich`.
    pub(crate) signals: Vec<&'static str>,
    pub(crate) is_loaded: bool,
    pub(crate) gain_db: f64,
    pub(crate) profile: FadingProfile,
    /// The frame in which the recording starts, and how many samples at 3.84 Msps into it.
    pub(crate) sfn: usize,
    pub(crate) skip: usize,
}

impl Station {
    /// A fully loaded cell with any identity, frame structure, prefix, number of ports and timing.
    pub(crate) fn random(rng: &mut Rng) -> Self {
        let cell = CellSettings::default()
            .id(rng.usize(0..504))
            .n_prb([6, 15][rng.usize(0..2)])
            .duplex([Duplex::Fdd, Duplex::Tdd][rng.usize(0..2)])
            .cp([CyclicPrefix::Normal, CyclicPrefix::Extended][rng.usize(0..2)])
            .crs_ports([1, 2, 4][rng.usize(0..3)])
            .tdd_config(rng.usize(0..7))
            .special_subframe(rng.usize(0..8));
        let (signals, sfn, skip) =
            (vec!["crs", "sync", "pbch", "pcfich"], rng.usize(0..1024), rng.usize(0..10 * SUBFRAME));
        Self { cell, signals, is_loaded: true, gain_db: 0.0, profile: FadingProfile::None, sfn, skip }
    }

    /// Its antennas summed with random phases, and the bursts of a phone in its uplink subframes.
    fn samples(&self, subframes: usize, phone_db: Option<f64>, rng: &mut Rng) -> Result<Vec<Complex32>> {
        let Self { signals, gain_db, profile, sfn, .. } = self;
        let CellSettings { id, n_prb, duplex, cp, crs_ports, tdd_config, special_subframe, .. } = &self.cell;
        let sources: String = signals.iter().map(|name| format!("{name}.type = '{name}_source'\n")).collect();
        let data = if self.is_loaded { "{ input = 'qam', control = true }" } else { "" };
        let folder = tempfile::tempdir().map_err(lteflow::Error::failed)?;
        let (path, length, seed) =
            (folder.path().join("air.cf32"), subframes + self.skip.div_ceil(SUBFRAME), rng.u32(1..1 << 30));
        let flowgraph = format!(
            "subframes = {length}
             start_sfn = {sfn}
             cell = {{ id = {id}, n_prb = {n_prb}, duplex = '{duplex}', cp = '{cp}', crs_ports = {crs_ports}, \
                       tdd_config = {tdd_config}, special_subframe = {special_subframe} }}
             [blocks]
             {sources}
             qam = {{ type = 'qam_source', seed = {seed} }}
             mapper = {{ type = 're_mapper', inputs = {signals:?}, antennas = {crs_ports}, data = [{data}] }}
             ofdm = {{ type = 'ofdm_modulator', inputs = ['mapper'], fft_size = 256, scale = {SCALE} }}
             air = {{ type = 'channel', inputs = ['ofdm'], gain_db = {gain_db}, profile = '{profile}', seed = {seed} }}
             out = {{ type = 'file_sink', inputs = ['air'], path = {:?} }}",
            path.with_file_name("{antenna}.cf32")
        );
        let mut sum = vec![Complex32::ZERO; length * SUBFRAME];
        for file in &Graph::parse(&flowgraph)?.run(&quiet_runtime(1))?.sinks["out"].files {
            let samples: Vec<Complex32> =
                bytemuck::pod_collect_to_vec(&std::fs::read(file).map_err(lteflow::Error::failed)?);
            let phase = Complex32::cis(TAU as f32 * rng.f32());
            sum.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample * phase);
        }
        let cell = Cell::new(self.cell.clone())?;
        for (t, subframe) in Subframe::default().onwards().zip(sum.chunks_mut(SUBFRAME)) {
            if let Some(level) = phone_db.filter(|_| *duplex == Duplex::Tdd && cell.is_uplink(t)) {
                add_noise(subframe, level, RATE, rng);
            }
        }
        Ok(sum[self.skip..][..subframes * SUBFRAME].to_vec())
    }
}

/// White noise, whose level in one resource element is `level_db`.
pub(crate) fn add_noise(samples: &mut [Complex32], level_db: f64, rate: f64, rng: &mut Rng) {
    let rms = (SCALE * (rate / 15e3).sqrt() * 10f64.powf(level_db / 20.0)) as f32;
    for sample in samples {
        *sample += Complex32::from_polar(rms * (-(1.0 - rng.f32()).ln()).sqrt(), TAU as f32 * rng.f32());
    }
}

/// Cells, and the receiver that hears them.
#[derive(Clone, Debug)]
pub(crate) struct Scene {
    pub(crate) stations: Vec<Station>,
    pub(crate) subframes: usize,
    /// In one resource element, against a cell at 0 dB.
    pub(crate) snr_db: Option<f64>,
    pub(crate) phone_db: Option<f64>,
    pub(crate) rate: f64,
    pub(crate) cfo_hz: f64,
    /// How much faster the receiver's clock runs than it says.
    pub(crate) clock_ppm: f64,
    /// Whether it has a DC offset, a spur, an I/Q imbalance and clipping.
    pub(crate) is_poor: bool,
    pub(crate) is_mirrored: bool,
}

/// What a scan made of a scene.
#[derive(Clone, Debug, Default)]
pub(crate) struct Verdict {
    /// For each station: whether it was found with the right time and offset, and whether its MIB was right too.
    pub(crate) found: Vec<bool>,
    pub(crate) decoded: Vec<bool>,
    /// Cells that are not there, or that have anything wrong.
    pub(crate) wrong: Vec<FoundCell>,
}

impl Scene {
    /// No noise, and an offset of up to 50 kHz.
    pub(crate) fn new(stations: Vec<Station>, subframes: usize, rng: &mut Rng) -> Self {
        let cfo_hz = (2.0 * rng.f64() - 1.0) * 50e3;
        Self {
            stations,
            subframes,
            snr_db: None,
            phone_db: None,
            rate: RATE,
            cfo_hz,
            clock_ppm: 0.0,
            is_poor: false,
            is_mirrored: false,
        }
    }

    /// The same through a receiver with every fault, at a rate that is not LTE's.
    pub(crate) fn poorly_received(self, rng: &mut Rng) -> Self {
        let (rate, clock_ppm) = ([2.048e6, 2.4e6, 10e6][rng.usize(0..3)], if rng.bool() { 50.0 } else { -50.0 });
        Self { phone_db: Some(20.0), rate, clock_ppm, is_poor: true, ..self }
    }

    /// A strong cell, and a weak one with the same PSS and frame structure.
    pub(crate) fn pair(gain_db: f64, is_synchronous: bool, subframes: usize, rng: &mut Rng) -> Self {
        let strong = Station::random(rng);
        let cell = strong.cell.clone().id((strong.cell.id + 3 * rng.usize(1..168)) % 504);
        let skip = if is_synchronous { strong.skip + rng.usize(0..3) } else { rng.usize(0..10 * SUBFRAME) };
        let weak = Station { cell, gain_db, skip, ..strong.clone() };
        Self { snr_db: Some(25.0), ..Self::new(vec![strong, weak], subframes, rng) }
    }

    /// The true number of samples in the recording.
    fn len(&self) -> usize {
        (self.subframes as f64 * self.rate / 1e3 * (1.0 + self.clock_ppm / 1e6)).round() as usize
    }

    /// The clock error, as a whole number of samples makes it.
    pub(crate) fn true_ppm(&self) -> f64 {
        1e6 * (self.len() as f64 / (self.subframes as f64 * self.rate / 1e3) - 1.0)
    }

    pub(crate) fn record(&self, rng: &mut Rng) -> Result<Vec<Complex32>> {
        let mut air = vec![Complex32::ZERO; self.subframes * SUBFRAME];
        for station in &self.stations {
            let samples = station.samples(self.subframes, self.phone_db, rng)?;
            air.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
        }
        let tone = |hz: f64, n: usize| Complex32::cis((TAU * (hz * n as f64 / self.rate).fract()) as f32);
        let mut samples = resampled(air, self.len());
        if self.is_mirrored {
            samples.iter_mut().for_each(|sample| *sample = sample.conj());
        }
        samples.iter_mut().enumerate().for_each(|(n, sample)| *sample *= tone(self.cfo_hz, n));
        self.snr_db.into_iter().for_each(|snr_db| add_noise(&mut samples, -snr_db, self.rate, rng));
        if self.is_poor {
            let rms = (samples.iter().map(Complex32::norm_sqr).sum::<f32>() / samples.len() as f32).sqrt();
            for (n, sample) in samples.iter_mut().enumerate() {
                let Complex32 { re, im } = *sample + 0.06 * sample.conj() + 0.3 * rms * tone(123e3, n);
                *sample = Complex32::new(re.clamp(-1.5 * rms, 1.5 * rms) + rms, im.clamp(-1.5 * rms, 1.5 * rms));
            }
        }
        Ok(samples)
    }

    /// Records it, scans that, and holds the result against the truth.
    pub(crate) fn verdict(&self, rng: &mut Rng) -> Result<Verdict> {
        let mut scanner = Scanner::new(self.rate)?;
        scanner.push(&self.record(rng)?);
        let mut verdict = Verdict { wrong: scanner.finish(), ..Verdict::default() };
        for station in &self.stations {
            let place = verdict.wrong.iter().position(|found| self.is_right(station, found));
            let found = place.map(|place| verdict.wrong.remove(place));
            verdict.found.push(found.is_some());
            verdict.decoded.push(found.is_some_and(|found| found.sfn.is_some()));
        }
        Ok(verdict)
    }

    fn is_right(&self, Station { cell, profile, sfn, skip, .. }: &Station, found: &FoundCell) -> bool {
        let ms = found.frame_start as f64 * self.subframes as f64 / self.len() as f64 + *skip as f64 / SUBFRAME as f64;
        let (frames, is_still) = ((ms / 10.0).round(), *profile == FadingProfile::None);
        let mib = (Some(cell.n_prb), Some(cell.crs_ports), Some((sfn + frames as usize) % 1024));
        (found.id, found.duplex, found.cp, found.mirrored) == (cell.id, cell.duplex, cell.cp, self.is_mirrored)
            && found.ppm.is_none_or(|ppm| (ppm - self.true_ppm()).abs() < 30.0)
            && (ms - 10.0 * frames).abs() < if is_still { 1.5e-3 } else { 6e-3 }
            && (found.cfo_hz - self.cfo_hz).abs() < 200.0
            && [mib, (None, None, None)].contains(&(found.n_prb, found.crs_ports, found.sfn))
    }
}

/// The same stretch of time in `len` samples, without the frequencies that do not fit.
fn resampled(mut samples: Vec<Complex32>, len: usize) -> Vec<Complex32> {
    let (old, mut planner) = (samples.len(), FftPlanner::new());
    if old == len {
        return samples;
    }
    planner.plan_fft_forward(old).process(&mut samples);
    let (half, mut bins) = (old.min(len) / 2, vec![Complex32::ZERO; len]);
    bins[..half].copy_from_slice(&samples[..half]);
    bins[len - half..].copy_from_slice(&samples[old - half..]);
    planner.plan_fft_inverse(len).process(&mut bins);
    bins.into_iter().map(|sample| sample / old as f32).collect()
}
