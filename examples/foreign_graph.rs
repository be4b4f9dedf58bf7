//! A whole LTE cell as one source in someone else's flowgraph, which measures each subframe's power.

use futuresdr::blocks::{Apply, Head, VectorSink};
use futuresdr::prelude::{Flowgraph, connect};
use lteflow::signals::{Crs, Prs, SyncSignals};
use lteflow::{Cell, Chain, Complex32};

const SUBFRAME: usize = 1920;

fn main() -> anyhow::Result<()> {
    let chain = Chain::new(&Cell::default())
        .signal(Crs::default())
        .signal(SyncSignals::default())
        .signal(Prs::default().config_index(2));

    let mut fg = Flowgraph::new();
    let cell = chain.add_to(&mut fg)?.output();
    let (power, head, sink) =
        (Apply::new(Complex32::norm_sqr), Head::<f32>::new(10 * SUBFRAME as u64), VectorSink::<f32>::new(0));
    connect!(fg, cell > power > head > sink);
    let fg = lteflow::quiet_runtime(1).run(fg)?;

    for (index, powers) in sink.get(&fg)?.items().chunks(SUBFRAME).enumerate() {
        println!("subframe {index}: {:.1} dBFS", 10.0 * (powers.iter().sum::<f32>() / SUBFRAME as f32).log10());
    }
    Ok(())
}
