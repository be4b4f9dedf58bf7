//! Measures the receivers, and prints the tables of docs/positioning.md.
//!
//! `cargo run --release --example statistics -- TABLE [TRIALS]`, where TABLE is one of those in `TABLES`.

mod chart;
mod trials;

use lteflow::blocks::FadingProfile;
use lteflow::positioning::TS_NS;
use lteflow::{Error, Result};

use self::trials::{Burst, Occasion, percentile};

type Table = fn(u64) -> Result<()>;

const TABLES: [(&str, Table); 5] = [
    ("prs-noise", prs_noise),
    ("prs-fading", prs_fading),
    ("prs-false", prs_false),
    ("rss", rss),
    ("rss-false", rss_false),
];

const OCCASIONS: [Occasion; 4] = [
    Occasion { n_prb: 6, duration: 6 },
    Occasion { n_prb: 25, duration: 2 },
    Occasion { n_prb: 50, duration: 1 },
    Occasion { n_prb: 100, duration: 1 },
];
const BURSTS: [Burst; 4] =
    [Burst { duration: 8 }, Burst { duration: 16 }, Burst { duration: 32 }, Burst { duration: 40 }];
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
    for (name, profile) in [("EPA, 5 Hz", FadingProfile::Epa), ("ETU, 70 Hz", FadingProfile::Etu)] {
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

/// Also draws its curves in `rss.svg`.
fn rss(trials: u64) -> Result<()> {
    heading(&["SNR, dB", "8 subframes", "16 subframes", "32 subframes", "40 subframes"]);
    let mut curves = BURSTS.map(|burst| (format!("{} subframes", burst.duration), Vec::new()));
    for snr_db in -26..=-16 {
        print!("| {snr_db} |");
        for (burst, (_, curve)) in BURSTS.iter().zip(&mut curves) {
            let found = 100.0 * mean(trials, |seed| burst.is_found(snr_db.into(), seed).map(usize::from))?;
            print!(" {found:.1} % |");
            curve.push((snr_db, found));
        }
        println!();
    }
    std::fs::write("rss.svg", chart::draw(&curves))
        .map_err(|error| Error::failed(format!("cannot write rss.svg: {error}")))
}

fn rss_false(trials: u64) -> Result<()> {
    heading(&["Subframes", "Noise alone", "Data at 20 dB"]);
    for burst in BURSTS {
        let [noise, data] = [ABSENT_DB, 20.0].map(|level_db| mean(trials, |seed| burst.false_alarms(level_db, seed)));
        println!("| {} | {:.3} | {:.3} |", burst.duration, noise?, data?);
    }
    Ok(())
}
