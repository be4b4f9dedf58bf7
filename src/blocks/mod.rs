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

mod channel;
mod custom;
mod receivers;
mod sinks;
mod sources;
mod transmit;

pub use self::channel::add::Add;
pub use self::channel::amplifier::Amplifier;
pub use self::channel::awgn::Awgn;
pub use self::channel::impairments::Impairments;
pub use self::channel::propagation::Channel;
pub use self::custom::BlockSettings;
pub use self::receivers::demodulator::Demodulator;
pub use self::receivers::prs::PrsReceiver;
pub use self::receivers::rss::RssDetector;
pub use self::receivers::wus::WusDetector;
pub use self::sinks::file::{FileSink, Recording};
#[cfg(feature = "soapy")]
pub use self::sinks::sdr::SdrSink;
#[cfg(feature = "zmq")]
pub use self::sinks::zmq::ZmqSink;
pub use self::sources::file::FileSource;
pub(crate) use self::sources::prach::PrachPlan;
pub use self::sources::prach::PrachSource;
pub use self::sources::qam::QamSource;
#[cfg(feature = "soapy")]
pub use self::sources::sdr::{Reception, SdrSource};
pub use self::sources::signal::SignalSource;
pub use self::transmit::chain::ChainPorts;
pub use self::transmit::connect::MapperPorts;
pub use self::transmit::crest_reducer::CrestReducer;
pub use self::transmit::filter::Filter;
pub use self::transmit::mapper::ReMapper;
pub(crate) use self::transmit::mapper::Tap;
pub use self::transmit::modulator::Modulator;
pub use crate::io::recording::dataset::FileSourceSettings;
pub use crate::io::recording::encoding::SampleFormat;
pub use crate::io::recording::target::FileSinkSettings;
pub use crate::io::settings::{PerChannel, SdrSinkSettings, SdrSourceSettings, ZmqPattern, ZmqSinkSettings};
pub use crate::io::summary::{RadioCounts, SinkSummary, SourceSummary};
pub use crate::monitor::Monitor;
pub use crate::phy::crest::CrestReducerSettings;
pub use crate::phy::filter::ResamplerSettings;
pub use crate::phy::mapper::{DataEntry, MapperSettings};
pub use crate::phy::modulation::Modulation;
pub use crate::phy::ofdm::demodulator::DemodulatorSettings;
pub use crate::phy::ofdm::modulator::ModulatorSettings;
pub use crate::phy::qam::QamSettings;
pub use crate::phy::uplink::prach::PrachSettings;
pub use crate::phy::uplink::prach::shifts::RestrictedSet;
pub use crate::propagation::amplifier::AmplifierSettings;
pub use crate::propagation::impairments::ImpairmentsSettings;
pub use crate::propagation::noise::AwgnSettings;
pub use crate::propagation::{ChannelSettings, FadingProfile};
pub use crate::runtime::reports::Reports;
#[cfg(not(target_arch = "wasm32"))]
pub use crate::runtime::scheduler::ChainScheduler;
#[cfg(any(feature = "soapy", feature = "zmq"))]
pub use crate::runtime::sink_worker::Transmission;
pub use crate::rx::bursts::rss::{RssDetectorSettings, RssReport};
pub use crate::rx::bursts::wus::{WusDetectorSettings, WusReport};
pub use crate::rx::prs::{PrsReceiverSettings, PrsReport};
