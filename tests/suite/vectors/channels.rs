//! The coded downlink, against srsRAN and the reference.

use lteflow::{Complex32, Graph};
use serde_json::Value;

use super::{cases, listed};
use crate::support::{Folder, difference, places, try_grids};

/// A case's tables: its own, or those that `lteflow new` prints for its arguments.
fn flowgraph(case: &Value) -> String {
    let Some(arguments) = case["new"].as_array() else { return case["flowgraph"].as_str().unwrap().into() };
    let printed = Folder::new().command("new").args(arguments.iter().filter_map(Value::as_str)).output().unwrap();
    format!("[cell]{}", String::from_utf8(printed.stdout).unwrap().split_once("[cell]").unwrap().1)
}

/// The first element of a case that differs. One that either side lacks counts as zero.
fn fault(case: &Value) -> Option<String> {
    let (sfn, subframe, flowgraph) = (&case["sfn"], &case["subframe"], flowgraph(case));
    let text = format!("subframes = 1\nstart_sfn = {sfn}\nstart_subframe = {subframe}\n{flowgraph}");
    let mut got = match Graph::parse(&text).and_then(|graph| try_grids(&graph, case["block"].as_str())) {
        Ok(grids) => places(&grids[0]),
        Err(error) => return Some(error.to_string()),
    };
    let is_within = |axis: &str, at: usize| {
        let ends = case["only"][axis].as_array();
        ends.is_none_or(|ends| (ends[0].as_u64()..=ends[1].as_u64()).contains(&Some(at as u64)))
    };
    got.retain(|&(_, l, k), _| is_within("l", l) && is_within("k", k));
    let mut expected = listed(case, 0);
    for place in got.keys().chain(expected.keys()).copied().collect::<Vec<_>>() {
        got.entry(place).or_insert(Complex32::ZERO);
        expected.entry(place).or_insert(Complex32::ZERO);
    }
    difference(&got, &expected, case["tol"].as_f64().unwrap() as f32)
}

macro_rules! hold {
    ($($file:ident),*) => {$(
        #[test]
        fn $file() {
            let cases = cases(concat!("channels/", stringify!($file)));
            let faults: Vec<_> = cases.iter().filter_map(|(_, case)| Some(format!("{}: {}", case["name"], fault(case)?))).collect();
            assert!(faults.is_empty(), "{} of {} cases differ:\n{}", faults.len(), cases.len(), faults.join("\n"));
        }
    )*};
}

hold!(dl_phich, dl_pdcch, dl_pdsch, dl_sib, dl_model, etm);
