//! PUSCH, PUCCH and PRACH among other signals, and what the vectors do not have.

use lteflow::coding::{Transmission, TransportCode};
use lteflow::signals::{Dmrs, Pusch};
use lteflow::{Cell, Chain, Complex32, Gold, Graph, Grid, SignalSettings};
use serde_json::{Value, json};

use crate::support::*;

/// A `dmrs` on PRBs 2 to 5 and its `pusch`, with changes and further signals, in one mapper.
pub(super) fn uplink(cell: Value, signals: Value, subframes: u64) -> Value {
    let basic = json!({
        "pusch": { "type": "pusch_source", "with": "dmrs" },
        "dmrs": { "type": "dmrs_generator", "prb_start": 2, "prb_count": 4 },
    });
    let cell = merged(&json!({ "id": 77, "n_prb": 15 }), cell);
    json!({ "subframes": subframes, "cell": cell, "blocks": mapped(merged(&basic, signals), json!({})) })
}

/// The keys that turn that `dmrs` into a sub-PRB one.
pub(super) fn sub_prb(keys: Value) -> Value {
    merged(&json!({ "type": "sub_prb_dmrs_generator", "prb_start": null, "prb_count": null, "prb": 3 }), keys)
}

fn owned_by(grid: &Grid, name: &str) -> Places {
    let own = grid.elements().filter(|element| grid.owners()[element.owner].name == name);
    own.map(|element| ((element.port, element.l, element.k), element.value)).collect()
}

#[track_caller]
fn assert_same(got: &Value, expected: &Value, name: &str) {
    for (got, expected) in grids(got).iter().zip(&grids(expected)) {
        assert_places(&owned_by(got, name), &owned_by(expected, name), 1e-5, format!("{name} in {}", got.time()));
    }
}

