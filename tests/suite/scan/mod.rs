//! The cell search.

mod captures;
mod command;
mod dongles;
#[path = "../../../examples/cell_search/scene.rs"]
mod scene;

use fastrand::Rng;
use lteflow::analysis::{FoundCell, SampleDecoder, Scanner};
use lteflow::blocks::{FadingProfile, SampleFormat};
use lteflow::{Complex32, Duplex};

use self::scene::{Scene, Station, add_noise};

/// Each of `count` seeded scenes must give all its cells, their MIBs if they send one, and nothing else.
#[track_caller]
fn assert_all_found(count: u64, scene: impl Fn(&mut Rng, usize) -> Scene) {
    for seed in 0..count {
        let mut rng = Rng::with_seed(seed);
        let scene = scene(&mut rng, seed as usize);
        let verdict = scene.verdict(&mut rng).unwrap();
        let has_mib: Vec<bool> =
            scene.stations.iter().map(|one| one.signals.contains(&"pbch") && one.signals.contains(&"crs")).collect();
        let is_right =
            verdict.found.iter().all(|&found| found) && verdict.decoded == has_mib && verdict.wrong.is_empty();
        assert!(is_right, "seed {seed}: {verdict:?}\nin {scene:?}");
    }
}

fn scanned(samples: &[Complex32], rate: f64, piece: usize) -> Vec<FoundCell> {
    let mut scanner = Scanner::new(rate).unwrap();
    samples.chunks(piece).for_each(|piece| scanner.push(piece));
    scanner.finish()
}

#[test]
fn clean_cell_gives_no_false_cells_whatever_it_sends() {
    let choices: [&[&str]; 4] = [&["crs", "sync", "pbch", "pcfich"], &["crs", "sync"], &["sync", "pbch"], &["sync"]];
    assert_all_found(16, |rng, seed| {
        let station = Station { signals: choices[seed % 4].into(), is_loaded: seed % 8 < 4, ..Station::random(rng) };
        Scene::new(vec![station], 12, rng)
    });
}

#[test]
fn five_milliseconds_are_enough() {
    assert_all_found(8, |rng, _| {
        let station = Station { skip: rng.usize(0..700), ..Station::random(rng) };
        Scene { snr_db: Some(3.0), ..Scene::new(vec![station], 5, rng) }
    });
}

#[test]
fn every_tdd_configuration_is_found_through_a_poor_receiver_beside_a_phone() {
    assert_all_found(7, |rng, config| {
        let mut station = Station::random(rng);
        station.cell = station.cell.duplex(Duplex::Tdd).tdd_config(config);
        Scene { snr_db: Some(5.0), ..Scene::new(vec![station], 30, rng) }.poorly_received(rng)
    });
}

#[test]
fn any_rate_will_do_at_the_largest_offsets() {
    let rates = [1.92e6, 2.048e6, 2.4e6, 10e6, 20e6, 25e6];
    assert_all_found(6, |rng, seed| {
        let mut station = Station::random(rng);
        station.cell = station.cell.n_prb(15);
        Scene { rate: rates[seed], cfo_hz: [50e3, -50e3][seed % 2], ..Scene::new(vec![station], 12, rng) }
    });
}

#[test]
fn fading_cell_is_found() {
    assert_all_found(3, |rng, _| {
        let station = Station { profile: FadingProfile::Etu, ..Station::random(rng) };
        Scene { snr_db: Some(0.0), ..Scene::new(vec![station], 40, rng) }
    });
}

/// One frame needs about −7 dB on one port.
#[test]
fn mib_is_combined_over_frames() {
    assert_all_found(3, |rng, _| {
        let mut station = Station::random(rng);
        station.cell = station.cell.crs_ports(1).duplex(Duplex::Fdd);
        Scene { snr_db: Some(-11.0), ..Scene::new(vec![station], 100, rng) }
    });
}

#[test]
fn weak_cell_is_found_under_a_strong_one_with_its_pss() {
    assert_all_found(4, |rng, _| Scene::pair(-15.0, true, 40, rng));
    assert_all_found(2, |rng, _| Scene::pair(-6.0, false, 40, rng));
}

#[test]
fn equal_synchronous_cells_with_one_pss_keep_their_offset() {
    assert_all_found(6, |rng, _| {
        let mut scene = Scene::pair(0.0, true, 20, rng);
        let third = scene.stations[0].clone();
        let id = (0..504)
            .filter(|id| id % 3 == third.cell.id % 3)
            .find(|&id| scene.stations.iter().all(|one| one.cell.id != id));
        scene.stations.push(Station { cell: third.cell.clone().id(id.unwrap()), ..third });
        scene
    });
}

