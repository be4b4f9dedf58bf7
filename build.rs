//! Lists `flowgraphs/`, so that a new file there is built into the program with no further step.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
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
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("flowgraphs.rs"), format!("&[{entries}]"))
}
