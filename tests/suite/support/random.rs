//! Seeded random settings, drawn from the keys that the registry declares.

use std::sync::LazyLock;

use fastrand::Rng;
use lteflow::graph::{BlockType, Registry};
use lteflow::settings::{Key, Kind, Settings};
use lteflow::{CellSettings, Link, Subframe};
use serde_json::{Value, json};

use super::{Folder, block, load, mapped, merged, subframe};

/// Of 100 random cells, how many must yield valid settings for a type of signal.
const MIN_VALID_DRAWS: usize = 10;

/// Each type of signal in the registry, with its direction. Panics if valid settings are seldom drawn for one.
static SIGNAL_TYPES: LazyLock<Vec<(&str, Link)>> = LazyLock::new(|| {
    let schema = Folder::new().run("schema").success().json();
    let cells: Vec<Value> = (0..100).map(|seed| cell(&mut Rng::with_seed(seed))).collect();
    // Signals and their receivers have `power_db`, and only the receivers have inputs. A PUSCH cannot stand alone, and
    // is drawn by the uplink's own tests.
    let is_signal = |name: &&str| {
        let keys = &schema["definitions"][name]["properties"];
        keys.get("power_db").is_some() && keys.get("inputs").is_none() && keys.get("with").is_none()
    };
    let with_link = |kind: &'static str| {
        let mut rng = Rng::with_seed(0);
        let draw = |cell| {
            let cell = &suited(kind, cell);
            Some(subframe(cell, json!({ "signal": signal(&mut rng, kind, cell)? }), 0))
        };
        let valid: Vec<Value> = cells.iter().filter_map(draw).take(MIN_VALID_DRAWS).collect();
        assert_eq!(valid.len(), MIN_VALID_DRAWS, "too few draws of `{kind}` are valid; add keys for it to `starts`");
        // A source of samples has no elements to test.
        load(&valid[0]).unwrap().signals().next().map(|signal| (kind, signal.link()))
    };
    let types: Vec<_> =
        Registry::default().types().iter().map(BlockType::name).filter(is_signal).filter_map(with_link).collect();
    assert!(types.len() >= 12, "the registry's signals were not recognised: {types:?}");
    types
});

/// The `type` of every signal in the registry.
pub(crate) fn signal_types() -> Vec<&'static str> {
    SIGNAL_TYPES.iter().map(|&(kind, _)| kind).collect()
}

/// The `type` of every signal of one direction.
pub(crate) fn signal_types_of(link: Link) -> Vec<&'static str> {
    SIGNAL_TYPES.iter().filter(|(_, own)| *own == link).map(|&(kind, _)| kind).collect()
}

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
    let keys: Vec<Key> = CellSettings::KEYS
        .iter()
        .filter(|key| !matches!(key.name(), "subframe_offset" | "n_prb" | "position"))
        // `suited` adds an NB-IoT carrier where one is needed.
        .filter(|key| !key.name().contains("nb") && key.name() != "nrs_ports")
        .copied()
        .collect();
    varied(rng, start, &keys, |cell| load(&subframe(cell, json!({ "crs": { "type": "crs_source" } }), 0)).is_ok())
        .unwrap()
}

/// A cell with the keys that a type of signal insists on, where those would seldom be drawn together.
pub(crate) fn suited(kind: &str, cell: &Value) -> Value {
    let keys = match kind {
        "test_model_source" => {
            json!({ "cp": "normal", "crs_ports": 1, "mbsfn_subframes": [], "tdd_config": 3, "special_subframe": 8 })
        }
        "nb_sync_source" | "nrs_source" | "npbch_source" | "nprs_source" | "nwus_source" => {
            let id = cell["id"].as_u64().unwrap_or(0);
            let carrier = match cell["n_prb"].as_u64() {
                Some(25 | 50) if cell["crs_ports"] != 2 => json!({ "nbiot": "guardband", "nrs_ports": 2 }),
                Some(15..) => json!({ "nbiot": "inband", "mbsfn_subframes": [], "sib1_nb": id % 12 }),
                _ => json!({ "nbiot": "standalone", "n_prb": 6, "sib1_br": 0, "nrs_ports": 1 + id % 2 }),
            };
            merged(&carrier, json!({ "duplex": "fdd", "cp": "normal" }))
        }
        _ => json!({}),
    };
    merged(cell, keys)
}

/// Keys that are valid only together, and so would seldom be drawn one by one. Most signals need no entry.
fn starts(kind: &str) -> Value {
    match kind {
        "prs_source" => {
            json!([{}, { "config_index": 2405 }, { "config_index": 155, "duration": 7 }, { "prb_count": 6, "group_len": 4, "hop_narrowbands": [0] }])
        }
        "rss_source" => json!([{}, { "time_offset": 15, "duration": 32 }]),
        "mwus_source" | "nwus_source" => {
            json!([{}, { "paging_occasion": 49, "duration": 16 }, { "paging_occasion": 160, "duration": 64 }])
        }
        "nprs_source" => json!([{}, { "bitmap": "0111000100" }, { "bitmap": "1111111111", "period": 160 }]),
        "csi_rs_source" => json!([
            {}, { "antenna_ports": 8 }, { "zero_power": "1010000100000000" }, { "antenna_ports": 12, "extra_configs": [1, 2], "cdm": 4 },
            { "antenna_ports": 16, "extra_configs": [2], "cdm": 4 }, { "antenna_ports": 20, "extra_configs": [1, 2, 3, 4] },
            { "antenna_ports": 24, "config": 1, "extra_configs": [2, 3], "cdm": 8 }, { "antenna_ports": 32, "extra_configs": [1, 2, 3], "cdm": 8 },
        ]),
        "ue_rs_source" => json!([{ "ports": [5] }, { "ports": [7, 8] }, { "ports": [7, 8, 9, 10, 11, 12, 13, 14] }]),
        "pdsch_source" => {
            json!([{}, { "transmission_mode": 4, "layers": 2 }, { "transmission_mode": 7 }, { "transmission_mode": 9, "layers": 2 }, { "transmission_mode": 10, "layers": 7 }])
        }
        "dmrs_generator" => json!([{}, { "layers": 2 }, { "tti": "subslot" }, { "tti": "slot" }, { "uppts": true }]),
        _ => json!([{}]),
    }
}

/// A valid block of this type, if the cell has room for one.
pub(crate) fn signal(rng: &mut Rng, kind: &str, cell: &Value) -> Option<Value> {
    let keys = Registry::default().get(kind).unwrap().keys();
    let is_valid = |signal: &Value| load(&subframe(cell, json!({ "signal": signal }), 0)).is_ok();
    let given = block(kind, &one_of(rng, starts(kind).as_array().unwrap()));
    let required: Vec<&Key> = keys.iter().filter(|key| key.is_required() && given.get(key.name()).is_none()).collect();
    let draw = || merged(&given, required.iter().map(|key| (key.name(), value(rng, key, key.kind()))).collect());
    let start = std::iter::repeat_with(draw).take(1 + 10 * required.len()).find(is_valid)?;
    varied(rng, start, keys, is_valid)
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
