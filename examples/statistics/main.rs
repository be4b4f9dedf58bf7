//! Measures the receivers, and prints the tables of docs/positioning.md and docs/iot.md.
//!
//! `cargo run --release --example statistics -- TABLE [TRIALS]`, where TABLE is one of those in `TABLES`.

mod chart;
mod iot;
mod rstd;
mod sites;
mod trials;

use lteflow::blocks::FadingProfile;
use lteflow::positioning::TS_NS;
use lteflow::{Error, Result};

use self::iot::{Anchor, NprsOccasion, Verdict, WakeUp};
use self::rstd::{Diversity, TESTS};
use self::sites::Sites;
use self::trials::{Burst, Occasion, percentile};

type Table = fn(u64) -> Result<()>;

const TABLES: [(&str, Table); 14] = [
    ("arrivals", arrivals),
    ("mib-nb", mib_nb),
    ("nprs", nprs),
    ("prs-noise", prs_noise),
    ("prs-fading", prs_fading),
    ("prs-false", prs_false),
    ("prs-search", prs_search),
    ("rstd-tests", rstd_tests),
    ("rstd-fading", rstd_fading),
    ("rss", rss),
    ("rss-search", rss_search),
    ("rss-false", rss_false),
    ("wus", wus),
    ("wus-false", wus_false),
];

const OCCASIONS: [Occasion; 4] = [
    Occasion { n_prb: 6, duration: 6 },
    Occasion { n_prb: 25, duration: 2 },
    Occasion { n_prb: 50, duration: 1 },
    Occasion { n_prb: 100, duration: 1 },
];
/// The limit of TS 36.133 9.1.10.1 for each of those, in Ts.
const LIMITS_TS: [f64; 4] = [15.0, 6.0, 5.0, 4.0];
const FADING: [(&str, FadingProfile); 2] = [("EPA, 5 Hz", FadingProfile::Epa), ("ETU, 70 Hz", FadingProfile::Etu)];
const DURATIONS: [usize; 4] = [8, 16, 32, 40];
/// A gain that leaves only the noise.
const ABSENT_DB: f64 = -300.0;

fn main() -> anyhow::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let (name, trials) = (arguments.next().unwrap_or_default(), arguments.next().map_or(Ok(500), |text| text.parse()));
    match (TABLES.iter().find(|(known, _)| *known == name), trials) {
        (Some((_, table)), Ok(trials @ 1..)) => Ok(table(trials)?),
        _ => anyhow::bail!("give a table, and perhaps a number of trials: {}", TABLES.map(|(name, _)| name).join(", ")),
    }
}

fn heading(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "--:|".repeat(columns.len()));
}

/// The mean of a count over seeded trials.
fn mean(trials: u64, trial: impl Fn(u64) -> Result<usize>) -> Result<f64> {
    Ok((0..trials).map(trial).sum::<Result<usize>>()? as f64 / trials as f64)
}

/// The errors of the trials in ns, and the percentage in which both cells were detected.
fn errors(occasion: Occasion, profile: FadingProfile, trials: u64) -> Result<(Vec<f64>, f64)> {
    let errors = (0..trials).map(|seed| occasion.error_ns(profile, seed)).collect::<Result<Vec<_>>>()?;
    let detected = errors.iter().filter(|error| error.is_finite()).count();
    Ok((errors, 100.0 * detected as f64 / trials as f64))
}

fn prs_noise(trials: u64) -> Result<()> {
    heading(&["PRBs", "Subframes", "Both detected", "Bound, ns", "90 %, ns", "90 %, Ts", "90 % over bound"]);
    for occasion @ Occasion { n_prb, duration } in OCCASIONS {
        let (errors, detected) = errors(occasion, FadingProfile::None, trials)?;
        let (bound, error) = (occasion.bound_ns(), percentile(errors, 0.9));
        let (in_ts, ratio) = (error / TS_NS, error / bound);
        println!("| {n_prb} | {duration} | {detected:.1} % | {bound:.1} | {error:.1} | {in_ts:.2} | {ratio:.2} |");
    }
    Ok(())
}

fn prs_fading(trials: u64) -> Result<()> {
    heading(&["Channel", "PRBs", "Subframes", "Both detected", "50 %, Ts", "67 %, Ts", "90 %, Ts"]);
    for (name, profile) in FADING {
        for occasion @ Occasion { n_prb, duration } in OCCASIONS {
            let (mut errors, detected) = errors(occasion, profile, trials)?;
            errors.retain(|error| error.is_finite() || detected == 0.0);
            let errors = [0.5, 0.67, 0.9].map(|share| format!("{:.1}", percentile(errors.clone(), share) / TS_NS));
            println!("| {name} | {n_prb} | {duration} | {detected:.1} % | {} |", errors.join(" | "));
        }
    }
    Ok(())
}

