//! The simulated radios of tests/outside/radios. Each run loads one module, and no other.

use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use serde_json::{Value, json};

use crate::support::driver::{compile, with_modules};
use crate::support::*;

/// A make of radio, with its options, as in "hackrf,unplug=1000".
#[derive(Clone, Copy)]
pub(super) struct Make<'a>(pub(super) &'a str);

impl Make<'_> {
    fn name(&self) -> &str {
        self.0.split(',').next().unwrap()
    }

    pub(super) fn device(&self) -> String {
        let driver = match self.name() {
            "b210" | "n210" => "uhd",
            "x310" => "uhd,master_clock_rate=184.32e6",
            "pluto" => "plutosdr",
            own => own,
        };
        format!("driver={driver}")
    }

    pub(super) fn start(&self, folder: &Folder, arguments: &str) -> Child {
        let modules = match self.name() {
            "hackrf" => stand_in("hackrf", "libHackRFSupport.so", "libhackrf.so.0"),
            "bladerf" => stand_in("bladerf", "libbladeRFSupport.so", "libbladeRF.so.2"),
            "rtlsdr" => stand_in("rtlsdr", "librtlsdrSupport.so", "librtlsdr.so.0"),
            _ => compile("radios/personalities.cpp", "personalities/modules/personalities.so", |_| {}),
        };
        let mut command = folder.command(arguments);
        with_modules(&mut command, &modules).env("LD_LIBRARY_PATH", modules.with_file_name("lib"));
        command.env("LTEFLOW_RADIO", format!("make={}", self.0)).spawn().unwrap()
    }

    pub(super) fn run(&self, folder: &Folder, arguments: &str) -> Outcome {
        Outcome::of(self.start(folder, arguments))
    }

    pub(super) fn sink(&self, input: &str) -> Value {
        json!({ "type": "sdr_sink", "inputs": [input], "device": self.device(), "frequency": 806e6, "gain": 20 })
    }

    pub(super) fn source(&self, sample_rate: f64) -> Value {
        json!({ "type": "sdr_source", "device": self.device(), "frequency": 806e6, "sample_rate": sample_rate })
    }
}

/// A folder with only the system's module, beside one with the stand-in for its vendor's library.
fn stand_in(make: &str, module: &str, library: &str) -> PathBuf {
    let library = compile(&format!("radios/{make}.cpp"), &format!("{make}/lib/{library}"), |compiler| {
        let output = |command: &mut Command| String::from_utf8(command.output().unwrap().stdout).unwrap();
        let system = output(Command::new("pkg-config").args(["--variable=libdir", "SoapySDR"]));
        let real = Path::new(system.trim()).join("SoapySDR/modules0.8").join(module);
        assert!(real.exists(), "{} is missing: install the packages of .ci/radio-packages.txt", real.display());
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("soapy").join(make);
        std::fs::create_dir_all(folder.join("modules")).unwrap();
        let _ = std::os::unix::fs::symlink(&real, folder.join("modules").join(module));
        // The module does not load unless every function that it names exists. Those that the stand-in lacks abort.
        let needed = output(Command::new("nm").args(["-Duj"]).arg(real));
        let needed = needed.lines().filter(|name| name.starts_with(&format!("{make}_")));
        let stub = |name| format!("extern \"C\" __attribute__((weak)) void {name}() {{ __builtin_abort(); }}\n");
        std::fs::write(folder.join("missing.cpp"), needed.map(stub).collect::<String>()).unwrap();
        compiler.arg(folder.join("missing.cpp")).arg(format!("-Wl,-soname,{library}"));
    });
    library.with_file_name("modules")
}
