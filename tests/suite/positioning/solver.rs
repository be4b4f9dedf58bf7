//! The position solver.

use lteflow::positioning::{Arrival, METRES_PER_NS, locate};

const SITES: [[f64; 2]; 5] = [[0.0, 0.0], [1000.0, 0.0], [0.0, 1000.0], [-700.0, -600.0], [900.0, -800.0]];

fn distance(one: [f64; 2], other: [f64; 2]) -> f64 {
    (one[0] - other[0]).hypot(one[1] - other[1])
}

fn exact(sites: &[[f64; 2]], receiver: [f64; 2]) -> Vec<Arrival> {
    sites.iter().map(|&site| Arrival::new(site, distance(site, receiver) / METRES_PER_NS - 5e4)).collect()
}

#[test]
fn exact_times_give_the_position_inside_and_outside_the_sites() {
    let mut rng = fastrand::Rng::with_seed(1);
    let anywhere = std::iter::repeat_with(|| [(); 2].map(|()| 1e4 * (rng.f64() - 0.5)));
    for receiver in anywhere.take(100).chain(SITES) {
        // Map coordinates are large.
        let on_map = |[x, y]: [f64; 2]| [x + 5e5, y + 6e6];
        let fix = locate(&exact(&SITES.map(on_map), on_map(receiver))).unwrap();
        assert!(distance(fix.position, on_map(receiver)) < 0.01 && fix.alternative.is_none(), "{receiver:?}: {fix:?}");
        let fix = locate(&exact(&SITES[..3], receiver)).unwrap();
        let mut both = fix.alternative.into_iter().chain([fix.position]);
        assert!(both.any(|position| distance(position, receiver) < 1.0), "{receiver:?}: {fix:?}");
    }
}

#[test]
fn error_is_what_the_dilution_says() {
    let (mut rng, receiver) = (fastrand::Rng::with_seed(2), [1200.0, 900.0]);
    let mut square = |_| {
        // Errors with an RMS of 1 m.
        let noisy =
            |site| Arrival::new(site, (distance(site, receiver) + 12f64.sqrt() * (rng.f64() - 0.5)) / METRES_PER_NS);
        distance(locate(&SITES.map(noisy)).unwrap().position, receiver).powi(2)
    };
    let rms = ((0..400).map(&mut square).sum::<f64>() / 400.0).sqrt();
    let dilution = locate(&exact(&SITES, receiver)).unwrap().dilution;
    assert!((rms / dilution - 1.0).abs() < 0.1, "{rms} m, but a dilution of {dilution}");
}

#[test]
fn arrival_of_little_weight_barely_moves_the_fix() {
    let error = |weight| {
        let arrivals =
            [exact(&SITES[..4], [100.0, 200.0]), vec![Arrival::new(SITES[4], -4.5e4).weighted(weight)]].concat();
        distance(locate(&arrivals).unwrap().position, [100.0, 200.0])
    };
    assert!(error(1.0) > 20.0 && error(1e-4) < 0.1, "{} and {}", error(1.0), error(1e-4));
}

#[test]
fn sites_in_a_line_give_both_mirror_images() {
    let fix = locate(&exact(&[[0.0, 0.0], [500.0, 0.0], [1200.0, 0.0], [2000.0, 0.0]], [800.0, 300.0])).unwrap();
    assert!((fix.position[1].abs() - 300.0).abs() < 0.01, "{fix:?}");
    assert!((fix.position[1] + fix.alternative.unwrap()[1]).abs() < 0.01, "{fix:?}");
}

#[test]
fn arrivals_that_fix_no_position_are_refused() {
    let good = exact(&SITES[..3], [1.0, 2.0]);
    let with = |last: Arrival| locate(&[good[0], good[1], last]).unwrap_err().to_string();
    assert!(with(good[1]).contains("3 different sites"));
    assert!(with(Arrival::new(SITES[2], f64::NAN)).contains("arrival 2"));
    assert!(with(good[2].weighted(0.0)).contains("weight above 0"));
    assert!(with(Arrival::new(SITES[2], 0.0)).contains("do not cross"));
}
