//! Seeded trials of the time difference against the limits of TS 36.133 9.1.10.

use fastrand::Rng;
use lteflow::blocks::{
    ChannelSettings, DataEntry, FadingProfile, PrsReceiver, PrsReceiverSettings, PrsReport, QamSettings,
};
use lteflow::signals::{Crs, Pbch, Prs, SyncSignals};
use lteflow::{Cell, CellSettings, Chain, Complex32, Result, Subframe, Waveform};

use super::trials::{LEVELS_DB, Occasion, add, arriving, noisy, within};

/// A cell with everything that a receiver finds it by, and QPSK data in the rest.
pub(crate) fn loaded(cell: &Cell, crs: Crs, rng: &mut Rng) -> Chain {
    let chain = Chain::new(cell).signal(crs).signal(SyncSignals::default()).signal(Pbch::default());
    chain.data(QamSettings::default().seed(rng.u32(..1 << 31)), DataEntry::default())
}

/// The size of the error in the time difference of two reports, in ns. It is infinite if either has no time.
fn error_ns(reports: &[PrsReport], expected: f64) -> f64 {
    reports[0].toa_ns.zip(reports[1].toa_ns).map_or(f64::INFINITY, |(first, second)| (second - first - expected).abs())
}

/// A test of TS 36.133 A.9.8.1: two loaded cells in white noise.
#[derive(Clone, Copy)]
pub(crate) struct Test {
    pub(crate) occasion: Occasion,
    config_index: usize,
    /// The difference of the identities modulo 6, and the second cell's delay.
    comb: usize,
    delay_ns: f64,
    /// Each cell's level in a resource element, over the noise.
    prs_db: [f64; 2],
    crs_db: [f64; 2],
    pub(crate) limit_ts: f64,
}

const SHARED_COMB: Test = Test {
    occasion: Occasion { n_prb: 6, duration: 6 },
    config_index: 12,
    comb: 0,
    delay_ns: -3e3,
    prs_db: [-2.37, -8.02],
    crs_db: [-2.37, -8.02],
    limit_ts: 15.0,
};
const OWN_COMB: Test = Test { comb: 1, delay_ns: 3e3, prs_db: LEVELS_DB, crs_db: [-3.0, -13.0], ..SHARED_COMB };
const WIDE: Occasion = Occasion { n_prb: 50, duration: 1 };

pub(crate) const TESTS: [Test; 4] = [
    SHARED_COMB,
    OWN_COMB,
    Test { occasion: WIDE, config_index: 2, delay_ns: 3e3, limit_ts: 5.0, ..SHARED_COMB },
    Test { occasion: WIDE, config_index: 2, comb: 3, delay_ns: -3e3, limit_ts: 5.0, ..OWN_COMB },
];

impl Test {
    /// The error from one occasion at one antenna, with a carrier offset within ±300 Hz and a clock within ±2 ppm.
    pub(crate) fn error_ns(self, seed: u64) -> Result<f64> {
        let rng = &mut Rng::with_seed(seed);
        let (Occasion { n_prb, duration }, id) = (self.occasion, rng.usize(..504));
        let ids = [id, (id + 6 * rng.usize(1..84) - self.comb) % 504];
        let prs = Prs::default().config_index(self.config_index).duration(duration);
        let air = ChannelSettings::default().cfo_hz(within(300.0, rng)).clock_ppm(within(2.0, rng));
        let (start, first_ns) = (Subframe::from_count(self.config_index as u64 - 1), within(1e3, rng));
        let (mut cells, mut sum, mut waveform) = (Vec::new(), Vec::new(), Waveform::default());
        for (index, id) in ids.into_iter().enumerate() {
            let cell = Cell::new(CellSettings::default().id(id).n_prb(n_prb))?;
            let chain = loaded(&cell, Crs::default(), rng)
                .signal(prs.clone().power_db(self.prs_db[index] - self.crs_db[index]));
            let air = air.clone().gain_db(self.crs_db[index]).delay_ns(first_ns + index as f64 * self.delay_ns);
            let samples;
            (samples, waveform) = arriving(chain, start, duration + 2, &air)?;
            add(&mut sum, &samples);
            cells.push(cell);
        }
        let samples = noisy(&sum, &waveform, rng)?;
        let measure =
            |cell| Ok(PrsReceiver::new(&Default::default(), &prs, cell, &waveform, start)?.measure(&samples)?[0]);
        Ok(error_ns(&cells.iter().map(measure).collect::<Result<Vec<_>>>()?, self.delay_ns))
    }
}

/// Two cells at −6 and −13 dB in fading, with a receiver that combines antennas and occasions.
#[derive(Clone, Copy)]
pub(crate) struct Diversity {
    pub(crate) occasion: Occasion,
    pub(crate) profile: FadingProfile,
    pub(crate) antennas: usize,
    pub(crate) occasions: usize,
    /// The most by which the clock drifts from one occasion to the next, either way.
    pub(crate) drift_ns: f64,
}

impl Diversity {
    /// Each occasion fades on its own, as it does when they are 160 ms apart. To save time the stream has them 10 ms
    /// apart, with nothing between.
    pub(crate) fn error_ns(self, seed: u64) -> Result<f64> {
        let rng = &mut Rng::with_seed(seed);
        let (cells, start) = (self.occasion.cells(rng)?, Subframe::new(0, 1));
        let prs = Prs::default().config_index(2406).duration(self.occasion.duration);
        let (offset, drift) = (within(300.0, rng), within(self.drift_ns, rng));
        let delays = [within(2e3, rng), within(2e3, rng)];
        let (mut antennas, mut waveform) = (vec![Vec::new(); self.antennas], Waveform::default());
        for occasion in 0..self.occasions {
            for antenna in &mut antennas {
                let mut sum = Vec::new();
                for ((cell, level), delay) in cells.iter().zip(LEVELS_DB).zip(delays) {
                    let air = ChannelSettings::default().delay_ns(delay + drift * occasion as f64).gain_db(level);
                    let air = air.cfo_hz(offset).profile(self.profile).seed(rng.u64(..));
                    let (chain, samples) = (Chain::new(cell).signal(Crs::default()).signal(prs.clone()), &mut sum);
                    let (own, described) =
                        arriving(chain, start.plus(10 * occasion as u64), self.occasion.duration, &air)?;
                    add(samples, &own);
                    waveform = described;
                }
                antenna.resize(10 * occasion * sum.len() / self.occasion.duration, Complex32::ZERO);
                antenna.extend(noisy(&sum, &waveform, rng)?);
            }
        }
        let (settings, inputs) =
            (PrsReceiverSettings::default().occasions(self.occasions), vec![waveform; self.antennas]);
        let antennas: Vec<&[Complex32]> = antennas.iter().map(Vec::as_slice).collect();
        let measure = |cell| {
            Ok(PrsReceiver::with_antennas(&settings, &prs, cell, &inputs, start)?.measure_antennas(&antennas)?[0])
        };
        Ok(error_ns(&cells.iter().map(measure).collect::<Result<Vec<_>>>()?, delays[1] - delays[0]))
    }
}
