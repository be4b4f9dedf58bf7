//! The chain of `flowgraphs/prs.toml`, block by block in Rust. It writes the same samples.

use futuresdr::prelude::{Flowgraph, connect};
use lteflow::blocks::{
    FileSink, FileSinkSettings, MapperSettings, Modulator, ModulatorSettings, ReMapper, SignalSource,
};
use lteflow::signals::{Crs, Prs, SyncSignals};
use lteflow::{Cell, CellSettings, SignalSettings, Span};

fn main() -> anyhow::Result<()> {
    let cell = Cell::new(CellSettings::default().id(301).n_prb(50))?;
    let span = Span::subframes(160);
    let mut fg = Flowgraph::new();

    let signals = [Crs::default().on(&cell)?, SyncSignals::default().on(&cell)?, Prs::default().duration(2).on(&cell)?];
    let sources = signals.map(|signal| SignalSource::new(signal, span));
    let ports = ReMapper::connect(&mut fg, &MapperSettings::default(), sources)?;
    let ofdm = Modulator::new(&ModulatorSettings::default(), ports.format())?;
    let (sink, recording) = FileSink::new(&FileSinkSettings::default().path("connect.sigmf-meta"), &[ofdm.waveform()])?;

    let mapper = ports.mapper();
    connect!(fg, mapper.outputs[0] > ofdm > inputs[0].sink);
    lteflow::quiet_runtime(1).run(fg)?;

    let summary = recording.finish()?;
    println!("{} samples in {:?}, peak {:.1} dBFS", summary.samples, summary.files, summary.levels.peak_dbfs);
    Ok(())
}
