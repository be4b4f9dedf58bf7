//! A block of your own between a source and the mapper. It negates the PRS in one symbol,
//! as a fault for a receiver to find.

use futuresdr::blocks::VectorSink;
use futuresdr::runtime::dev::prelude::*;
use lteflow::blocks::{MapperSettings, ReMapper, SignalSource};
use lteflow::signals::Prs;
use lteflow::{Cell, Element, ElementView, SignalSettings, Span};

/// Negates every value in one symbol of each subframe.
#[derive(Block)]
struct Negate {
    #[input]
    input: DefaultCpuReader<Element>,
    #[output]
    output: DefaultCpuWriter<Element>,
    symbol: usize,
}

impl Kernel for Negate {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        let (input, output) = (self.input.slice(), self.output.slice());
        let (count, waiting) = (input.len().min(output.len()), input.len());
        for (element, out) in input.iter().zip(output) {
            *out = *element;
            if matches!(element.view(), ElementView::Values { l, .. } if l == self.symbol) {
                out.values_mut().iter_mut().for_each(|value| *value = -*value);
            }
        }
        self.input.consume(count);
        self.output.produce(count);
        io.finished = self.input.finished() && count == waiting;
        Ok(())
    }
}

fn main() -> Result<()> {
    let cell = Cell::default();
    let prs = SignalSource::new(Prs::default().on(&cell)?, Span::subframes(1));
    let negate = Negate { input: Default::default(), output: Default::default(), symbol: 3 };
    let mapper = ReMapper::new(&MapperSettings::default(), &[&prs])?;
    let sink = VectorSink::<Complex32>::new(0);

    let mut fg = Flowgraph::new();
    connect!(fg, prs > negate > inputs[0].mapper.outputs[0] > sink);
    let fg = lteflow::quiet_runtime(1).run(fg)?;

    let mut renderer = lteflow::Chain::new(&cell).signal(Prs::default()).renderer()?;
    let (grid, sink) = (renderer.next_subframe()?.grid(), sink.get(&fg)?);
    for sent in grid.elements().filter(|element| element.k < 6) {
        let ratio = sink.items()[sent.l * cell.subcarriers() + sent.k] / sent.value;
        println!("l = {:2}, k = {}: {:+.0} times the standard's value", sent.l, sent.k, ratio.re);
    }
    Ok(())
}
