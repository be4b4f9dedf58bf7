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

    let crs = SignalSource::new(Crs::default().on(&cell)?, span);
    let sync = SignalSource::new(SyncSignals::default().on(&cell)?, span);
    let prs = SignalSource::new(Prs::default().duration(2).on(&cell)?, span);
    let mapper = ReMapper::new(&MapperSettings::default(), &[&crs, &sync, &prs])?;
    let ofdm = Modulator::new(&ModulatorSettings::default(), mapper.format())?;
    let (sink, recording) = FileSink::new(&FileSinkSettings::default().path("connect.sigmf-meta"), &[ofdm.waveform()])?;

    let mut fg = Flowgraph::new();
    connect!(fg,
        crs > inputs[0].mapper;
        sync > inputs[1].mapper;
        prs > inputs[2].mapper;
        mapper.outputs[0] > ofdm > inputs[0].sink
    );
    lteflow::quiet_runtime(1).run(fg)?;

    let summary = recording.finish()?;
    println!("{} samples in {:?}, peak {:.1} dBFS", summary.samples, summary.files, summary.levels.peak_dbfs);
    Ok(())
}
