//! The SoapySDR driver of tests/outside/driver.cpp. The benchmarks use it too.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// Lets the SoapySDR in a program find this driver and no other, since real ones search the network.
pub(crate) fn with_test_driver(command: &mut Command) -> &mut Command {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    let folder = FOLDER.get_or_init(compile);
    command.env("SOAPY_SDR_ROOT", folder.join("empty")).env("SOAPY_SDR_PLUGIN_PATH", folder.join("modules"))
}

fn compile() -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("soapy");
    ["empty", "modules"].iter().for_each(|name| std::fs::create_dir_all(folder.join(name)).unwrap());
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/outside/driver.cpp");
    let (draft, module) = (folder.join(std::process::id().to_string()), folder.join("modules/liblteflow_test.so"));
    let modified = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
    if modified(&module) <= modified(&source) {
        let flags = "-std=c++17 -O3 -Wall -Wextra -Werror -shared -fPIC -lSoapySDR -o".split(' ');
        assert!(Command::new("c++").arg(source).args(flags).arg(&draft).status().unwrap().success());
        // Another process may be loading it.
        std::fs::rename(draft, module).unwrap();
    }
    folder
}
