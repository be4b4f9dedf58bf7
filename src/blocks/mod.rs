//! The FutureSDR blocks, and their settings.
//!
//! Each is a thin wrapper that moves results through streams. Output never depends on buffer sizes,
//! chunking or threads, and nothing relies on stream tags. FutureSDR's `connect!` names the crate
//! `futuresdr`, so to use it, depend on `futuresdr = { version = "=0.0.40", default-features = false }`.
//!
//! ```
//! use futuresdr::blocks::VectorSink;
//! use futuresdr::prelude::{Flowgraph, connect};
//! use lteflow::blocks::{MapperSettings, Modulator, ModulatorSettings, ReMapper, SignalSource};
//! use lteflow::signals::{Crs, Prs};
//! use lteflow::{Cell, Complex32, SignalSettings, Span};
//!
//! let (cell, span) = (Cell::default(), Span::subframes(10));
//! let crs = SignalSource::new(Crs::default().on(&cell)?, span);
//! let prs = SignalSource::new(Prs::default().on(&cell)?, span);
//! let mapper = ReMapper::new(&MapperSettings::default(), &[&crs, &prs])?;
//! let ofdm = Modulator::new(&ModulatorSettings::default(), mapper.format())?;
//! let sink = VectorSink::<Complex32>::new(0);
//!
//! let mut fg = Flowgraph::new();
//! connect!(fg, crs > inputs[0].mapper; prs > inputs[1].mapper.outputs[0] > ofdm > sink);
//! let fg = lteflow::quiet_runtime(1).run(fg)?;
//! assert_eq!(sink.get(&fg)?.items().len(), 10 * 1920);
//! # Ok::<(), anyhow::Error>(())
//! ```

mod add;
mod awgn;
pub(crate) mod chain;
mod channel;
mod company;
mod demodulator;
mod drain;
#[cfg(any(feature = "soapy", feature = "zmq"))]
mod feeder;
mod file_sink;
mod file_source;
mod filter;
pub(crate) mod guard;
mod mapper;
mod modulator;
pub(crate) mod pace;
mod pmt;
mod prs_receiver;
mod qam_source;
mod relay;
pub(crate) mod renderer;
mod reports;
mod rss_detector;
#[cfg(not(target_arch = "wasm32"))]
pub(crate) mod runtime;
#[cfg(not(target_arch = "wasm32"))]
mod scheduler;
#[cfg(feature = "soapy")]
mod sdr_sink;
mod signal_source;
pub(crate) mod stage;
pub(crate) mod tee;
mod wrap;
mod zeros;
#[cfg(feature = "zmq")]
mod zmq_sink;

pub use self::add::Add;
pub use self::awgn::Awgn;
pub use self::channel::Channel;
pub(crate) use self::company::Seats;
pub use self::demodulator::Demodulator;
pub(crate) use self::drain::Drain;
#[cfg(any(feature = "soapy", feature = "zmq"))]
pub use self::feeder::Transmission;
pub use self::file_sink::{FileSink, Recording, SinkSummary};
pub use self::file_source::FileSource;
pub use self::filter::Filter;
pub use self::mapper::ReMapper;
pub(crate) use self::mapper::Tap;
pub use self::modulator::Modulator;
pub use self::prs_receiver::PrsReceiver;
pub use self::qam_source::QamSource;
pub(crate) use self::relay::Relay;
pub use self::reports::Reports;
pub use self::rss_detector::RssDetector;
#[cfg(not(target_arch = "wasm32"))]
pub use self::scheduler::ChainScheduler;
#[cfg(feature = "soapy")]
pub use self::sdr_sink::SdrSink;
pub use self::signal_source::SignalSource;
pub(crate) use self::wrap::Wrap;
#[cfg(feature = "zmq")]
pub use self::zmq_sink::ZmqSink;
pub use crate::air::RadioCounts;
pub use crate::air::settings::{PerChannel, SdrSinkSettings, ZmqPattern, ZmqSinkSettings};
pub use crate::monitor::Monitor;
pub use crate::phy::channel::noise::AwgnSettings;
pub use crate::phy::channel::{ChannelSettings, FadingProfile};
pub use crate::phy::demodulator::DemodulatorSettings;
pub use crate::phy::filter::design::ResamplerSettings;
pub use crate::phy::mapper::{DataEntry, MapperSettings};
pub use crate::phy::ofdm::ModulatorSettings;
pub use crate::phy::positioning::{PrsReceiverSettings, PrsReport};
pub use crate::phy::qam::{Modulation, QamSettings};
pub use crate::phy::resync::RssReport;
pub use crate::recording::dataset::FileSourceSettings;
pub use crate::recording::encoding::SampleFormat;
pub use crate::recording::target::FileSinkSettings;

/// What every kernel needs of FutureSDR. Its own prelude also brings an `Error` and a `Result`.
pub(crate) mod kernel {
    pub(crate) use futuresdr::runtime::dev::{
        BlockMeta, BufferReader, BufferWriter, CpuBufferReader, CpuBufferWriter, CpuSample, DefaultCpuReader,
        DefaultCpuWriter, Kernel, MessageOutputs, WorkIo,
    };
    pub(crate) use futuresdr::runtime::macros::Block;

    /// The least size of a buffer of samples. Smaller ones cost more in scheduling than they save in cache.
    pub(crate) const SAMPLE_BUFFER: usize = 1 << 14;

    /// An output with room for `buffer` items, to which the block writes up to `piece` at once.
    pub(crate) fn writer<T: CpuSample>(piece: usize, buffer: usize) -> DefaultCpuWriter<T> {
        let mut writer = DefaultCpuWriter::default();
        writer.set_min_items(piece);
        writer.set_min_buffer_size_in_items(buffer.max(piece));
        writer
    }

    /// Writes as many of `items` as there is room for, and says how many.
    pub(crate) fn send<T: CpuSample + Copy>(writer: &mut DefaultCpuWriter<T>, items: &[T]) -> usize {
        let room = writer.slice();
        let count = room.len().min(items.len());
        if count > 0 {
            room[..count].copy_from_slice(&items[..count]);
            writer.produce(count);
        }
        count
    }

    /// Throws away what waits in these inputs, and says whether there was any.
    pub(crate) fn discard<T: CpuSample>(inputs: &mut [DefaultCpuReader<T>]) -> bool {
        let mut had_any = false;
        for input in inputs {
            let count = input.slice().len();
            if count > 0 {
                input.consume(count);
                had_any = true;
            }
        }
        had_any
    }

    /// Whether an input has ended and nothing is left in it.
    pub(crate) fn is_exhausted(reader: &mut impl CpuBufferReader) -> bool {
        reader.finished() && reader.slice().is_empty()
    }
}
