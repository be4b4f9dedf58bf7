//! Short runs of the trials behind the tables in docs/positioning.md.

#[path = "../../../examples/statistics/trials.rs"]
mod trials;

use lteflow::blocks::FadingProfile;
use lteflow::positioning::TS_NS;

use self::trials::{Burst, Occasion, percentile};

fn errors(occasion: Occasion, profile: FadingProfile, trials: u64) -> Vec<f64> {
    (0..trials).map(|seed| occasion.error_ns(profile, seed).unwrap()).collect()
}

#[test]
fn time_difference_in_noise_is_near_the_bound() {
    for (n_prb, duration) in [(25, 2), (50, 1), (100, 1)] {
        let occasion = Occasion { n_prb, duration };
        let ratio = percentile(errors(occasion, FadingProfile::None, 100), 0.9) / occasion.bound_ns();
        assert!((1.2..2.5).contains(&ratio), "{n_prb} PRBs: {ratio} times the bound");
    }
}

#[test]
fn time_difference_in_fading_is_mostly_within_5_ts() {
    for profile in [FadingProfile::Epa, FadingProfile::Etu] {
        let error = percentile(errors(Occasion { n_prb: 100, duration: 1 }, profile, 40), 0.5);
        assert!(error < 5.0 * TS_NS, "{profile}: {error} ns");
    }
}

#[test]
fn absent_prs_is_seldom_detected() {
    for level_db in [-300.0, 20.0] {
        let is_false = |seed: &u64| Occasion { n_prb: 25, duration: 2 }.is_false_alarm(level_db, *seed).unwrap();
        assert!((0..300).filter(is_false).count() < 3, "beside a cell at {level_db} dB");
    }
}

#[test]
fn longer_rss_is_found_deeper_in_the_noise() {
    for (duration, snr_db) in [(8, -16.0), (16, -18.0), (32, -20.0), (40, -21.0)] {
        let found = |snr_db: f64| (0..10).filter(|&seed| Burst { duration }.is_found(snr_db, seed).unwrap()).count();
        assert!(found(snr_db) >= 9 && found(snr_db - 9.0) <= 1, "{duration} subframes");
    }
}

#[test]
fn absent_rss_is_seldom_found() {
    for (duration, level_db) in [(8, -300.0), (8, 20.0), (40, -300.0), (40, 20.0)] {
        let alarms: usize = (0..5).map(|seed| Burst { duration }.false_alarms(level_db, seed).unwrap()).sum();
        assert_eq!(alarms, 0, "{duration} subframes, data at {level_db} dB");
    }
}
