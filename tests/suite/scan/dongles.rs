//! What cheap receivers and test generators do to a recording.

use std::f64::consts::TAU;

use fastrand::Rng;
use lteflow::analysis::{FoundCell, ScanBand, Scanner};
use lteflow::signals::{Crs, Pbch, PhichNg, SyncSignals};
use lteflow::{Cell, CellSettings, Chain, Complex32, Duplex};

use super::scene::{Scene, Station};
use super::{assert_all_found, scanned};

fn scanned_in(samples: &[Complex32], rate: f64, band: ScanBand) -> Vec<FoundCell> {
    let mut scanner = Scanner::with_band(rate, band).unwrap();
    scanner.push(samples);
    scanner.finish()
}

fn sum(one: &[Complex32], other: &[Complex32]) -> Vec<Complex32> {
    one.iter().zip(other).map(|(one, other)| one + other).collect()
}

#[test]
fn cell_is_found_to_160_khz_mirrored_or_not() {
    assert_all_found(12, |rng, seed| {
        let scene = Scene { snr_db: Some(0.0), ..Scene::new(vec![Station::random(rng)], 20, rng) };
        let (cfo_hz, rate) = ([160e3, -160e3, 88e3, -2e3][seed % 4], [1.92e6, 2.4e6, 3.84e6][seed % 3]);
        Scene { cfo_hz, rate, is_mirrored: seed >= 4, ..scene }
    });
}

#[test]
fn image_of_a_mirrored_cell_is_no_cell() {
    assert_all_found(3, |rng, _| {
        Scene { is_mirrored: true, ..Scene::new(vec![Station::random(rng)], 20, rng) }.poorly_received(rng)
    });
}

/// An SSS that is moved by two subcarriers is that of another cell.
#[test]
fn cell_beyond_the_range_is_not_taken_for_another() {
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let station = Station { is_loaded: seed % 2 == 0, ..Station::random(rng) };
        let cfo_hz = (163e3 + if seed < 12 { 15e3 } else { 120e3 } * rng.f64()) * if seed % 4 < 2 { 1.0 } else { -1.0 };
        let scene = Scene { cfo_hz, ..Scene::new(vec![station], 12, rng) };
        assert_eq!(scene.verdict(rng).unwrap().wrong, [], "seed {seed}: {scene:?}");
    }
}

#[test]
fn offset_and_whole_band_find_cells_off_centre() {
    let rng = &mut Rng::with_seed(1);
    let station = Station { cell: CellSettings::default().id(7), ..Station::random(rng) };
    let mut at = |cfo_hz| Scene { cfo_hz, ..Scene::new(vec![station.clone()], 12, rng) }.record(rng).unwrap();
    // One identity on two carriers, and a strong DC offset.
    let samples: Vec<_> = sum(&at(-1.05e6), &at(440e3)).iter().map(|sample| sample + 1.0).collect();
    let carriers = |band| {
        let cells = scanned_in(&samples, 3.84e6, band);
        assert!(cells.iter().all(|cell| cell.id == 7 && cell.sfn.is_some()), "{cells:?}");
        let mut khz: Vec<i64> = cells.iter().map(|cell| (cell.cfo_hz / 1e3).round() as i64).collect();
        khz.sort_unstable();
        khz
    };
    assert_eq!(carriers(ScanBand::default()), [0; 0]);
    assert_eq!(carriers(ScanBand::Around(300e3)), [440]);
    assert_eq!(carriers(ScanBand::Whole), [-1050, 440]);
    for hz in [2e6, f64::NAN] {
        let error = Scanner::with_band(3.84e6, ScanBand::Around(hz)).err().unwrap();
        assert!(error.message().contains("outside the recorded band"), "{error}");
    }
}

#[test]
fn clock_error_is_positive_when_the_recorder_is_fast() {
    for (seed, clock_ppm) in (0..).zip([-80.0, 25.0, 0.0]) {
        let rng = &mut Rng::with_seed(seed);
        let scene = Scene { clock_ppm, ..Scene::pair(-10.0, true, 80, rng) };
        let cells = scanned(&scene.record(rng).unwrap(), scene.rate, 4096);
        let is_right = |cell: &FoundCell| cell.ppm.is_some_and(|ppm| (ppm - scene.true_ppm()).abs() < 0.3);
        assert!(cells.len() == 2 && cells.iter().all(is_right), "{} ppm: {cells:?}", scene.true_ppm());
    }
}