/// The filler's path for π/2-BPSK and the turbo code have vectors. This follows the text from one to the other.
#[test]
fn a_sub_prb_block_spans_its_units_and_each_repetition_has_the_next_version() {
    // DMRS, PUSCH; tones in use, Q_m, subframes of a codeword, bits (TS 36.104 A.25, TS 36.213 8.6.2); versions.
    let cases = [
        (json!({ "modulation": "pi2_bpsk", "repetitions": 2 }), json!({}), [2, 1, 8, 32], &[0, 2][..]),
        (json!({ "modulation": "pi2_bpsk", "resource_units": 2 }), json!({}), [2, 1, 16, 88], &[0]),
        (
            json!({ "repetitions": 3, "subframes": [1, 2, 7] }),
            json!({ "mcs": 7, "rv_sequence": [3] }),
            [3, 2, 4, 224],
            &[3, 1, 0],
        ),
        (
            json!({ "tones": 6, "resource_units": 4, "repetitions": 4 }),
            json!({ "mcs": 7 }),
            [6, 2, 8, 1000],
            &[0, 2, 3, 1],
        ),
        (json!({ "tones": 6, "repetitions": 12 }), json!({}), [6, 2, 2, 32], &[0, 2, 3, 1].repeat(3)),
        (json!({ "repetitions": 2 }), json!({ "shortened": [1, 6] }), [3, 2, 4, 32], &[0, 2]),
        (json!({ "resource_units": 2 }), json!({ "shortened": [1, 6], "ce_mode": "b" }), [3, 2, 8, 88], &[0]),
    ];
    for (dmrs, keys, [tones, order, span, bits], versions) in cases {
        let pusch = merged(&keys, json!({ "rnti": 99, "payload_hex": "0123456789abcd" }));
        let coded = grids(&uplink(json!({}), json!({ "dmrs": sub_prb(dmrs.clone()), "pusch": pusch }), 80));
        let coded: Vec<&Grid> = coded.iter().filter(|grid| grid.ports().count() > 0).collect();
        let payload: Vec<u8> = [0x01, 0x23, 0x45, 0x67, 0x89, 0xab, 0xcd].into_iter().cycle().take(bits / 4).collect();
        let is_short = |grid: &Grid| keys["shortened"].is_array() && grid.time().index() % 5 == 1;
        let columns = |grid: &Grid| 12 - usize::from(is_short(grid) && keys["ce_mode"] != "b");

        let (mut symbols, code) = (Vec::new(), TransportCode::new(bits).unwrap());
        for (number, subframes) in coded.chunks_exact(span).enumerate().take(2 * versions.len()) {
            let (block, repetition) = (number / versions.len(), number % versions.len());
            let length = subframes.iter().map(|grid| columns(grid) * tones * order).sum();
            let transmission = Transmission::new(length, order, versions[repetition]).unwrap();
            let codeword = code.encode(&payload[block * bits / 8..][..bits / 8], transmission).unwrap();
            let (mut rest, mut c) = (&codeword[..], Gold::new((99 << 14 | (repetition % 10) << 9 | 77) as u32).bits());
            for grid in subframes {
                let matrix = rest.split_off(..columns(grid) * tones * order).unwrap();
                for (column, row) in (0..columns(grid)).flat_map(|column| (0..tones).map(move |row| (column, row))) {
                    let own = &matrix[(row * columns(grid) + column) * order..][..order];
                    let parts: Vec<f32> =
                        own.iter().map(|bit| if bit ^ c.next().unwrap() { -1.0 } else { 1.0 }).collect();
                    symbols.push(Complex32::new(parts[0], parts[order - 1]) / 2f32.sqrt());
                }
                symbols.extend(vec![Complex32::ONE; (12 - columns(grid)) * tones]);
            }
        }
        let (folder, sent) = (Folder::new(), symbols.len() / (12 * tones));
        write_cf32(folder.path("a.cf32"), &symbols);
        let blocks = json!({ "dmrs": sub_prb(dmrs), "bits": { "type": "file_source", "path": folder.path("a.cf32"), "repeat": true } });
        let blocks = mapped(blocks, json!({ "data": [{ "input": "bits", "with": "dmrs" }] }));
        let filled = grids(&json!({ "subframes": 80, "cell": { "id": 77, "n_prb": 15 }, "blocks": blocks }));
        assert!(sent > span * versions.len(), "a second block must be compared");
        for (got, expected) in coded.iter().zip(filled.iter().filter(|grid| grid.ports().count() > 0)).take(sent) {
            let [mut ours, mut theirs] = [got, expected].map(places);
            theirs.retain(|&(_, l, _), _| l < 13 || !is_short(got));
            [&mut ours, &mut theirs].into_iter().for_each(|all| all.retain(|_, value| value.norm() > 1e-4));
            assert_places(&ours, &theirs, 1e-5, format!("{keys} in {}", got.time()));
        }
    }
}

#[test]
fn an_srs_in_the_mapper_shortens_as_the_key_does() {
    let srs = json!({ "type": "srs_source", "config_index": 3 });
    for (name, signals) in [
        ("pusch", json!({ "pusch": { "mcs": 12, "ri": "1" } })),
        ("pusch", json!({ "dmrs": sub_prb(json!({ "resource_units": 2, "repetitions": 2 })) })),
        ("pucch", json!({ "pucch": { "type": "pucch_source", "format": "1b" } })),
        ("pucch", json!({ "pucch": { "type": "pucch_source", "format": "3", "resource_index": 4 } })),
    ] {
        let by_key = uplink(json!({}), merged(&signals, json!({ name: { "shortened": [1, 6] } })), 20);
        assert_same(&uplink(json!({}), merged(&signals, json!({ "srs": srs })), 20), &by_key, name);
        assert!(owned_by(&grids(&by_key)[6], name).keys().all(|&(_, l, _)| l < 13));
    }
}

