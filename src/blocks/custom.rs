//! Blocks of a user's own, for flowgraph files.

use futuresdr::runtime::__private::KernelInterface;

use crate::error::Result;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::Kernel;
use crate::settings::Settings;

/// The settings of a FutureSDR block from samples to samples, declared with [`settings!`](crate::settings!).
///
/// [`Registry::with_block`](crate::graph::Registry::with_block) makes it a `type` of flowgraph files, which get
/// one such block for each antenna.
///
/// ```
/// use futuresdr::blocks::Head;
/// use lteflow::graph::{Loader, Registry};
/// use lteflow::{Complex32, Waveform, blocks::BlockSettings};
///
/// lteflow::settings! {
///     /// Passes the first samples, and then ends.
///     pub struct First {
///         /// How many.
///         samples: u64 = 1;
///     }
/// }
///
/// impl BlockSettings for First {
///     const TYPE: &'static str = "head";
///     type Block = Head<Complex32>;
///
///     fn build(&self, _: &Waveform) -> lteflow::Result<Self::Block> {
///         Ok(Head::new(self.samples))
///     }
/// }
///
/// let graph = Loader::new(Registry::default().with_block::<First>()).parse(
///     r#"
///     [blocks]
///     qam = { type = "qam_source" }
///     ofdm = { type = "ofdm_modulator", inputs = ["qam"] }
///     head = { type = "head", samples = 100, inputs = ["ofdm"] }
///     out = { type = "file_sink", path = "/dev/null", inputs = ["head"] }
///     "#,
/// )?;
/// assert_eq!(graph.run_to_end()?.sinks["out"].samples, 100);
/// # Ok::<(), lteflow::Error>(())
/// ```
pub trait BlockSettings: Settings {
    /// Its `type` in a flowgraph file.
    const TYPE: &'static str;

    /// The block, made with `#[derive(Block)]`. It has the `Complex32` stream ports `input` and `output`.
    type Block: Kernel + KernelInterface + 'static;

    /// Checks the settings against the input, and makes the block. Loading a flowgraph calls it too, as a check.
    fn build(&self, input: &Waveform) -> Result<Self::Block>;

    /// The sample rate of its output. The default is that of its input.
    fn output_rate(&self, input_rate: f64) -> f64 {
        input_rate
    }
}
