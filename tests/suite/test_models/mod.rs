//! The standard's test signals, and the measurement of a transmitter by them.

mod captures;
mod command;
mod measurement;
mod models;
mod reference_channels;

use std::collections::BTreeMap;

use lteflow::graph::{Loader, Registry};
use lteflow::{Graph, Grid};
use serde_json::json;

use crate::support::*;

/// The rows of a table that the library has copied from the standard. The tests use its columns of check values.
fn rows(table: &'static str) -> impl Iterator<Item = BTreeMap<&'static str, &'static str>> {
    let (headings, rows) = table.split_once('\n').unwrap();
    rows.lines().map(move |row| headings.split(',').zip(row.split(',')).collect())
}

/// What `lteflow new` prints for these arguments.
fn printed(arguments: &str) -> String {
    Folder::new().run(&format!("new {arguments}")).success().text().into()
}

/// A flowgraph with these keys changed.
fn changed(text: &str, changes: &[(&str, &str)]) -> lteflow::Result<Graph> {
    changes.iter().fold(Loader::new(Registry::default()), |loader, (key, value)| loader.set(key, value)).parse(text)
}

fn grids_of(text: &str, changes: &[(&str, &str)]) -> Vec<Grid> {
    changed(text, changes).and_then(|graph| try_grids(&graph, None)).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[test]
fn new_lists_the_families_in_a_few_lines_and_names_the_choices() {
    let folder = Folder::new();
    let list = folder.run("new").success();
    let families = list.text().split("\n\n").nth(1).unwrap();
    assert!(families.contains("e-tm3.1") && families.contains("r.0 to r.14") && families.lines().count() < 8);
    assert_eq!(printed("E-TM3.1A"), printed("e-tm3.1a --bandwidth 10 --duplex fdd"));
    assert!(printed("R.9").contains("n_prb = 100"));
    for (arguments, words) in [
        ("e-tm3.1 --bandwidth 7", "1.4, 3, 5, 10, 15 or 20"),
        ("e-tm3.1 --duplex half", "fdd or tdd"),
        ("e-tm4", "e-tm3.1, 3.1a, 3.1b, 3.2, 3.3"),
        ("r.15", "r.0 to r.14"),
        ("r.1 --bandwidth 5", "10 or 20 MHz"),
        ("prs --bandwidth 5", "`n_prb`"),
    ] {
        folder.run(&format!("new {arguments}")).ends(2, words);
    }
}

/// A mapper makes a model's elements by itself, unless a block lies between the two or the model was changed live.
#[test]
fn a_model_is_the_same_whether_its_source_streams_it_or_not() {
    use lteflow::signals::{Etm, TestModel};

    let model = |name: &str| json!({ "model": { "type": "test_model_source", "model": name } });
    let changes = json!([{ "block": "model", "from": 13, "set": { "power_db": -3 } }]);
    let flowgraph = |blocks| json!({ "subframes": 25, "cell": { "n_prb": 15 }, "changes": changes, "blocks": blocks });
    let all_places = |grids: Vec<Grid>| grids.iter().map(places).collect::<Vec<_>>();
    let expected = all_places(grids(&flowgraph(model("3.2"))));
    assert!(all_places(grids(&flowgraph(mapped(model("3.2"), json!({}))))) == expected);

    let (sender, changed) = std::sync::mpsc::channel();
    let graph = load(&flowgraph(mapped(model("1.1"), json!({})))).unwrap();
    let take = move |grid: &Grid| sender.send(grid.clone()).map_err(|_| lteflow::Error::failed("no reader"));
    let (fg, job) = graph.build_grid(None, take).unwrap();
    job.control().set("model", |model: TestModel| model.model(Etm::Tm3_2)).unwrap();
    job.finish(lteflow::quiet_runtime(1).run(fg)).unwrap();
    assert!(all_places(changed.iter().collect()) == expected);
}
