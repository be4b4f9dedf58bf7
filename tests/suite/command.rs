//! The command line's contract: what goes where, in which shape, with which exit code.

use serde_json::{Value, json};

use crate::support::*;

/// The names of the shipped flowgraphs.
pub(crate) fn shipped() -> Vec<String> {
    let list = Folder::new().run("new").success();
    list.text().lines().skip(1).map_while(|line| line.split_whitespace().next()).map(str::to_owned).collect()
}

#[test]
fn every_shipped_flowgraph_says_what_it_is_for_and_passes_check_without_a_warning() {
    assert_eq!(shipped().len(), std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/flowgraphs")).unwrap().count());
    for name in shipped() {
        let folder = Folder::with_shipped(&name);
        assert!(folder.read("a.toml").starts_with(b"# "), "{name}");
        assert_eq!(folder.run("check a.toml").success().stderr, "", "{name}");
        assert_eq!(folder.names(), ["a.toml"], "{name}: check wrote something");
    }
}

#[test]
fn run_sums_up_in_words_or_in_json() {
    let folder = Folder::new();
    let run = folder.shell("lteflow new prs | lteflow run -").success();
    assert!(
        run.stdout.is_empty()
            && ["15.36 Msps", "prs.sigmf-data", "PAPR", "times real time"]
                .iter()
                .all(|words| run.stderr.contains(words)),
        "{run:?}"
    );
    let summary = folder.run("run prs.sigmf-meta --json --subframes 10 --threads 2").success().json();
    assert_eq!([&summary["subframes"], &summary["threads"], &summary["sinks"]["out"]["samples"]], [10, 2, 153_600]);
    assert_eq!(summary["reports"], json!({}));
    folder.run("run prs.sigmf-meta --json --set blocks.out.path=-").ends(2, "`--json`");
}

#[test]
fn a_silent_source_is_warned_of_with_its_first_subframe() {
    let run = Folder::with_shipped("prs").run("run a.toml --subframes 10 --set blocks.prs.config_index=37");
    run.ends(
        0,
        "warning: `prs` sends nothing in the 10 subframes from SFN 0, subframe 0; it first would at SFN 3, subframe 7",
    );
}

#[test]
fn check_shows_when_each_signal_is_sent() {
    let check = Folder::with_shipped("prs").run("check a.toml --set blocks.prs.muting=1100").success();
    assert!(
        check.text().contains("0-1, 160-161 of every 640") && check.text().contains("0, 5 of every 10"),
        "{}",
        check.text()
    );
}

#[test]
fn an_error_shows_file_line_value_and_range() {
    let folder = Folder::new();
    folder.write("p.toml", "[cell]\nn_prb = 50\n\n[blocks.prs]\ntype = 'prs_source'\nprb_count = 75\n");
    let expected = "error: `prb_count` is 75, but the cell has only 50 PRBs\n --> p.toml:6:13\n  |\n6 | prb_count = 75\n  |             ^^ 1 to 50\n";
    for command in ["check", "run", "grid"] {
        folder.run(&format!("{command} p.toml")).ends(2, expected);
    }
}

#[test]
fn bad_calls_end_with_code_2() {
    let folder = Folder::with_shipped("prs");
    for (arguments, words) in [
        ("run missing.toml", "cannot read `missing.toml`"),
        ("run a.toml --threads 0", "--threads"),
        ("run a.toml --set cell.id", "KEY=VALUE"),
        ("run a.toml --set cell.idd=1", "did you mean `id`?"),
        ("grid a.toml --sfn 1024", "--sfn"),
        ("grid a.toml --block ofdm", "no signal or mapper `ofdm`"),
        ("grid a.toml --prbs 0-50", "last PRB is 49"),
        ("grid a.toml --count 321 -o x.png", "at most 320"),
        ("grid a.toml -o ./a.toml", "would write over"),
        ("new pr", "did you mean `prs`?"),
        ("blocks prs_sorce", "did you mean `prs_source`?"),
    ] {
        folder.run(arguments).ends(2, words);
    }
    assert_eq!(folder.names(), ["a.toml"]);
}

#[test]
fn grid_prints_a_json_line_for_each_subframe_even_an_empty_one() {
    let run = Folder::with_shipped("prs").run("grid a.toml --block prs --sfn 1023 --subframe 9 --count 2").success();
    let lines: Vec<Value> = run.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(lines[0], json!({ "sfn": 1023, "subframe": 9, "re": [], "reserved": [] }));
    let printed: Vec<(usize, usize, usize, f32, f32)> = serde_json::from_value(lines[1]["re"].clone()).unwrap();
    let expected = sent("prs_source", &json!({ "id": 301, "n_prb": 50 }), &json!({}), 0);
    assert!(printed.into_iter().eq(expected.iter().map(|(&(port, l, k), value)| (port, l, k, value.re, value.im))));
    assert_eq!((lines.len(), &lines[1]["sfn"]), (2, &json!(0)));
}

#[test]
fn grid_shows_one_port_or_some_prbs() {
    let csv = Folder::with_shipped("prs").run("grid a.toml --format csv --subframe 1 --port 6 --prbs 3-4").success();
    let rows: Vec<Vec<&str>> = csv.text().lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        (rows.len(), &rows[0][..]),
        (1 + 2 * 16, &["sfn", "subframe", "port", "l", "k", "re", "im", "signal"][..])
    );
    assert!(
        rows[1..].iter().all(|row| row[2] == "6" && (36..60).contains(&row[4].parse().unwrap()) && row[7] == "prs"),
        "{rows:?}"
    );
}

