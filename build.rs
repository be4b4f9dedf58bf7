//! Lists the flowgraphs and the signals, so that a new one is built into the program with no further step.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    fs::write(out.join("flowgraphs.rs"), flowgraphs()?)?;
    fs::write(out.join("signals.rs"), signals()?)
}

/// (name, text) of each file in `flowgraphs/`.
fn flowgraphs() -> io::Result<String> {
    println!("cargo::rerun-if-changed=flowgraphs");
    let mut paths = fs::read_dir("flowgraphs")?
        .map(|entry| std::path::absolute(entry?.path()))
        .collect::<io::Result<Vec<PathBuf>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "toml"));
    paths.sort_by(|a, b| a.file_stem().cmp(&b.file_stem()));
    let entries: String = paths
        .iter()
        .map(|path| format!("({:?}, include_str!({path:?})),", path.file_stem().unwrap_or_default()))
        .collect();
    Ok(format!("&[{entries}]"))
}

/// The contents of `lteflow::signals`: each module of `phy` with an `impl SignalSettings for`, and a list of those types.
fn signals() -> io::Result<String> {
    println!("cargo::rerun-if-changed=src/phy");
    let mut found = Vec::new();
    find_signals(Path::new("src/phy"), "crate::phy", &mut found)?;
    found.sort();
    let mut exports: Vec<String> = found.iter().map(|(module, _)| format!("pub use {module}::*;\n")).collect();
    exports.dedup();
    let visits: String = found.iter().map(|(_, name)| format!("visitor.visit::<{name}>();")).collect();
    Ok(format!("{}pub(crate) fn visit_all(visitor: &mut impl Visitor) {{ {visits} }}", exports.concat()))
}

/// Adds (module, type) for each signal in a file or a folder.
fn find_signals(path: &Path, module: &str, found: &mut Vec<(String, String)>) -> io::Result<()> {
    if path.is_dir() {
        for entry in fs::read_dir(path)? {
            let path = entry?.path();
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            find_signals(&path, &if name == "mod" { module.into() } else { format!("{module}::{name}") }, found)?;
        }
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let text = fs::read_to_string(path)?;
        let names = text.lines().filter_map(|line| line.strip_prefix("impl SignalSettings for ")?.strip_suffix(" {"));
        found.extend(names.map(|name| (module.into(), name.into())));
    }
    Ok(())
}
