//! A signal of your own, in a copy of the `lteflow` command that knows it as `sweep_source`.
//!
//! Try `cargo run --example own_signal -- blocks sweep_source`.

use lteflow::{Cell, Complex32, Elements, Link, Signal, SignalSettings, Subframe};

lteflow::signal_settings! {
    /// One PRB of tones, which moves up by a PRB in every subframe.
    struct Sweep {
        /// The symbol that it is in.
        symbol: usize = 2, range(0, 11);
    }
}

struct SweepSignal {
    symbol: usize,
    n_prb: usize,
}

impl SignalSettings for Sweep {
    const TYPE: &'static str = "sweep_source";
    const LINK: Link = Link::Downlink;

    fn build(&self, cell: &Cell) -> lteflow::Result<impl Signal> {
        Ok(SweepSignal { symbol: self.symbol, n_prb: cell.n_prb() })
    }
}

impl Signal for SweepSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        out.put(0, self.symbol, 12 * (t.in_cycle() % self.n_prb), 1, [Complex32::ONE; 12]);
    }
}

fn main() -> std::process::ExitCode {
    lteflow::cli::main(lteflow::graph::Registry::default().with_signal::<Sweep>())
}
