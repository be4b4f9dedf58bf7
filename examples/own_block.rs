//! A block of your own, in a copy of the `lteflow` command that knows it as `quantiser`.
//!
//! Try `cargo run --example own_block -- blocks quantiser`, or put one behind a modulator:
//!
//! ```toml
//! [blocks.dac]
//! type = "quantiser"
//! bits = 6
//! inputs = ["ofdm"]
//! ```

use futuresdr::runtime::dev::prelude::*;
use lteflow::Waveform;
use lteflow::blocks::BlockSettings;
use lteflow::graph::Registry;

lteflow::settings! {
    /// Rounds I and Q as a converter of few bits does.
    struct QuantiserSettings {
        /// Bits of each, the sign included.
        bits: usize = 8, range(2, 16);
    }
}

#[derive(Block)]
struct Quantiser {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    full_scale: f32,
}

impl BlockSettings for QuantiserSettings {
    const TYPE: &'static str = "quantiser";
    type Block = Quantiser;

    fn build(&self, _: &Waveform) -> lteflow::Result<Quantiser> {
        let full_scale = ((1 << (self.bits - 1)) - 1) as f32;
        Ok(Quantiser { input: Default::default(), output: Default::default(), full_scale })
    }
}

impl Kernel for Quantiser {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        let (input, output) = (self.input.slice(), self.output.slice());
        let (count, waiting) = (input.len().min(output.len()), input.len());
        let round = |part: f32| (part.clamp(-1.0, 1.0) * self.full_scale).round() / self.full_scale;
        for (sample, out) in input.iter().zip(output) {
            *out = Complex32::new(round(sample.re), round(sample.im));
        }
        self.input.consume(count);
        self.output.produce(count);
        io.finished = self.input.finished() && count == waiting;
        Ok(())
    }
}

fn main() -> std::process::ExitCode {
    lteflow::cli::main(Registry::default().with_block::<QuantiserSettings>())
}