fn prs_false(trials: u64) -> Result<()> {
    heading(&["PRBs", "Subframes", "Noise alone", "Other cell at 7 dB", "Other cell at 20 dB", "Other cell at 60 dB"]);
    for occasion @ Occasion { n_prb, duration } in OCCASIONS {
        print!("| {n_prb} | {duration} |");
        for level_db in [ABSENT_DB, 7.0, 20.0, 60.0] {
            print!(
                " {:.1} % |",
                100.0 * mean(trials, |seed| occasion.is_false_alarm(level_db, seed).map(usize::from))?
            );
        }
        println!();
    }
    Ok(())
}

/// The percentage of these values that meet a condition.
fn percent<T>(values: &[T], holds: impl Fn(&T) -> bool) -> f64 {
    100.0 * values.iter().filter(|value| holds(value)).count() as f64 / values.len() as f64
}

fn all<T>(trials: u64, trial: impl Fn(u64) -> Result<T>) -> Result<Vec<T>> {
    (0..trials).map(trial).collect()
}

fn arrivals(trials: u64) -> Result<()> {
    heading(&["Channel", "CRS", "Timed", "RMS error, ns", "Worst, ns", "RMS `sigma_ns`", "Clock, worst ppm"]);
    let still = ("No fading", FadingProfile::None);
    for ((name, profile), is_colliding) in [(still, false), (still, true), (FADING[0], false), (FADING[1], false)] {
        let results = all(trials, |seed| Sites { subframes: 200, profile, is_colliding }.errors(seed))?;
        let (errors, sigmas): (Vec<f64>, Vec<f64>) = results.iter().flat_map(|trial| trial.differences.clone()).unzip();
        let rms = |values: &[f64]| (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt();
        let (worst, ppm) =
            (errors.iter().copied().fold(0.0, f64::max), results.iter().map(|trial| trial.ppm).fold(0.0, f64::max));
        print!("| {name} | {} | {} of {} |", if is_colliding { "one comb" } else { "apart" }, errors.len(), 2 * trials);
        println!(" {:.1} | {worst:.1} | {:.1} | {ppm:.3} |", rms(&errors), rms(&sigmas));
    }
    Ok(())
}

fn prs_search(trials: u64) -> Result<()> {
    heading(&["PRBs", "Subframes", "`search_hz`", "Right", "Wrong"]);
    for occasion @ Occasion { n_prb, duration } in [OCCASIONS[0], OCCASIONS[2]] {
        for search_hz in [5000.0, 500.0] {
            let errors = all(trials, |seed| occasion.detuned_error_ns(-13.0, 5000.0, search_hz, seed))?;
            let [right, wrong] =
                [true, false].map(|is_near| percent(&errors, |error| error.is_some_and(|ns| (ns < 1e3) == is_near)));
            println!("| {n_prb} | {duration} | {search_hz} | {right:.1} % | {wrong:.1} % |");
        }
    }
    Ok(())
}

/// The share of errors in ns that are within a limit, and their 90th percentile, as two cells of a table.
fn against(limit_ts: f64, errors: Vec<f64>) -> String {
    format!("{:.1} % | {:.1}", percent(&errors, |&ns| ns <= limit_ts * TS_NS), percentile(errors, 0.9) / TS_NS)
}

fn rstd_tests(trials: u64) -> Result<()> {
    heading(&["Test", "PRBs", "Subframes", "Limit, Ts", "Within it", "90 %, Ts"]);
    for (number, test) in (1..).zip(TESTS) {
        let (Occasion { n_prb, duration }, limit) = (test.occasion, test.limit_ts);
        let figures = against(limit, all(trials, |seed| test.error_ns(seed))?);
        println!("| {number} | {n_prb} | {duration} | {limit} | {figures} |");
    }
    Ok(())
}

fn rstd_fading(trials: u64) -> Result<()> {
    heading(&["Channel", "PRBs", "Subframes", "Limit, Ts", "Within it", "90 %, Ts"]);
    for (name, profile) in FADING {
        for (occasion @ Occasion { n_prb, duration }, limit) in OCCASIONS.into_iter().zip(LIMITS_TS) {
            // 2 ppm over 160 ms.
            let receiver = Diversity { occasion, profile, antennas: 2, occasions: 8, drift_ns: 320.0 };
            let figures = against(limit, all(trials, |seed| receiver.error_ns(seed))?);
            println!("| {name} | {n_prb} | {duration} | {limit} | {figures} |");
        }
    }
    Ok(())
}

/// Also draws its curves in `rss.svg`.
fn rss(trials: u64) -> Result<()> {
    heading(&["SNR, dB", "8 subframes", "16 subframes", "32 subframes", "40 subframes"]);
    let mut curves = DURATIONS.map(|duration| (format!("{duration} subframes"), Vec::new()));
    for snr_db in -25..=-15 {
        print!("| {snr_db} |");
        for (duration, (_, curve)) in DURATIONS.into_iter().zip(&mut curves) {
            let results = all(trials, |seed| Burst { duration, search_hz: 500.0 }.find(snr_db.into(), 500.0, seed))?;
            let found = percent(&results, |(error, _)| error.is_some());
            print!(" {found:.1} % |");
            curve.push((snr_db, found));
        }
        println!();
    }
    std::fs::write("rss.svg", chart::draw(&curves))
        .map_err(|error| Error::failed(format!("cannot write rss.svg: {error}")))
}

fn rss_search(trials: u64) -> Result<()> {
    heading(&["SNR, dB", "`search_hz`", "Found", "And within 100 Hz", "90 %, Hz", "Other reports"]);
    for (snr_db, search_hz) in [(-17.0, 5000.0), (-15.0, 5000.0), (10.0, 5000.0), (10.0, 500.0)] {
        let results = all(trials, |seed| Burst { duration: 16, search_hz }.find(snr_db, 5000.0, seed))?;
        let [found, near] =
            [f64::INFINITY, 100.0].map(|limit| percent(&results, |(error, _)| error.is_some_and(|hz| hz <= limit)));
        let errors: Vec<f64> = results.iter().filter_map(|(error, _)| *error).collect();
        let error = if errors.is_empty() { f64::NAN } else { percentile(errors, 0.9) };
        let others: usize = results.iter().map(|(_, others)| others).sum();
        println!("| {snr_db} | {search_hz} | {found:.1} % | {near:.1} % | {error:.1} | {others} |");
    }
    Ok(())
}

fn rss_false(trials: u64) -> Result<()> {
    heading(&["Subframes", "`search_hz`", "Noise alone", "Data at 20 dB", "Times real time"]);
    for (duration, search_hz) in [(8, 500.0), (40, 500.0), (16, 5000.0)] {
        print!("| {duration} | {search_hz} |");
        let mut seconds = Vec::new();
        for level_db in [ABSENT_DB, 20.0] {
            let results = all(trials, |seed| Burst { duration, search_hz }.false_alarms(level_db, seed))?;
            print!(" {} |", results.iter().map(|(alarms, _)| alarms).sum::<usize>());
            seconds.extend(results.iter().map(|(_, time)| time.as_secs_f64()));
        }
        println!(" {:.1} |", 0.16 / percentile(seconds, 0.5));
    }
    Ok(())
}

/// The percentages of right, missed and wrong results, as cells of a table.
fn shares(verdicts: &[Verdict]) -> String {
    let share = |verdict| format!("{:.1} %", percent(verdicts, |own| *own == verdict));
    [Verdict::Right, Verdict::Missed, Verdict::Wrong].map(share).join(" | ")
}

fn mib_nb(trials: u64) -> Result<()> {
    heading(&["Channel", "Ports", "SNR, dB", "Right", "Missed", "Wrong"]);
    let still = ("No fading", FadingProfile::None);
    for ((name, profile), ports, snr_db) in [(still, 1, -10.0), (still, 2, -10.0)] {
        let verdicts = all(trials, |seed| Anchor { ports, profile }.scan(snr_db, seed))?;
        println!("| {name} | {ports} | {snr_db} | {} |", shares(&verdicts));
    }
    Ok(())
}

fn nprs(trials: u64) -> Result<()> {
    heading(&["Subframes", "SNR, dB", "Detected", "Bound, ns", "RMS error, ns", "Over the bound"]);
    for (duration, snr_db) in [(10, 10.0), (10, 0.0), (10, -6.0), (160, -6.0)] {
        let [detected, error, bound] = NprsOccasion { duration, snr_db }.statistics(trials)?;
        println!(
            "| {duration} | {snr_db} | {:.1} % | {bound:.0} | {error:.0} | {:.2} |",
            100.0 * detected,
            error / bound
        );
    }
    Ok(())
}

const WAKE_UP: [(&str, bool); 2] = [("MWUS", false), ("NWUS", true)];

fn wus(trials: u64) -> Result<()> {
    heading(&["Signal", "Subframes", "SNR, dB", "Right", "Missed", "Wrong"]);
    for ((name, is_nbiot), least_db) in WAKE_UP.into_iter().zip([-9.0, -7.0]) {
        for (duration, snr_db) in [(1, least_db), (1, least_db + 2.0), (4, least_db - 3.0)] {
            let verdicts = all(trials, |seed| WakeUp { is_nbiot, duration }.find(snr_db, seed))?;
            println!("| {name} | {duration} | {snr_db} | {} |", shares(&verdicts));
        }
    }
    Ok(())
}

/// Each trial is one period.
fn wus_false(trials: u64) -> Result<()> {
    heading(&["Signal", "Noise alone", "Data at 20 dB"]);
    for (name, is_nbiot) in WAKE_UP {
        print!("| {name} |");
        for level_db in [ABSENT_DB, 20.0] {
            let alarms = all(trials, |seed| WakeUp { is_nbiot, duration: 1 }.false_alarms(level_db, 320, seed))?;
            print!(" {} |", alarms.iter().sum::<usize>());
        }
        println!();
    }
    Ok(())
}
