//! Seeded trials of the receivers. The test suite runs a few of each.

use std::f64::consts::TAU;
use std::time::Duration;

use fastrand::Rng;
use lteflow::blocks::{
    Awgn, AwgnSettings, Channel, ChannelSettings, DataEntry, FadingProfile, PrsReceiver, PrsReceiverSettings,
    QamSettings, RssDetector, RssDetectorSettings, RssReport,
};
use lteflow::signals::{Crs, Prs, Rss};
use lteflow::{Cell, CellSettings, Chain, Complex32, Result, Span, Subframe, Waveform};

/// The level of the reference cell and of its neighbour over the noise, per resource element (TS 36.133 9.1.10).
pub(crate) const LEVELS_DB: [f64; 2] = [-6.0, -13.0];

/// So many subframes of a chain from `start`, through a channel.
pub(crate) fn arriving(
    chain: Chain,
    start: Subframe,
    subframes: usize,
    air: &ChannelSettings,
) -> Result<(Vec<Complex32>, Waveform)> {
    let (mut renderer, mut samples) = (chain.span(Span::endless().starting_at(start)).renderer()?, Vec::new());
    for _ in 0..subframes {
        samples.extend(renderer.next_subframe()?.samples(0));
    }
    Ok((Channel::new(air, &renderer.waveform())?.apply(&samples), renderer.waveform()))
}

/// Adds samples to a sum, which grows to their length.
pub(crate) fn add(sum: &mut Vec<Complex32>, samples: &[Complex32]) {
    sum.resize(sum.len().max(samples.len()), Complex32::ZERO);
    sum.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
}

/// Adds noise as strong as a resource element at 0 dB.
pub(crate) fn noisy(samples: &[Complex32], waveform: &Waveform, rng: &mut Rng) -> Result<Vec<Complex32>> {
    Ok(Awgn::new(&AwgnSettings::default().snr_db(0.0).seed(rng.u64(..)), waveform)?.apply(samples))
}

