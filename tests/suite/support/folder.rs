//! An empty folder to run the command in.

use std::io::Read;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

pub(crate) struct Folder(tempfile::TempDir);

/// How a run of the command ended.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: Vec<u8>,
    pub(crate) stderr: String,
}

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with this flowgraph as `a.toml`.
    pub(crate) fn with(flowgraph: &Value) -> Self {
        let folder = Self::new();
        folder.write("a.toml", super::toml(flowgraph));
        folder
    }

    /// A folder with a shipped flowgraph as `a.toml`.
    pub(crate) fn with_shipped(name: &str) -> Self {
        let folder = Self::new();
        folder.write("a.toml", folder.run(&format!("new {name}")).success().stdout);
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub(crate) fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// The names of its files, sorted.
    pub(crate) fn names(&self) -> Vec<String> {
        let mut names: Vec<_> =
            self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `lteflow` with these arguments, which are parted by spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_lteflow"));
        command.args(arguments.split_whitespace());
        command
    }

    /// Any program, set up to run here.
    pub(crate) fn program(&self, name: &str) -> Command {
        let mut command = Command::new(name);
        command.current_dir(self.0.path()).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(self.command(arguments).spawn().unwrap())
    }

    /// A line of shell, in which `lteflow` is the command under test.
    pub(crate) fn shell(&self, line: &str) -> Outcome {
        let program = std::path::Path::new(env!("CARGO_BIN_EXE_lteflow"));
        let path = format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
        Outcome::of(self.program("sh").args(["-ec", line]).env("PATH", path).spawn().unwrap())
    }
}

/// Polls until something holds. The limit is generous: it is there to turn a hang into a failure.
pub(crate) fn wait_until(mut holds: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !holds() {
        if start.elapsed() > Duration::from_secs(120) {
            return false;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    true
}

impl Outcome {
    /// Waits for a process, and ends it if it hangs.
    pub(crate) fn of(mut child: Child) -> Self {
        fn gather(pipe: Option<impl Read + Send + 'static>) -> std::thread::JoinHandle<Vec<u8>> {
            std::thread::spawn(move || {
                let mut bytes = Vec::new();
                pipe.map(|mut pipe| pipe.read_to_end(&mut bytes).unwrap());
                bytes
            })
        }
        let (stdout, stderr) = (gather(child.stdout.take()), gather(child.stderr.take()));
        if !wait_until(|| child.try_wait().unwrap().is_some()) {
            child.kill().unwrap();
            panic!("it hangs");
        }
        let stderr = String::from_utf8_lossy(&stderr.join().unwrap()).into_owned();
        assert!(!stderr.contains("panicked"), "{stderr}");
        Self { code: child.wait().unwrap().code(), stdout: stdout.join().unwrap(), stderr }
    }

    /// Sends a process Ctrl-C, and waits for it.
    #[cfg(unix)]
    pub(crate) fn of_interrupted(child: Child) -> Self {
        use rustix::process::{Pid, Signal, kill_process};
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        Self::of(child)
    }

    #[track_caller]
    pub(crate) fn success(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// It must have ended with this code, and said these words.
    #[track_caller]
    pub(crate) fn ends(&self, code: i32, words: &str) {
        assert!(
            self.code == Some(code) && self.stderr.contains(words),
            "expected code {code} and {words:?}, got {:?} and {}",
            self.code,
            self.stderr
        );
    }

    pub(crate) fn text(&self) -> &str {
        std::str::from_utf8(&self.stdout).unwrap()
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_slice(&self.stdout).unwrap()
    }
}
