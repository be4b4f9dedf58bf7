//! The SoapySDR driver of tests/outside/driver.cpp. The benchmarks use it too.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, PoisonError};

/// Lets the SoapySDR in a program find this driver and no other.
pub(crate) fn with_test_driver(command: &mut Command) -> &mut Command {
    with_modules(command, &compile("driver.cpp", "test/modules/liblteflow_test.so", |compiler| _ = compiler.arg("-O3")))
}

/// Lets the SoapySDR in a program find only the modules in this folder, since some real ones search the network.
pub(crate) fn with_modules<'a>(command: &'a mut Command, modules: &Path) -> &'a mut Command {
    let empty = modules.with_file_name("empty");
    std::fs::create_dir_all(&empty).unwrap();
    command.env("SOAPY_SDR_ROOT", empty).env("SOAPY_SDR_PLUGIN_PATH", modules)
}

/// Makes a shared library of a file in tests/outside, unless it is up to date, and gives the library's folder.
pub(crate) fn compile(source: &str, library: &str, prepare: impl FnOnce(&mut Command)) -> PathBuf {
    static COMPILER: Mutex<()> = Mutex::new(());
    let _only_one = COMPILER.lock().unwrap_or_else(PoisonError::into_inner);
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/outside").join(source);
    let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join("soapy");
    let (draft, library) = (root.join(std::process::id().to_string()), root.join(library));
    let folder = library.parent().unwrap();
    std::fs::create_dir_all(folder).unwrap();
    let modified = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
    if modified(&library) <= modified(&source).max(modified(&source.with_file_name("bench.hpp"))) {
        let mut compiler = Command::new("c++");
        prepare(compiler.arg(source).args("-std=c++17 -O1 -Wall -Wextra -Werror -shared -fPIC".split(' ')));
        assert!(compiler.args(["-lSoapySDR", "-o"]).arg(&draft).status().unwrap().success());
        // Another process may be loading it.
        std::fs::rename(draft, &library).unwrap();
    }
    folder.to_owned()
}
