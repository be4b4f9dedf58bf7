//! Seeded random settings, drawn from the keys that the registry declares.

use fastrand::Rng;
use lteflow::graph::Registry;
use lteflow::settings::{Key, Kind, Settings};
use lteflow::{CellSettings, Subframe};
use serde_json::{Value, json};

use super::{block, load, mapped, merged, subframe};

pub(crate) const DOWNLINK: [&str; 9] = [
    "crs_source",
    "sync_source",
    "pbch_source",
    "pcfich_source",
    "prs_source",
    "rss_source",
    "csi_rs_source",
    "ue_rs_source",
    "mbsfn_rs_source",
];
pub(crate) const UPLINK: [&str; 3] = ["dmrs_generator", "sub_prb_dmrs_generator", "srs_source"];

/// Runs `check` on seeds until it has had `wanted` cases. It gives `None` for a seed that makes no case.
pub(crate) fn for_cases(wanted: usize, check: impl Fn(&mut Rng) -> Option<()>) {
    let done = (0..20 * wanted as u64).filter_map(|seed| check(&mut Rng::with_seed(seed))).take(wanted).count();
    assert_eq!(done, wanted, "too few seeds make a case");
}

pub(crate) fn one_of<T: Clone>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())].clone()
}

/// A value in the key's own range, which a cell or another key may still rule out.
pub(crate) fn value(rng: &mut Rng, key: &Key, kind: Kind) -> Value {
    match (kind, key.bounds()) {
        (Kind::Bool, _) => rng.bool().into(),
        (Kind::Int, Some((min, max))) => {
            [min, max, rng.i64(min..=max), rng.i64(min..=max), rng.i64(min..=max.min(min + 12))][rng.usize(..5)].into()
        }
        (Kind::Int, None) => rng.choice(key.values().iter().copied()).unwrap_or(rng.i64(0..1000)).into(),
        (Kind::Float, Some((min, max))) if key.name() != "power_db" => {
            [min as f64, max as f64, (min as f64).max(0.0) + (max as f64).powf(rng.f64())][rng.usize(..3)].into()
        }
        (Kind::Float, _) => (rng.f64() * 12.0 - 6.0).into(),
        (Kind::Bits, _) => (0..one_of(rng, &[2, 3, 4, 10, 16, 40, 1024]))
            .map(|_| if rng.u8(..4) > 0 { '1' } else { '0' })
            .collect::<String>()
            .into(),
        (Kind::Choice(words), _) => one_of(rng, words).into(),
        (Kind::List(item), _) => (0..rng.usize(1..=4)).map(|_| value(rng, key, *item)).collect(),
        (Kind::Either(one, other), _) => one_of(&mut rng.fork(), &[value(rng, key, *one), value(rng, key, *other)]),
        _ => Value::Null,
    }
}

/// Changes keys at random, and keeps each change that leaves the table valid.
fn varied(rng: &mut Rng, start: Value, keys: &[Key], is_valid: impl Fn(&Value) -> bool) -> Option<Value> {
    let mut table = Some(start).filter(&is_valid)?;
    for _ in 0..keys.len() {
        let key = one_of(rng, keys);
        let next = merged(&table, json!({ key.name(): value(rng, &key, key.kind()) }));
        if is_valid(&next) {
            table = next;
        }
    }
    Some(table)
}

pub(crate) fn cell(rng: &mut Rng) -> Value {
    let any_width = rng.usize(6..=110);
    let start = json!({ "n_prb": one_of(rng, &[6, 15, 25, 50, any_width]), "duplex": one_of(rng, &["fdd", "tdd"]), "crs_ports": one_of(rng, &[1, 2, 4]) });
    // An offset would only move the subframes that the tests pick.
    let keys: Vec<Key> =
        CellSettings::KEYS.iter().filter(|key| !matches!(key.name(), "subframe_offset" | "n_prb")).copied().collect();
    varied(rng, start, &keys, |cell| load(&subframe(cell, json!({ "crs": { "type": "crs_source" } }), 0)).is_ok())
        .unwrap()
}

/// Keys that are valid only together, and so would seldom be found one by one.
fn starts(kind: &str) -> Value {
    match kind {
        "prs_source" => {
            json!([{}, { "config_index": 2405 }, { "config_index": 155, "duration": 7 }, { "prb_count": 6, "group_len": 4, "hop_narrowbands": [0] }])
        }
        "rss_source" => json!([{}, { "time_offset": 15, "duration": 32 }]),
        "csi_rs_source" => json!([
            {}, { "antenna_ports": 8 }, { "zero_power": "1010000100000000" }, { "antenna_ports": 12, "extra_configs": [1, 2], "cdm": 4 },
            { "antenna_ports": 16, "extra_configs": [2], "cdm": 4 }, { "antenna_ports": 20, "extra_configs": [1, 2, 3, 4] },
            { "antenna_ports": 24, "config": 1, "extra_configs": [2, 3], "cdm": 8 }, { "antenna_ports": 32, "extra_configs": [1, 2, 3], "cdm": 8 },
        ]),
        "ue_rs_source" => json!([{ "ports": [5] }, { "ports": [7, 8] }, { "ports": [7, 8, 9, 10, 11, 12, 13, 14] }]),
        "dmrs_generator" => json!([{}, { "layers": 2 }, { "tti": "subslot" }, { "tti": "slot" }, { "uppts": true }]),
        _ => json!([{}]),
    }
}

/// A valid block of this type, if the cell has room for one.
pub(crate) fn signal(rng: &mut Rng, kind: &str, cell: &Value) -> Option<Value> {
    let start = block(kind, &one_of(rng, starts(kind).as_array().unwrap()));
    varied(rng, start, Registry::default().get(kind).unwrap().keys(), |signal| {
        load(&subframe(cell, json!({ "signal": signal }), 0)).is_ok()
    })
}

/// Signals of these types that a mapper accepts together, each named for its type.
pub(crate) fn mix(rng: &mut Rng, kinds: &[&str], cell: &Value) -> Option<Value> {
    let mut signals = json!({});
    for kind in kinds {
        let Some(signal) = signal(rng, kind, cell).filter(|_| rng.u8(..4) > 0) else { continue };
        let more = merged(&signals, json!({ *kind: signal }));
        if load(&subframe(cell, mapped(more.clone(), json!({})), 0)).is_ok() {
            signals = more;
        }
    }
    Some(signals).filter(|signals| *signals != json!({}))
}

/// A subframe of the cycle at which one of the blocks sends: anywhere, or about the wrap.
pub(crate) fn busy_time(rng: &mut Rng, cell: &Value, blocks: &Value) -> u64 {
    let from = Subframe::from_count(if rng.bool() { rng.u64(..10240) } else { rng.u64(10225..10240) });
    let signals: Vec<_> = load(&subframe(cell, blocks.clone(), 0)).unwrap().signals().cloned().collect();
    one_of(rng, &signals).next_sent(from).unwrap_or(from).in_cycle() as u64
}
