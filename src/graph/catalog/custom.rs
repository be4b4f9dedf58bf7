//! The block type for a user's own block.

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::PortId;
use num_complex::Complex32;

use crate::blocks::BlockSettings;
use crate::error::{Error, Result};
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::plan::Plan;
use crate::graph::model::plan_context::PlanContext;
use crate::graph::model::stream::Stream;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::DefaultCpuReader;

pub(super) fn block_type<B: BlockSettings>() -> BlockType {
    BlockType::new::<B>(B::TYPE, Inputs::Antennas, plan::<B>)
}

fn plan<B: BlockSettings>(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (settings, inputs): (B, _) = (context.settings()?, context.waveforms()?);
    let output = |input: &Waveform| {
        check_ports::<B>(settings.build(input)?)?;
        match input.sample_rate().map(|rate| settings.output_rate(rate)) {
            Some(rate) if !(1.0..=1e12).contains(&rate) => {
                Err(Error::invalid(format!("`{}` gives a sample rate of {rate}", B::TYPE)).allowing("1 to 1e12"))
            }
            rate => Ok(Stream::Samples(input.resampled(rate))),
        }
    };
    let (outputs, workers) = (inputs.iter().map(output).collect::<Result<_>>()?, inputs.len());
    let plan =
        Plan::new(outputs, move |build| build.behind_each(&build.inputs(), |index| settings.build(&inputs[index])));
    Ok(Some(Plan { workers, ..plan }))
}

/// FutureSDR would refuse wrong ports only later, and without naming the block.
fn check_ports<B: BlockSettings>(mut block: B::Block) -> Result<()> {
    let has_names = block.stream_inputs() == ["input"] && block.stream_outputs() == ["output"];
    let input = block.stream_input(&PortId::from("input"));
    if has_names && input.is_ok_and(|input| input.as_any_mut().is::<DefaultCpuReader<Complex32>>()) {
        return Ok(());
    }
    Err(Error::invalid(format!("`{}` must have just the stream ports `input` and `output`, of Complex32", B::TYPE)))
}
