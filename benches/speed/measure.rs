//! What a process costs, and the baseline.

use std::hint::black_box;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use lteflow::Complex32;
use rustix::time::{ClockId, clock_gettime};
use wait4::Wait4;

const ROUNDS: usize = 9;

#[derive(Clone, Copy)]
pub(crate) struct Cost {
    /// Seconds of all threads, in the program and in the kernel.
    pub(crate) cpu: f64,
    pub(crate) wall: f64,
    pub(crate) resident_bytes: u64,
}

pub(crate) fn cost(command: &mut Command) -> Result<Cost> {
    let start = Instant::now();
    let used = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?.wait4()?;
    ensure!(used.status.success(), "{command:?} failed");
    let cpu = (used.rusage.utime + used.rusage.stime).as_secs_f64();
    Ok(Cost { cpu, wall: start.elapsed().as_secs_f64(), resident_bytes: used.rusage.maxrss })
}

/// `lteflow run` on a flowgraph, in `folder`.
pub(crate) fn run(folder: &Path, flowgraph: &str, subframes: u64, threads: usize) -> Result<Cost> {
    std::fs::write(folder.join("bench.toml"), flowgraph)?;
    let arguments = format!("run bench.toml --subframes {subframes} --threads {threads}");
    cost(Command::new(env!("CARGO_BIN_EXE_lteflow")).current_dir(folder).args(arguments.split(' ')))
}

/// The median of several rounds. Each takes both sides of its ratio, so that a change of clock speed cancels.
pub(crate) fn median(round: impl FnMut() -> Result<f64>) -> Result<f64> {
    let mut results = std::iter::repeat_with(round).take(ROUNDS).collect::<Result<Vec<_>>>()?;
    results.sort_by(f64::total_cmp);
    Ok(results[ROUNDS / 2])
}

/// F: the CPU seconds of 14 inverse transforms of 2048 points, in place in one aligned buffer.
pub(crate) fn baseline() -> f64 {
    const SUBFRAMES: usize = 4000;
    #[repr(align(64))]
    struct Aligned([Complex32; 2048]);
    let now = || {
        let time = clock_gettime(ClockId::ThreadCPUTime);
        time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
    };
    let fft = rustfft::FftPlanner::new().plan_fft_inverse(2048);
    // Zeros stay zeros; other values would soon overflow.
    let [mut buffer, mut scratch] = [(); 2].map(|()| Box::new(Aligned([Complex32::ZERO; 2048])));
    let start = now();
    for _ in 0..14 * SUBFRAMES {
        fft.process_with_scratch(black_box(&mut buffer.0), &mut scratch.0);
    }
    (now() - start) / SUBFRAMES as f64
}
