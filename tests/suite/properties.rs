//! What holds for every signal, whatever its settings.

use lteflow::{Grid, Subframe};
use serde_json::{Value, json};

use crate::support::random::{self, DOWNLINK, UPLINK, for_cases};
use crate::support::*;

/// Runs `check` on random flowgraphs of one source, which start where it sends.
fn for_each_kind(cases: usize, check: impl Fn(&Value, u64)) {
    for kind in DOWNLINK.into_iter().chain(UPLINK) {
        for_cases(cases, |rng| {
            let cell = random::cell(rng);
            let blocks = json!({ "signal": random::signal(rng, kind, &cell)? });
            let t = random::busy_time(rng, &cell, &blocks);
            check(&subframe(&cell, blocks, t), t);
            Some(())
        });
    }
}

fn run(flowgraph: &Value, t: u64, length: u64) -> Vec<Grid> {
    grids(&merged(flowgraph, json!({ "subframes": length, "start_sfn": t % 10240 / 10, "start_subframe": t % 10 })))
}

#[test]
fn elements_are_finite_and_stay_in_their_part_of_the_grid() {
    for_each_kind(40, |flowgraph, t| {
        for grid in run(flowgraph, t, 20) {
            let (cell, link) = (grid.format().cell(), grid.format().link());
            let usable = cell.symbols_of(link, grid.time());
            for element in grid.elements() {
                let is_inside =
                    usable.contains(&element.l) && element.l < grid.symbols() && element.k < cell.subcarriers();
                assert!(is_inside && element.value.is_finite(), "{element:?} in {} of {flowgraph}", grid.time());
            }
        }
    });
}

#[test]
fn a_later_start_gives_the_tail_of_a_run_from_zero() {
    for_each_kind(8, |flowgraph, t| {
        let t = t % 170;
        for (late, whole) in run(flowgraph, t, 12).iter().zip(&run(flowgraph, 0, t + 12)[t as usize..]) {
            assert_places(&places(late), &places(whole), 0.0, format!("{} of {flowgraph}", late.time()));
        }
    });
}

#[test]
fn a_run_across_the_wrap_goes_on_as_one_from_zero() {
    for_each_kind(12, |flowgraph, _| {
        for (wrapped, fresh) in run(flowgraph, 10230, 50)[10..].iter().zip(run(flowgraph, 0, 40)) {
            assert_places(&places(wrapped), &places(&fresh), 0.0, format!("{} of {flowgraph}", fresh.time()));
        }
    });
}

#[test]
fn a_signal_repeats_after_its_stated_period() {
    for_each_kind(25, |flowgraph, t| {
        let period = load(flowgraph).unwrap().signals().next().unwrap().period() as u64;
        // The period holds within one cycle of the frame number.
        let (t, length) = (t % period, 10240u64.saturating_sub(t % period + period).min(12));
        if length > 0 {
            for (first, again) in run(flowgraph, t, length).iter().zip(run(flowgraph, t + period, length)) {
                assert_places(&places(&again), &places(first), 0.0, format!("{} of {flowgraph}", first.time()));
            }
        }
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