#[test]
fn a_pusch_follows_the_changes_of_its_dmrs() {
    let keys = json!({ "prb_start": 5, "prb_count": 9 });
    let changes = json!({ "changes": [{ "block": "dmrs", "from": 3, "set": keys }] });
    let changed = grids(&merged(&uplink(json!({}), json!({}), 5), changes));
    for (t, dmrs) in [(2, json!({})), (3, keys)] {
        let expected = &grids(&uplink(json!({}), json!({ "dmrs": dmrs }), 5))[t];
        assert_places(&places(&changed[t]), &places(expected), 0.0, t);
    }
}

#[test]
fn a_live_change_may_not_move_the_dmrs_from_under_its_pusch() {
    let endless = json!({ "subframes": null, "blocks": { "out": { "type": "null_sink", "inputs": ["mapper"] } } });
    let (_flowgraph, job) = load(&merged(&uplink(json!({}), json!({}), 1), endless)).unwrap().build().unwrap();
    let change = |block: &str, key: &str| job.control().set_keys(block, [(key.into(), 3.into())].into_iter().collect());
    assert!(change("dmrs", "cyclic_shift").is_ok() && change("pusch", "mcs").is_ok());
    assert!(change("dmrs", "prb_count").unwrap_err().message().contains("`prb_count`"));
}

#[test]
fn a_payload_file_gives_the_blocks_of_its_bytes_and_then_silence() {
    let folder = Folder::new();
    folder.write("payload", (1..=8).collect::<Vec<u8>>());
    for (dmrs, subframes) in [(json!({}), 4), (sub_prb(json!({ "tones": 6, "repetitions": 2 })), 16)] {
        let with = |payload: Value| {
            let pusch = merged(&json!({ "tbs": 32, "rv_sequence": [0, 2], "harq_processes": 2 }), payload);
            uplink(json!({}), json!({ "dmrs": dmrs, "pusch": pusch }), subframes)
        };
        let from_file = with(json!({ "payload_file": folder.path("payload") }));
        assert_same(&from_file, &with(json!({ "payload_hex": "0102030405060708" })), "pusch");
        let longer = grids(&merged(&from_file, json!({ "subframes": subframes + 1 })));
        assert!(owned_by(&longer[subframes as usize], "pusch").is_empty());
    }
}

#[test]
fn a_chain_gives_the_grid_of_the_flowgraph_and_a_lone_pusch_is_refused() {
    let (cell, pusch) = (Cell::default(), Pusch::default().with("dmrs").frc("a4-3").shortened([0]));
    let mut renderer = Chain::new(&cell).signal(pusch.clone()).signal(Dmrs::default()).renderer().unwrap();
    let signals = json!({ "dmrs": { "prb_start": 0, "prb_count": 6 }, "pusch": { "frc": "A4-3", "shortened": true } });
    let expected = &grids(&uplink(json!({ "id": cell.id(), "n_prb": 6 }), signals, 1))[0];
    assert_places(&places(renderer.next_subframe().unwrap().grid()), &places(expected), 0.0, "A4-3");

    let signals = [Dmrs::default().on(&cell).unwrap(), pusch.on(&cell).unwrap()];
    let unbound = lteflow::blocks::ReMapper::for_signals(&Default::default(), &signals, Default::default());
    assert!(unbound.err().unwrap().to_string().contains("CellSignal::following"));
}