#[test]
fn grid_draws_each_signal_in_its_colour_with_a_legend() {
    let folder = Folder::with_shipped("prs");
    folder.run("grid a.toml -o a.svg").success();
    let svg = String::from_utf8(folder.read("a.svg")).unwrap();
    assert!(
        [">CRS<", ">PRS<", "port 6", ">PRB<", ">Symbol of SFN 0, subframe 0<"].iter().all(|words| svg.contains(words)),
        "{svg}"
    );
    let png = folder.run("grid a.toml --format png --subframe 1").success().stdout;
    let picture = resvg::tiny_skia::Pixmap::decode_png(&png).unwrap();
    let area = |colour: [u8; 3]| {
        picture.pixels().iter().filter(|pixel| [pixel.red(), pixel.green(), pixel.blue()] == colour).count() as f64
    };
    // A PRB has 16 elements of PRS and 8 of CRS.
    let ratio = area([0xd5, 0x5e, 0x00]) / area([0x00, 0x72, 0xb2]);
    assert!((ratio - 2.0).abs() < 0.1, "{ratio}");
}

#[test]
fn a_users_text_stays_text() {
    let name = "=<script>\"a\",\n&\u{1b}[2J";
    let folder = Folder::with(&json!({ "blocks": { name: { "type": "crs_source" } } }));
    let svg = folder.run("grid a.toml --format svg").success();
    assert!(svg.text().contains(r#"CRS (=&lt;script&gt;"a",\n&amp;\u{1b}[2J)"#), "{}", svg.text());
    let csv = folder.run("grid a.toml --format csv").success();
    assert!(
        csv.text().lines().skip(1).all(|row| row.ends_with(r#","'=<script>""a"",\n&\u{1b}[2J""#)),
        "{}",
        csv.text()
    );
    assert!(!folder.run("check a.toml").success().text().contains('\u{1b}'));
}

#[test]
fn reference_schema_and_completions_come_from_the_registry() {
    let folder = Folder::new();
    let (list, schema) = (folder.run("blocks").success(), folder.run("schema").success().json());
    for kind in lteflow::graph::Registry::default().types() {
        assert!(list.text().contains(kind.name()));
        let entry = folder.run(&format!("blocks {}", kind.name())).success();
        for key in kind.keys() {
            assert!(
                entry.text().contains(key.name())
                    && schema["definitions"][kind.name()]["properties"][key.name()].is_object(),
                "{key:?}"
            );
        }
    }
    assert_eq!(schema["definitions"]["prs_source"]["properties"]["duration"]["maximum"], 160);
    assert!(folder.run("completions bash").success().text().contains("--subframes"));
}
