//! The block type of the PRACH, which is a source of samples.

use crate::blocks::{PrachPlan, PrachSource};
use crate::error::Result;
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::build_context::Port;
use crate::graph::model::plan::Plan;
use crate::graph::model::plan_context::PlanContext;
use crate::graph::model::stream::Stream;
use crate::phy::uplink::prach::{Prach, PrachSettings};
use crate::text::{count, printable};

pub(super) fn block_type() -> BlockType {
    let mut block_type = BlockType::new::<PrachSettings>("prach_source", Inputs::None, plan).with_cell();
    block_type.clause = "5.7";
    block_type
}

fn plan(context: &mut PlanContext) -> Result<Option<Plan>> {
    let parts = PrachPlan::new(context.name, &context.settings()?, &context.cell()?, context.setup.span.start())?;
    context.warnings.extend(warning(&parts.prach, context).map(|text| format!("`{}` {text}", printable(context.name))));
    let note = parts.prach.summary();
    let plan = Plan::new(vec![Stream::Samples(parts.waveform.clone())], move |build| {
        let source = PrachSource::from_plan(parts.clone(), build.span()).monitored(&build.monitor());
        Ok(vec![Port::output(build.add(source))])
    });
    Ok(Some(Plan { is_endless: true, note, ..plan }))
}

/// What is said of a signal that is silent in the run, or that a loop cuts.
fn warning(prach: &Prach, context: &PlanContext) -> Option<String> {
    let (span, period) = (context.setup.span, prach.period() as u64);
    let Some(first) = prach.occasions(span.start()).next() else {
        return Some("never sends anything with these settings".into());
    };
    let (length, first) = (span.length()?, first.subframe.max(0) as u64);
    if first >= length {
        let (start, subframes) = (span.start(), count(length, "subframe"));
        return Some(format!(
            "sends nothing in the {subframes} from {start}; it first would {first} ms after the start"
        ));
    }
    (context.setup.is_looped && !length.is_multiple_of(period))
        .then(|| format!("has a period of {period} subframes, which does not divide the loop's {length}"))
}
