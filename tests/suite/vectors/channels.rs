//! The coded channels and the IoT signals, against srsRAN and the reference.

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
hold!(iot_mwus, iot_nb_cell, iot_nprs, iot_nwus);
hold!(ul_pucch, ul_pusch);

#[test]
fn iot_samples() {
    samples_hold("channels/iot_samples");
}

#[test]
fn ul_prach() {
    samples_hold("channels/ul_prach");
}

fn samples_hold(file: &str) {
    for (_, case) in cases(file) {
        let (folder, name) = (Folder::new(), &case["name"]);
        folder.write("a.toml", case["flowgraph"].as_str().unwrap());
        let got: Vec<Complex32> = bytemuck::pod_collect_to_vec(&folder.run("run a.toml").success().stdout);
        assert_eq!(case["count"], got.len(), "{name}");
        for (index, re, im) in serde_json::from_value::<Vec<(usize, f32, f32)>>(case["samples"].clone()).unwrap() {
            let (got, expected) = (got[index], Complex32::new(re, im));
            assert!(
                f64::from((got - expected).norm()) <= case["tol"].as_f64().unwrap(),
                "{name}: sample {index} is {got}, not {expected}"
            );
        }
    }
}
