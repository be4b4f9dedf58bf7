//! Programs, flowgraphs and recordings of earlier releases still work. See tests/releases/README.md.

mod interface;
mod samples;

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde::{Deserialize, Serialize};

use self::interface::Interface;
use self::samples::Digest;
use crate::support::{Folder, Outcome};

/// For each release: compiles its programs, and tests its commands.
macro_rules! releases {
    ($($release:ident),*) => {$(
        mod $release {
            #[allow(unused, deprecated, unreachable_pub, mismatched_lifetime_syntaxes, clippy::all)]
            mod programs {
                include!(concat!("../../releases/", stringify!($release), "/api.rs"));
                include!(concat!("../../releases/", stringify!($release), "/traits.rs"));
            }

            #[test]
            fn commands_keep_their_samples_flags_keys_and_fields() {
                super::check(stringify!($release));
            }
        }
    )*};
}

releases!(ab8a4e1);

/// What one command printed and wrote.
#[derive(Serialize, Deserialize)]
struct Behaviour {
    interface: Interface,
    /// By file name.
    samples: BTreeMap<String, Digest>,
}

fn folder_of(release: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/releases").join(release)
}

fn commands(release: &str) -> Vec<String> {
    let text = std::fs::read_to_string(folder_of(release).join("commands.txt")).unwrap();
    text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).map(Into::into).collect()
}

/// Runs a program in a fresh copy of the release's files.
fn observe(program: &str, release: &str, arguments: &str) -> Behaviour {
    let folder = Folder::new();
    for entry in folder_of(release).join("files").read_dir().unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), folder.path(entry.file_name().to_str().unwrap())).unwrap();
    }
    let given = folder.names();
    let outcome = Outcome::of(folder.program(program).args(arguments.split_whitespace()).spawn().unwrap());
    assert_eq!(outcome.code, Some(0), "lteflow {arguments}: {}", outcome.stderr);

    let (mut interface, mut samples) = (Interface::of_output(arguments, outcome.text()), BTreeMap::new());
    for name in folder.names().into_iter().filter(|name| !given.contains(name)) {
        let format = match name.rsplit_once('.').unwrap() {
            (_, "sigmf-meta") => {
                interface.add_metadata(&folder.json(&name));
                continue;
            }
            (stem, "sigmf-data") => {
                let metadata = folder.json(&format!("{stem}.sigmf-meta"));
                metadata["global"]["core:datatype"].as_str().unwrap().trim_end_matches("_le").to_owned()
            }
            (_, extension) => extension.to_owned(),
        };
        samples.insert(name.clone(), Digest::of(&folder.read(&name), &format));
    }
    Behaviour { interface, samples }
}

fn check(release: &str) {
    let file = GzDecoder::new(File::open(folder_of(release).join("expected.json.gz")).unwrap());
    let expected: BTreeMap<String, Behaviour> = serde_json::from_str(&std::io::read_to_string(file).unwrap()).unwrap();
    let mut breaks = Vec::new();
    for arguments in commands(release) {
        let (now, then) = (observe(env!("CARGO_BIN_EXE_lteflow"), release, &arguments), &expected[&arguments]);
        let changed_files = then.samples.iter().filter_map(|(name, then)| match now.samples.get(name) {
            Some(now) => now.difference(then).map(|difference| format!("{name}: {difference}")),
            None => Some(format!("{name} is not written")),
        });
        let all = now.interface.losses(&then.interface).into_iter().chain(changed_files);
        breaks.extend(all.map(|what| format!("lteflow {arguments}: {what}")));
    }
    assert!(breaks.is_empty(), "changed since {release}:\n{}", breaks.join("\n"));
}

#[test]
#[ignore = "writes the expected values of a release"]
fn record() {
    let [release, program] =
        ["LTEFLOW_RELEASE", "LTEFLOW_RELEASED_BINARY"].map(|name| std::env::var(name).expect(name));
    let observed = |arguments: String| (arguments.clone(), observe(&program, &release, &arguments));
    let all: BTreeMap<_, _> = commands(&release).into_iter().map(observed).collect();
    let mut file =
        GzEncoder::new(File::create(folder_of(&release).join("expected.json.gz")).unwrap(), Compression::best());
    serde_json::to_writer(&mut file, &all).unwrap();
    file.finish().unwrap();
}