#[test]
fn noise_tones_and_silence_hold_no_cell() {
    assert_all_found(6, |rng, seed| Scene {
        snr_db: Some(0.0),
        is_poor: seed % 2 == 1,
        ..Scene::new(Vec::new(), 5 << (seed / 2), rng)
    });
    let mut repeating = vec![Complex32::ZERO; 9600];
    add_noise(&mut repeating, 0.0, 1.92e6, &mut Rng::with_seed(1));
    let odd = [Complex32::ZERO, Complex32::ONE, Complex32::new(f32::NAN, f32::INFINITY), Complex32::new(1e-42, 0.0)];
    for samples in
        odd.map(|value| vec![value; 20_000]).into_iter().chain([repeating.repeat(6), repeating[..400].into(), vec![]])
    {
        assert_eq!(scanned(&samples, 1.92e6, 4096), [], "{:?}", samples.first());
    }
}

#[test]
fn lost_samples_make_no_second_cell() {
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let scene = Scene::new(vec![Station { is_loaded: seed % 2 == 0, ..Station::random(rng) }], 40, rng);
        let mut samples = scene.record(rng).unwrap();
        samples.drain(80_000..80_000 + [100, 5_555, 19_200][seed as usize / 2]);
        let ids: Vec<usize> = scanned(&samples, scene.rate, 4096).iter().map(|cell| cell.id).collect();
        assert_eq!(ids, [scene.stations[0].cell.id], "seed {seed}");
    }
}

#[test]
fn result_does_not_depend_on_chunk_sizes() {
    let rng = &mut Rng::with_seed(1);
    let scene = Scene { rate: 2.4e6, snr_db: Some(0.0), ..Scene::new(vec![Station::random(rng)], 12, rng) };
    let samples = scene.record(rng).unwrap();
    let whole = scanned(&samples, scene.rate, usize::MAX);
    assert_eq!(whole.len(), 1);
    [1, 777].into_iter().for_each(|piece| assert_eq!(scanned(&samples, scene.rate, piece), whole, "pieces of {piece}"));
}

#[test]
fn cell_after_a_long_silence_is_found_and_ends_the_search() {
    let rng = &mut Rng::with_seed(1);
    let station = Station { skip: 0, ..Station::random(rng) };
    let samples = Scene { rate: 1.92e6, ..Scene::new(vec![station.clone()], 120, rng) }.record(rng).unwrap();
    let (silence, mut scanner) = (vec![Complex32::ZERO; 192_000], Scanner::new(1.92e6).unwrap());
    (0..35).for_each(|_| scanner.push(&silence));
    assert_eq!(scanner.skip_ahead(), Some(35 * 192_000));
    scanner.push(&samples);
    assert_eq!(scanner.skip_ahead(), None);
    let cell = &scanner.finish()[0];
    assert_eq!((cell.id, cell.frame_start, cell.sfn), (station.cell.id, 35 * 192_000, Some(station.sfn)));
}

#[test]
fn decoder_passes_over_headers_trailers_and_other_channels() {
    let metadata = r#"{ "global": { "core:datatype": "ci8", "core:num_channels": 2, "core:trailing_bytes": 5 },
        "captures": [{ "core:sample_start": 0, "core:header_bytes": 3 }, { "core:sample_start": 1, "core:header_bytes": 1 }] }"#;
    let bytes = [9, 9, 9, 127, 0, 5, 5, 9, 0, 127, 5, 5, 0, 0, 5, 5, 9, 9, 9, 9, 9];
    for piece in 1..=bytes.len() {
        let mut decoder = SampleDecoder::sigmf(metadata).unwrap();
        let samples: Vec<_> = bytes.chunks(piece).flat_map(|bytes| decoder.decode(bytes).unwrap().to_vec()).collect();
        assert_eq!(samples, [Complex32::ONE, Complex32::I, Complex32::ZERO], "pieces of {piece}");
    }
    assert!(SampleDecoder::raw("x.bin", None).unwrap_err().message().contains("`format` is needed"));
    let nan = SampleDecoder::raw("x.bin", Some(SampleFormat::Cf32)).unwrap().decode(&[0xff; 8]).unwrap_err();
    assert!(nan.message().contains("NaN at sample 0"), "{nan}");
}
