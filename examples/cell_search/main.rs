//! Scans recordings of random cells, and analyzes the shipped flowgraphs at random offsets, for docs/analysis.md.
//!
//! `cargo run --release --example cell_search -- [TRIALS] [scan|analyze]`

mod offsets;
mod scene;

use fastrand::Rng;
use lteflow::blocks::FadingProfile;

use self::scene::{Scene, Station};

fn alone(snr_db: f64, subframes: usize, profile: FadingProfile, rng: &mut Rng) -> Scene {
    let station = Station { profile, ..Station::random(rng) };
    // A recording shorter than a frame holds a PBCH only if it starts near one.
    let skip = if subframes < 10 { station.skip % 700 } else { station.skip };
    Scene { snr_db: Some(snr_db), ..Scene::new(vec![Station { skip, ..station }], subframes, rng) }
}

/// The same scene, up to 100 kHz further off than `least_hz`.
fn off_centre(scene: Scene, least_hz: f64, rng: &mut Rng) -> Scene {
    Scene { cfo_hz: (least_hz + 100e3 * rng.f64()).copysign(scene.cfo_hz), ..scene }
}

type Case = (&'static str, fn(&mut Rng) -> Scene);

const CASES: [Case; 14] = [
    ("5 ms at 0 dB", |rng| alone(0.0, 5, FadingProfile::None, rng)),
    ("80 ms at −10 dB", |rng| alone(-10.0, 80, FadingProfile::None, rng)),
    ("80 ms at −14 dB", |rng| alone(-14.0, 80, FadingProfile::None, rng)),
    ("80 ms at −6 dB, ETU at 70 Hz", |rng| alone(-6.0, 80, FadingProfile::Etu, rng)),
    ("40 ms at 0 dB, poor receiver", |rng| alone(0.0, 40, FadingProfile::None, rng).poorly_received(rng)),
    ("80 ms, 15 dB under a synchronous cell", |rng| Scene::pair(-15.0, true, 80, rng)),
    ("80 ms, 20 dB under a synchronous cell", |rng| Scene::pair(-20.0, true, 80, rng)),
    ("80 ms, 10 dB under an asynchronous cell", |rng| Scene::pair(-10.0, false, 80, rng)),
    ("80 ms, 15 dB under an asynchronous cell", |rng| Scene::pair(-15.0, false, 80, rng)),
    ("20 ms without noise", |rng| Scene::new(vec![Station { is_loaded: rng.bool(), ..Station::random(rng) }], 20, rng)),
    ("20 ms of noise alone", |rng| Scene { snr_db: Some(0.0), ..Scene::new(Vec::new(), 20, rng) }),
    ("80 ms at −10 dB, 60 to 160 kHz off", |rng| off_centre(alone(-10.0, 80, FadingProfile::None, rng), 60e3, rng)),
    ("80 ms at −10 dB, mirrored", |rng| Scene { is_mirrored: true, ..alone(-10.0, 80, FadingProfile::None, rng) }),
    ("20 ms at 30 dB, 170 to 270 kHz off", |rng| off_centre(alone(30.0, 20, FadingProfile::None, rng), 170e3, rng)),
];

fn main() -> anyhow::Result<()> {
    let trials: u64 = std::env::args().nth(1).map_or(Ok(50), |text| text.parse())?;
    let is_asked = |part: &str| std::env::args().nth(2).is_none_or(|asked| asked == part);
    if is_asked("scan") {
        scan_table(trials)?;
    }
    if is_asked("analyze") {
        offsets::table(trials)?;
    }
    Ok(())
}

fn scan_table(trials: u64) -> anyhow::Result<()> {
    println!("| Recording | Found | With MIB | False or wrong cells |\n|---|--:|--:|--:|");
    for (index, (name, scene)) in (0..).zip(CASES) {
        let (mut found, mut decoded, mut wrong) = (0, 0, 0);
        for trial in 0..trials {
            let mut rng = Rng::with_seed(index << 32 | trial);
            let verdict = scene(&mut rng).verdict(&mut rng)?;
            found += usize::from(verdict.found.last() == Some(&true));
            decoded += usize::from(verdict.decoded.last() == Some(&true));
            wrong += verdict.wrong.len();
        }
        println!("| {name} | {found} | {decoded} | {wrong} |");
    }
    Ok(())
}
