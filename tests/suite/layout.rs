//! The direction of imports in `src/`, as `docs/architecture.md` gives it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::Path;

/// A top-level module imports only from the rows before its own.
const ROWS: &[&[&str]] = &[
    &["error", "lock", "order", "text"],
    &["monitor", "settings"],
    &["dsp", "procedures"],
    &["coding"],
    &["rrc"],
    &["phy"],
    &["signals"],
    &["propagation"],
    &["rx"],
    &["chain", "io"],
    &["runtime"],
    &["blocks"],
    &["graph"],
    &["analysis"],
    &["picture"],
    &["cli", "web"],
    &["python"],
];

/// A module's path below the crate's root.
type Module = Vec<String>;

/// The code of each module, without comments and unit tests.
fn read_modules(folder: &Path, parent: &[String], modules: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let is_parent = matches!(name.as_str(), "mod" | "lib");
        let module: Module = parent.iter().cloned().chain((!is_parent).then_some(name)).collect();
        if path.is_dir() {
            read_modules(&path, &module, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") && module != ["main"] {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            modules.insert(module, code.filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join("\n"));
        }
    }
}

/// Adds the paths of the tree at the start of `text`, such as `a::{b, c::d}`, and gives the text after it.
fn read_tree<'a>(text: &'a str, prefix: &[String], paths: &mut Vec<Module>) -> &'a str {
    let text = text.trim_start();
    if let Some(mut rest) = text.strip_prefix('{') {
        while !rest.trim_start().starts_with('}') {
            rest = read_tree(rest, prefix, paths);
            rest = rest[rest.find([',', '}']).unwrap()..].trim_start_matches(',');
        }
        return &rest.trim_start()[1..];
    }
    let (name, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
    let mut path = prefix.to_vec();
    match name {
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" | "" => {}
        _ => path.push(name.into()),
    }
    match rest.strip_prefix("::") {
        Some(rest) => read_tree(rest, &path, paths),
        None => {
            // Exported macros live at the root, wherever they are written.
            paths.extend((!rest.starts_with('!') || path.len() > 1).then_some(path));
            rest
        }
    }
}

/// The other files that each file names.
fn imports() -> BTreeMap<Module, BTreeSet<Module>> {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut modules);
    let of_module = |module: &Module, code: &str| {
        let children = modules.keys().filter(|other| other.len() == module.len() + 1 && other.starts_with(module));
        let roots = ["crate", "super", "self"].into_iter().chain(children.map(|child| child[module.len()].as_str()));
        let mut paths = Vec::new();
        for (at, _) in roots.flat_map(|root| code.match_indices(&format!("{root}::")).collect::<Vec<_>>()) {
            if !code[..at].ends_with(|c: char| c.is_alphanumeric() || "_:$".contains(c)) {
                read_tree(&code[at..], module, &mut paths);
            }
        }
        let file =
            |path: &Module| (0..=path.len()).rev().map(|len| path[..len].to_vec()).find(|m| modules.contains_key(m));
        paths.iter().filter_map(file).filter(|file| file != module).collect()
    };
    modules.iter().map(|(module, code)| (module.clone(), of_module(module, code))).collect()
}

#[test]
fn folders_import_only_from_rows_before_their_own() {
    let row = |module: &Module| match module.first() {
        Some(top) => {
            ROWS.iter().position(|row| row.contains(&top.as_str())).unwrap_or_else(|| panic!("{top} has no row"))
        }
        None => ROWS.len(),
    };
    let imports = imports();
    let edges: Vec<_> = imports.iter().flat_map(|(from, all)| all.iter().map(move |to| (from, to))).collect();
    assert!(edges.len() > 1000, "only {} imports were found", edges.len());
    let upward = edges.iter().filter(|(from, to)| from.first() != to.first() && row(to) >= row(from));
    let upward: Vec<_> = upward.map(|(from, to)| format!("{} -> crate::{}", from.join("::"), to.join("::"))).collect();
    assert!(upward.is_empty(), "{}", upward.join("\n"));
}

#[test]
fn no_file_imports_itself_through_others() {
    let imports = imports();
    let circle_through = |start: &Module| {
        let (mut ways, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
        while let Some(way) = ways.pop_front() {
            let next = &imports[way[way.len() - 1]];
            if next.contains(start) {
                return Some(way.iter().map(|module| module.join("::")).collect::<Vec<_>>().join(" -> "));
            }
            ways.extend(next.iter().filter(|&module| seen.insert(module)).map(|module| [&way[..], &[module]].concat()));
        }
        None
    };
    let circles: Vec<_> = imports.keys().filter_map(circle_through).collect();
    assert!(circles.is_empty(), "{}", circles.join("\n"));
}

#[test]
fn only_the_runtime_and_what_builds_on_it_name_futuresdr() {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut modules);
    let users: BTreeSet<_> =
        modules.iter().filter(|(_, code)| code.contains("futuresdr::")).map(|(m, _)| m[0].as_str()).collect();
    assert!(users.is_subset(&["runtime", "blocks", "graph", "cli", "web"].into()), "{users:?}");
    assert!(users.contains("runtime"));
}
