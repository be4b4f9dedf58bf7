//! What holds for every signal in the registry, whatever its settings.

use std::ops::Range;

use lteflow::{Grid, Link, Subframe};
use serde_json::{Value, json};

use crate::support::random::{self, for_cases};
use crate::support::*;

/// Subframes in one cycle of the frame number.
const CYCLE: u64 = 10240;

/// A random cell. Many get an MBSFN subframe in every frame, which random keys seldom give.
fn random_cell(rng: &mut fastrand::Rng) -> Value {
    let plain = random::cell(rng);
    let mbsfn = merged(&plain, json!({ "mbsfn_subframes": [8], "mbsfn_period": 1, "mbsfn_offset": 0 }));
    let is_valid = load(&subframe(&mbsfn, json!({ "crs": { "type": "crs_source" } }), 0)).is_ok();
    if is_valid && rng.bool() { mbsfn } else { plain }
}

/// Runs `check` on random flowgraphs of one source, with a subframe in which it sends.
///
/// `check` returns the number of elements that it examined, so that no signal passes by being silent.
fn for_each_signal(cases: usize, check: impl Fn(&Value, u64) -> usize) {
    for kind in random::signal_types() {
        let examined = std::cell::Cell::new(0);
        for_cases(cases, |rng| {
            let cell = random::suited(kind, &random_cell(rng));
            let blocks = json!({ "signal": random::signal(rng, kind, &cell)? });
            let t = random::busy_time(rng, &cell, &blocks);
            examined.set(examined.get() + check(&subframe(&cell, blocks, t), t));
            Some(())
        });
        assert!(examined.get() > 0, "`{kind}` was silent in every case");
    }
}

fn run(flowgraph: &Value, t: u64, length: u64) -> Vec<Grid> {
    grids(&merged(flowgraph, json!({ "subframes": length, "start_sfn": t % CYCLE / 10, "start_subframe": t % 10 })))
}

/// The flowgraph that starts as this one goes on after the wrap. Only a MIB-NB tells one cycle from the next.
fn next_cycle(flowgraph: &Value) -> Value {
    let signal = &flowgraph["blocks"]["signal"];
    let hyper_sfn = (signal["type"] == "npbch_source").then(|| (signal["hyper_sfn"].as_u64().unwrap_or(0) + 1) % 1024);
    merged(flowgraph, json!({ "blocks": { "signal": { "hyper_sfn": hyper_sfn } } }))
}

/// Returns the number of elements compared.
fn assert_same_elements(got: &[Grid], expected: &[Grid], flowgraph: &Value) -> usize {
    assert_eq!(got.len(), expected.len(), "{flowgraph}");
    let compare = |(got, expected): (&Grid, &Grid)| {
        let elements = places(expected);
        assert_places(&places(got), &elements, 0.0, format!("{} of {flowgraph}", expected.time()));
        elements.len()
    };
    got.iter().zip(expected).map(compare).sum()
}

/// The symbols of a subframe that one direction may use, from TS 36.211 tables 4.2-1 and 4.2-2.
fn symbols_of_link(cell: &Value, link: Link, subframe: usize) -> Range<usize> {
    const FRAMES: [&str; 7] =
        ["DSUUUDSUUU", "DSUUDDSUUD", "DSUDDDSUDD", "DSUUUDDDDD", "DSUUDDDDDD", "DSUDDDDDDD", "DSUUUDSUUD"];
    let (symbols, dwpts, uppts): (usize, &[usize], &[usize]) = if cell["cp"] == "extended" {
        (12, &[3, 8, 9, 10, 3, 8, 9, 5], &[1, 1, 1, 1, 2, 2, 2, 2])
    } else {
        (14, &[3, 9, 10, 11, 12, 3, 9, 10, 11, 6, 6], &[1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 6])
    };
    if cell["duplex"] != "tdd" {
        return 0..symbols;
    }
    let [frame, special] = ["tdd_config", "special_subframe"].map(|key| cell[key].as_u64().unwrap_or(0) as usize);
    match (FRAMES[frame].as_bytes()[subframe], link) {
        (b'D', Link::Downlink) | (b'U', Link::Uplink) => 0..symbols,
        (b'S', Link::Downlink) => 0..dwpts[special],
        (b'S', Link::Uplink) => symbols - uppts[special]..symbols,
        _ => 0..0,
    }
}

#[test]
fn elements_are_finite_and_stay_in_their_part_of_the_grid() {
    for_each_signal(40, |flowgraph, t| {
        let subcarriers = 12 * flowgraph["cell"]["n_prb"].as_u64().unwrap() as usize;
        let mut examined = 0;
        for (grid, t) in run(flowgraph, t, 20).iter().zip(t as usize..) {
            let usable = symbols_of_link(&flowgraph["cell"], grid.format().link(), t % 10);
            for element in grid.elements() {
                let is_inside = usable.contains(&element.l) && element.l < grid.symbols() && element.k < subcarriers;
                assert!(is_inside && element.value.is_finite(), "{element:?} in {} of {flowgraph}", grid.time());
                examined += 1;
            }
        }
        examined
    });
}

#[test]
fn a_later_start_gives_the_tail_of_a_run_from_zero() {
    for_each_signal(20, |flowgraph, t| {
        let t = t % 160;
        assert_same_elements(&run(flowgraph, t, 12), &run(flowgraph, 0, t + 12)[t as usize..], flowgraph)
    });
}

#[test]
fn a_run_across_the_wrap_goes_on_as_one_from_zero() {
    for_each_signal(12, |flowgraph, _| {
        assert_same_elements(&run(flowgraph, CYCLE - 10, 50)[10..], &run(&next_cycle(flowgraph), 0, 40), flowgraph)
    });
}

#[test]
fn a_signal_repeats_after_its_stated_period() {
    for_each_signal(25, |flowgraph, t| {
        let period = load(flowgraph).unwrap().signals().next().unwrap().period() as u64;
        if period == CYCLE {
            // No run can start in the second cycle, so this one runs into it.
            let t = t % 160;
            let again = run(flowgraph, CYCLE - 1, 1 + t + 12);
            return assert_same_elements(&again[1 + t as usize..], &run(&next_cycle(flowgraph), t, 12), flowgraph);
        }
        // A period that does not divide the cycle restarts at the wrap, so both runs must end before that.
        let t = t % period % (CYCLE - period);
        let length = (CYCLE - period - t).min(12);
        assert_same_elements(&run(flowgraph, t + period, length), &run(flowgraph, t, length), flowgraph)
    });
}

#[test]
fn a_cell_with_an_offset_runs_ahead_of_the_clock() {
    for offset in [3, -7, 10239] {
        let prs = json!({ "config_index": 2 });
        let own = Subframe::from_count((2 - offset + 2 * 10240) as u64).in_cycle() as u64;
        let expected = sent("prs_source", &json!({}), &prs, 2);
        assert!(!expected.is_empty());
        assert_places(&sent("prs_source", &json!({ "subframe_offset": offset }), &prs, own), &expected, 0.0, offset);
    }
}