#[test]
fn cell_that_comes_on_later_is_timed_in_the_same_frame() {
    let rng = &mut Rng::with_seed(1);
    let mut record = |id, signals: &[&'static str], skip| {
        let cell = CellSettings::default().id(id);
        let station = Station { cell, signals: signals.into(), skip, sfn: 50, ..Station::random(rng) };
        Scene { cfo_hz: 0.0, clock_ppm: 50.0, ..Scene::new(vec![station], 200, rng) }.record(rng).unwrap()
    };
    // The first sends no MIB, so a second stretch is searched.
    let (first, mut second) = (record(10, &["crs", "sync"], 38_000), record(11, &["crs", "sync", "pbch"], 37_000));
    second.iter_mut().enumerate().for_each(|(n, sample)| *sample *= if n < 384_000 { 0.0 } else { 0.7 });
    let cells = scanned(&sum(&first, &second), 3.84e6, 4096);
    let found: Vec<_> = cells.iter().map(|cell| (cell.id, cell.frame_start, cell.sfn)).collect();
    assert_eq!(found, [(10, 400, None), (11, 1400, Some(51))]);
}

#[test]
fn looped_or_torn_recording_gives_the_first_frame() {
    for (seed, frames) in (0..).zip([1, 2, 3, 4]) {
        let rng = &mut Rng::with_seed(seed);
        let station = Station { skip: 0, ..Station::random(rng) };
        let scene = Scene { cfo_hz: 0.0, snr_db: Some(3.0), ..Scene::new(vec![station.clone()], 10 * frames, rng) };
        let looped = scene.record(rng).unwrap().repeat(6 / frames + 1);
        for samples in [&looped[..], &[&looped[..50_000], &looped[52_468..]].concat()] {
            let cells = scanned(samples, scene.rate, 4096);
            assert!(cells.len() == 1 && cells[0].frame_start <= 1 && cells[0].sfn == Some(station.sfn), "{cells:?}");
        }
    }
}

#[test]
fn bandwidth_of_a_test_model_comes_from_its_crs() {
    let frame = |n_prb, chain: fn(Chain) -> Chain| {
        let cell = Cell::new(CellSettings::default().id(1).n_prb(n_prb)).unwrap();
        let modulator = lteflow::blocks::ModulatorSettings::default().fft_size(512).scale(0.01);
        let mut renderer = chain(Chain::new(&cell)).modulator(modulator).renderer().unwrap();
        (0..10).flat_map(|_| renderer.next_subframe().unwrap().samples(0).to_vec()).collect::<Vec<_>>()
    };
    let zeros = frame(6, |chain| chain.signal(Pbch::default().phich_ng(PhichNg::OneSixth)));
    // 40 PRBs stand for a wider cell that the recorder's filter has cut.
    for (n_prb, expected) in [(6, Some(6)), (15, Some(15)), (25, Some(25)), (40, None)] {
        let samples = sum(&zeros, &frame(n_prb, |chain| chain.signal(Crs::default()).signal(SyncSignals::default())));
        let turn = |n: usize| Complex32::cis((TAU * (n as f64 * 41e3 / 7.68e6).fract()) as f32);
        let mirrored: Vec<_> = samples.iter().enumerate().map(|(n, sample)| sample.conj() * turn(n)).collect();
        for samples in [samples, mirrored] {
            let cells = scanned(&samples, 7.68e6, 4096);
            assert_eq!((cells[0].n_prb, cells[0].sfn), (expected, Some(0)), "{n_prb} PRBs: {cells:?}");
        }
    }
}

/// The CRS looks alike at offsets 4 kHz apart.
#[test]
fn weak_cell_takes_the_offset_of_its_neighbours_unless_it_has_its_own() {
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let scene = Scene::pair(-13.0, false, 40, rng);
        let cells = scanned(&scene.record(rng).unwrap(), scene.rate, 4096);
        assert!(cells.iter().all(|cell| (cell.cfo_hz - scene.cfo_hz).abs() < 200.0), "seed {seed}: {cells:?}");
    }
    let rng = &mut Rng::with_seed(1);
    let mut at = |id, cfo_hz| {
        let station = Station { cell: CellSettings::default().id(id).duplex(Duplex::Fdd), ..Station::random(rng) };
        Scene { cfo_hz, ..Scene::new(vec![station], 40, rng) }.record(rng).unwrap()
    };
    let mut cells = scanned(&sum(&at(1, 0.0), &at(2, 4000.0)), 3.84e6, 4096);
    cells.sort_by_key(|cell| cell.id);
    assert_eq!(cells.iter().map(|cell| (cell.cfo_hz / 100.0).round()).collect::<Vec<_>>(), [0.0, 40.0]);
}
