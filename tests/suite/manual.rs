//! The manual is true: its commands and flowgraphs run, its links lead somewhere, and its reference is current.
#![cfg(unix)]

use std::path::{Path, PathBuf};

use crate::support::*;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The path and the text of each page.
fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let docs = root().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = docs
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([root().join("README.md")]);
    pages.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
}

#[test]
fn its_commands_and_flowgraphs_run() {
    let mut ran = 0;
    for (path, text) in pages() {
        let folder = Folder::new();
        for (language, code) in text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()) {
            let commands: Vec<&str> = match language {
                "sh" => code.lines().filter(|line| line.starts_with("lteflow ")).collect(),
                // A page may show a few blocks only; a whole flowgraph has a length.
                "toml" if code.lines().any(|line| line.starts_with("subframes")) => {
                    folder.write("shown.toml", code);
                    vec!["lteflow run shown.toml"]
                }
                _ => continue,
            };
            for command in commands {
                let outcome = folder.shell(command);
                assert_eq!(outcome.code, Some(0), "{}: {command}\n{}", path.display(), outcome.stderr);
                ran += 1;
            }
        }
    }
    assert!(ran > 10, "only {ran} commands were found");
}

#[test]
fn its_links_lead_to_files_and_headings_that_exist() {
    for (path, text) in pages() {
        for target in
            text.split("](").skip(1).filter_map(|rest| rest.split(')').next()).filter(|target| !target.contains("://"))
        {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let is_heading = |line: &str| {
                line.starts_with('#')
                    && line.trim_start_matches(['#', ' ']).replace(['`', ','], "").replace(' ', "-").to_lowercase()
                        == anchor
            };
            assert!(
                file.exists() && (anchor.is_empty() || std::fs::read_to_string(file).unwrap().lines().any(is_heading)),
                "{}: {target}",
                path.display()
            );
        }
    }
}

#[test]
fn the_block_reference_is_current() {
    let made = Folder::new().run("blocks --markdown").success();
    assert!(
        made.stdout == std::fs::read(root().join("docs/blocks.md")).unwrap(),
        "run `lteflow blocks --markdown > docs/blocks.md`"
    );
}
