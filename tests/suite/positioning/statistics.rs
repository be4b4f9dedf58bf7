//! Short runs of the trials behind the tables in docs/positioning.md and docs/iot.md.

#[path = "../../../examples/statistics/iot.rs"]
mod iot;
#[path = "../../../examples/statistics/rstd.rs"]
mod rstd;
#[path = "../../../examples/statistics/sites.rs"]
mod sites;
#[path = "../../../examples/statistics/trials.rs"]
mod trials;

use lteflow::blocks::FadingProfile;
use lteflow::positioning::TS_NS;

use self::iot::{Anchor, NprsOccasion, Verdict, WakeUp};
use self::rstd::{Diversity, TESTS};
use self::sites::Sites;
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
fn weak_prs_is_found_over_a_wide_search_and_not_at_an_alias() {
    let error = |seed| Occasion { n_prb: 25, duration: 2 }.detuned_error_ns(-13.0, 5000.0, 5000.0, seed).unwrap();
    let errors: Vec<f64> = (0..30).filter_map(error).collect();
    assert!(errors.len() >= 27 && errors.iter().all(|&error| error < 100.0), "{errors:?}");
}

#[test]
fn time_difference_passes_the_standards_tests() {
    for test in TESTS {
        let error = percentile((0..20).map(|seed| test.error_ns(seed).unwrap()).collect(), 0.9);
        assert!(error < test.limit_ts * TS_NS, "{} PRBs: {error} ns", test.occasion.n_prb);
    }
}

#[test]
fn antennas_and_occasions_meet_the_limit_in_fading_with_a_drifting_clock() {
    for profile in [FadingProfile::Epa, FadingProfile::Etu] {
        let occasion = Occasion { n_prb: 25, duration: 2 };
        let receiver = Diversity { occasion, profile, antennas: 2, occasions: 8, drift_ns: 320.0 };
        let error = percentile((0..10).map(|seed| receiver.error_ns(seed).unwrap()).collect(), 0.9);
        assert!(error < 6.0 * TS_NS, "{profile}: {error} ns");
    }
}

#[test]
fn three_loaded_cells_on_one_comb_are_timed_within_15_ns() {
    let errors = Sites { subframes: 200, profile: FadingProfile::None, is_colliding: true }.errors(0).unwrap();
    let near = errors.differences.iter().filter(|(error, sigma)| *error < 15.0 && *error < 4.0 * sigma);
    assert!(near.count() == 2 && errors.ppm < 0.2, "{:?}, {} ppm", errors.differences, errors.ppm);
}

#[test]
fn longer_rss_is_found_deeper_in_the_noise() {
    for (duration, snr_db) in [(8, -14.0), (16, -16.0), (32, -18.0), (40, -19.0)] {
        let is_found =
            |snr_db, seed| Burst { duration, search_hz: 500.0 }.find(snr_db, 500.0, seed).unwrap().0.is_some();
        let found = |snr_db: f64| (0..10).filter(|&seed| is_found(snr_db, seed)).count();
        assert!(found(snr_db) >= 9 && found(snr_db - 10.0) <= 1, "{duration} subframes");
    }
}

#[test]
fn weak_rss_is_found_within_5_khz_with_its_offset() {
    let find = |seed| Burst { duration: 16, search_hz: 5000.0 }.find(-15.0, 5000.0, seed).unwrap();
    assert!(
        (0..20).map(find).filter(|(error, others)| error.is_some_and(|hz| hz < 100.0) && *others == 0).count() >= 19
    );
}

#[test]
fn absent_rss_is_seldom_found() {
    for (duration, level_db) in [(8, -300.0), (8, 20.0), (40, -300.0), (40, 20.0)] {
        let alarms = (0..5).map(|seed| Burst { duration, search_hz: 500.0 }.false_alarms(level_db, seed).unwrap().0);
        assert_eq!(alarms.sum::<usize>(), 0, "{duration} subframes, data at {level_db} dB");
    }
}

#[test]
fn mib_nb_decodes_at_minus_10_db_within_640_ms() {
    for ports in [1, 2] {
        assert_eq!(Anchor { ports, profile: FadingProfile::None }.scan(-10.0, ports as u64).unwrap(), Verdict::Right);
    }
}

#[test]
fn weak_wake_up_signals_are_found_with_their_group_and_absent_ones_are_not() {
    for (is_nbiot, duration, snr_db) in [(false, 1, -6.0), (true, 1, -4.0), (true, 2, -7.0)] {
        let signal = WakeUp { is_nbiot, duration };
        let verdicts: Vec<_> = (0..4).map(|seed| signal.find(snr_db, seed).unwrap()).collect();
        assert_eq!((verdicts, signal.false_alarms(20.0, 10, 0).unwrap()), (vec![Verdict::Right; 4], 0), "{snr_db} dB");
    }
}

#[test]
fn nprs_timing_in_noise_is_near_the_bound() {
    let [detected, error, bound] = NprsOccasion { duration: 10, snr_db: 0.0 }.statistics(40).unwrap();
    assert!(detected == 1.0 && (0.7..1.4).contains(&(error / bound)), "{detected}, {error} ns against {bound}");
}