#[test]
fn what_is_sent_but_probably_not_meant_gets_one_warning() {
    let srs = json!({ "type": "srs_source" });
    let filler = |dmrs: Value, modulation: &str| {
        let blocks = json!({ "dmrs": sub_prb(dmrs), "qam": { "type": "qam_source", "modulation": modulation } });
        subframe(&json!({}), mapped(blocks, json!({ "data": [{ "input": "qam", "with": "dmrs" }] })), 0)
    };
    let with = |signals| uplink(json!({}), signals, 10);
    let prach = |keys: Value| json!({ "subframes": 1, "blocks": { "prach": block("prach_source", &keys) } });
    for (flowgraph, words) in [
        (with(json!({ "pusch": { "tbs": 1136 } })), "code rate of 1.007"),
        (with(json!({ "pusch": { "tbs": 1128 } })), ""),
        (with(json!({ "pusch": { "tbs": 1128 }, "srs": srs })), "code rate of 1.091"),
        (with(json!({ "pusch": { "shortened": false }, "srs": srs })), "`srs` and `pusch` meet"),
        (
            with(json!({ "cqi": { "type": "pucch_source", "format": "2", "resource_index": 36 }, "srs": srs })),
            "`srs` and `cqi` meet",
        ),
        (
            with(
                json!({ "cqi": { "type": "pucch_source", "format": "2", "n_rb2": 0, "n_cs": 4, "resource_index": 6 } }),
            ),
            "only 6",
        ),
        (
            with(
                json!({ "cqi": { "type": "pucch_source", "format": "2", "n_rb2": 0, "n_cs": 4, "resource_index": 5 } }),
            ),
            "",
        ),
        (filler(json!({ "modulation": "pi2_bpsk" }), "qpsk"), "is for \"bpsk\""),
        (filler(json!({}), "16qam"), "is for \"qpsk\""),
        (filler(json!({}), "qpsk"), ""),
        (prach(json!({})), "sends nothing in the 1 subframe"),
        (prach(json!({ "subframes": [2] })), "never sends"),
    ] {
        let mut warnings = load(&flowgraph).unwrap().warnings();
        warnings.retain(|warning| !warning.contains("no sink"));
        let is_right =
            warnings.len() == usize::from(!words.is_empty()) && warnings.iter().all(|one| one.contains(words));
        assert!(is_right, "{flowgraph}: {warnings:?}");
    }
}

#[test]
fn check_and_the_annotations_say_what_the_shipped_uplink_sends() {
    let folder = Folder::with_shipped("uplink");
    let outline = String::from_utf8(folder.run("check a.toml").success().stdout).unwrap();
    for words in ["TBS 4264, 16QAM", "format 1a, PRB 24 then 0", "PRACH format 0, preamble 17", "from 1 of every 10"] {
        assert!(outline.contains(words), "{words}: {outline}");
    }
    folder.run("run a.toml --subframes 12").success();
    let metadata: Value = serde_json::from_slice(&folder.read("uplink.sigmf-meta")).unwrap();
    let all = metadata["annotations"].as_array().unwrap();
    assert!(all.is_sorted_by_key(|one| one["core:sample_start"].as_u64()));
    let boxes = |label: &str| {
        let keys = ["core:sample_start", "core:sample_count", "core:freq_lower_edge", "core:freq_upper_edge"];
        let own = all.iter().filter(|one| one["core:label"] == label);
        own.map(|one| keys.map(|key| one[key].as_f64().unwrap())).collect::<Vec<_>>()
    };
    // 20 µs are 154 samples, and format 0 lasts 27744 Ts.
    assert_eq!(boxes("PRACH"), [7834.0, 84634.0].map(|start| [start, 6936.0, -1890e3, -810e3]));
    assert_eq!(boxes("PUSCH (far)"), [[0.0, 92160.0, 1170e3, 1710e3]]);
    assert_eq!(boxes("PUCCH (report)"), [15360.0, 53760.0].map(|start| [start, 7680.0, -2250e3, 2250e3]));
}

#[test]
fn new_prints_each_fixed_channel_in_a_cell_that_holds_it() {
    let folder = Folder::new();
    for (arguments, words) in
        [("a3-2", "TBS 600, QPSK, code rate 0.361"), ("A4-2 --bandwidth 10 --duplex tdd", "50 PRBs, TDD 1, extended")]
    {
        let text = String::from_utf8(folder.run(&format!("new {arguments}")).success().stdout).unwrap();
        let outline = Graph::parse(&text).unwrap().to_string();
        assert!(outline.contains(words), "{outline}");
    }
    folder.run("new a5-5 --bandwidth 5").ends(2, "10, 15 or 20 MHz");
}
