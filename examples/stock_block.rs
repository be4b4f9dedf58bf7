//! A stock FutureSDR block inside a chain: `Apply` makes each element's I larger than its Q.

use futuresdr::blocks::Apply;
use futuresdr::prelude::{Flowgraph, connect};
use lteflow::blocks::{
    FileSink, FileSinkSettings, MapperSettings, Modulator, ModulatorSettings, ReMapper, SignalSource,
};
use lteflow::{Cell, Complex32, SignalSettings, Span, signals::Crs};

fn main() -> anyhow::Result<()> {
    let crs = SignalSource::new(Crs::default().on(&Cell::default())?, Span::subframes(10));
    let mapper = ReMapper::new(&MapperSettings::default(), &[&crs])?;
    let ofdm = Modulator::new(&ModulatorSettings::default(), mapper.format())?;
    let (sink, recording) = FileSink::new(&FileSinkSettings::default().path("imbalance.cf32"), &[ofdm.waveform()])?;

    // Grids and samples are plain `Complex32`, so such a block fits before the modulator or after it.
    let imbalance = Apply::new(|value: &Complex32| Complex32::new(1.05 * value.re, 0.95 * value.im));

    let mut fg = Flowgraph::new();
    connect!(fg, crs > inputs[0].mapper.outputs[0] > imbalance > ofdm > inputs[0].sink);
    lteflow::quiet_runtime(1).run(fg)?;
    println!("{:#?}", recording.finish()?);
    Ok(())
}