#[cfg(unix)]
fn cpu_time() -> Duration {
    rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

/// The time of day stands in for it.
#[cfg(not(unix))]
fn cpu_time() -> Duration {
    std::time::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// A number within ±`most`.
pub(crate) fn within(most: f64, rng: &mut Rng) -> f64 {
    most * (2.0 * rng.f64() - 1.0)
}

/// The value that this share of `values` does not exceed.
pub(crate) fn percentile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[((share * values.len() as f64).ceil() as usize).max(1) - 1]
}

/// One occasion of PRS from cells with random identities.
#[derive(Clone, Copy)]
pub(crate) struct Occasion {
    pub(crate) n_prb: usize,
    pub(crate) duration: usize,
}

impl Occasion {
    fn start() -> Subframe {
        Subframe::new(0, 1)
    }

    fn prs(self) -> Prs {
        Prs::default().config_index(Self::start().index()).duration(self.duration)
    }

    /// Two cells on different combs.
    pub(crate) fn cells(self, rng: &mut Rng) -> Result<[Cell; 2]> {
        let cell = |id: usize| Cell::new(CellSettings::default().id(id % 504).n_prb(self.n_prb));
        let id = rng.usize(..504);
        Ok([cell(id)?, cell(id + 6 * rng.usize(..84) + rng.usize(1..6))?])
    }

    fn arriving(self, cell: &Cell, air: &ChannelSettings) -> Result<(Vec<Complex32>, Waveform)> {
        arriving(Chain::new(cell).signal(Crs::default()).signal(self.prs()), Self::start(), self.duration, air)
    }

    fn toa_ns(self, cell: &Cell, samples: &[Complex32], waveform: &Waveform) -> Result<Option<f64>> {
        let receiver = PrsReceiver::new(&PrsReceiverSettings::default(), &self.prs(), cell, waveform, Self::start())?;
        Ok(receiver.measure(samples)?[0].toa_ns)
    }

    /// The Cramér-Rao bound on the standard deviation of the time difference in white noise, in ns.
    pub(crate) fn bound_ns(self) -> f64 {
        // Eight symbols a subframe have an element on every sixth subcarrier.
        let squares: f64 = (1..=6 * self.n_prb).map(|k| 2.0 * (TAU * 15e3 * k as f64).powi(2)).sum();
        let information = 2.0 * squares * (8 * self.duration) as f64 / 6.0;
        1e9 * LEVELS_DB.iter().map(|db| 10f64.powf(-db / 10.0) / information).sum::<f64>().sqrt()
    }

    /// The size of the error in the time difference of two cells, in ns. It is infinite if either is not detected.
    ///
    /// Both come within ±2 µs, with one carrier offset within ±300 Hz.
    pub(crate) fn error_ns(self, profile: FadingProfile, seed: u64) -> Result<f64> {
        let rng = &mut Rng::with_seed(seed);
        let (cells, offset) = (self.cells(rng)?, within(300.0, rng));
        let [near, far] = LEVELS_DB.map(|level| {
            let air = ChannelSettings::default().delay_ns(within(2e3, rng)).gain_db(level).cfo_hz(offset);
            air.profile(profile).seed(rng.u64(..))
        });
        let ((mut sum, waveform), (other, _)) = (self.arriving(&cells[0], &near)?, self.arriving(&cells[1], &far)?);
        add(&mut sum, &other);
        let samples = noisy(&sum, &waveform, rng)?;
        let times = self.toa_ns(&cells[0], &samples, &waveform)?.zip(self.toa_ns(&cells[1], &samples, &waveform)?);
        Ok(times.map_or(f64::INFINITY, |(first, second)| (second - first - far.delay_ns + near.delay_ns).abs()))
    }

    /// The size of the error in one cell's time at this level, in ns, if it is detected. Its carrier offset is within
    /// ±`offset_hz`, and the receiver searches ±`search_hz`.
    pub(crate) fn detuned_error_ns(
        self,
        level_db: f64,
        offset_hz: f64,
        search_hz: f64,
        seed: u64,
    ) -> Result<Option<f64>> {
        let rng = &mut Rng::with_seed(seed);
        let [cell, _] = self.cells(rng)?;
        let air =
            ChannelSettings::default().delay_ns(within(2e3, rng)).gain_db(level_db).cfo_hz(within(offset_hz, rng));
        let ((samples, waveform), settings) =
            (self.arriving(&cell, &air)?, PrsReceiverSettings::default().search_hz(search_hz));
        let receiver = PrsReceiver::new(&settings, &self.prs(), &cell, &waveform, Self::start())?;
        Ok(receiver.measure(&noisy(&samples, &waveform, rng)?)?[0].toa_ns.map(|toa| (toa - air.delay_ns).abs()))
    }

    /// Whether a cell that is not there is detected, beside one at this level on another comb, within ±20 µs.
    pub(crate) fn is_false_alarm(self, level_db: f64, seed: u64) -> Result<bool> {
        let rng = &mut Rng::with_seed(seed);
        let [absent, present] = self.cells(rng)?;
        let air = ChannelSettings::default().delay_ns(within(2e4, rng)).gain_db(level_db).cfo_hz(within(300.0, rng));
        let (samples, waveform) = self.arriving(&present, &air)?;
        Ok(self.toa_ns(&absent, &noisy(&samples, &waveform, rng)?, &waveform)?.is_some())
    }
}

/// An RSS of this duration in a cell of 6 PRBs, at 1.92 Msps. Its subframes 0 and 5 of each frame are dropped.
#[derive(Clone, Copy)]
pub(crate) struct Burst {
    pub(crate) duration: usize,
    pub(crate) search_hz: f64,
}

impl Burst {
    const RATE: f64 = 1.92e6;

    fn rss(self) -> Rss {
        Rss::default().duration(self.duration).time_offset(1)
    }

    fn cell(rng: &mut Rng) -> Result<Cell> {
        Cell::new(CellSettings::default().id(rng.usize(..504)).si_unchanged(rng.bool()))
    }

    fn detector(self, cell: &Cell, waveform: &Waveform) -> Result<RssDetector> {
        RssDetector::with_settings(
            &RssDetectorSettings::default().search_hz(self.search_hz),
            &self.rss(),
            cell,
            waveform,
        )
    }

    /// One burst with a carrier offset within ±`offset_hz`. It gives the size of the offset's error in Hz, if the burst
    /// is found within 2 µs and with the right flag, and the number of other reports.
    pub(crate) fn find(self, snr_db: f64, offset_hz: f64, seed: u64) -> Result<(Option<f64>, usize)> {
        let rng = &mut Rng::with_seed(seed);
        let (cell, delay_ns) = (Self::cell(rng)?, 1e6 * rng.f64());
        let air = ChannelSettings::default().delay_ns(delay_ns).gain_db(snr_db).cfo_hz(within(offset_hz, rng));
        let (samples, waveform) =
            arriving(Chain::new(&cell).signal(self.rss()), Subframe::new(1, 0), self.duration + 1, &air)?;
        let is_right = |report: &&RssReport| {
            (report.sample as f64 / Self::RATE * 1e9 - delay_ns).abs() < 2e3
                && cell.settings().si_unchanged == report.si_unchanged.into()
        };
        let reports = self.detector(&cell, &waveform)?.measure(&noisy(&samples, &waveform, rng)?)?;
        let error = reports.iter().find(is_right).map(|report| (report.cfo_hz - air.cfo_hz).abs());
        Ok((error, reports.len() - usize::from(error.is_some())))
    }

    /// The bursts that are found in one period of a cell that is full of data at this level, and has no RSS. It also
    /// gives the CPU time that the detector took.
    pub(crate) fn false_alarms(self, level_db: f64, seed: u64) -> Result<(usize, Duration)> {
        let rng = &mut Rng::with_seed(seed);
        let cell = Self::cell(rng)?;
        let chain = Chain::new(&cell)
            .signal(Crs::default())
            .data(QamSettings::default().seed(rng.u32(..1 << 31)), DataEntry::default());
        let (samples, waveform) =
            arriving(chain, Subframe::default(), 160, &ChannelSettings::default().gain_db(level_db))?;
        let (samples, detector) = (noisy(&samples, &waveform, rng)?, self.detector(&cell, &waveform)?);
        let start = cpu_time();
        Ok((detector.measure(&samples)?.len(), cpu_time() - start))
    }
}
