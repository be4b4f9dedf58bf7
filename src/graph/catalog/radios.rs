//! The radio's blocks and the ZeroMQ sink. Without their features they are checked like any block, but cannot be built.

use crate::blocks::{PerChannel, SdrSinkSettings, SdrSourceSettings, ZmqPattern, ZmqSinkSettings};
use crate::error::Result;
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::plan::{Pacing, Plan};
use crate::graph::model::plan_context::PlanContext;
use crate::graph::model::stream::Stream;
use crate::phy::waveform::Waveform;
use crate::text::{frequency, printable};

pub(super) fn types() -> [BlockType; 3] {
    [
        BlockType::new::<SdrSourceSettings>("sdr_source", Inputs::None, sdr_source).with_cell(),
        BlockType::new::<SdrSinkSettings>("sdr_sink", Inputs::Antennas, sdr_sink),
        BlockType::new::<ZmqSinkSettings>("zmq_sink", Inputs::Antennas, zmq_sink),
    ]
}

fn note(settings: &SdrSinkSettings) -> String {
    let device = settings.check_named().ok().and(settings.device.as_deref()).map_or("no radio yet".into(), printable);
    format!("{device}, {}", frequency(PerChannel::of(&settings.frequency, 0)))
}

fn sdr_source(context: &mut PlanContext) -> Result<Option<Plan>> {
    let settings: SdrSourceSettings = context.settings()?;
    let (waveforms, note) = (settings.waveforms()?, note(&settings.shared_keys()));
    let plan = Plan::new(waveforms.iter().cloned().map(Stream::Samples).collect(), move |_builder| {
        settings.shared_keys().check_named()?;
        #[cfg(feature = "soapy")]
        return receiving::add(&settings, &waveforms, _builder);
        #[cfg(not(feature = "soapy"))]
        Err(crate::io::missing_feature("`sdr_source`", "soapy").within("type"))
    });
    Ok(Some(Plan { note, is_endless: true, pacing: Pacing::Own, ..plan }))
}

fn sdr_sink(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (settings, waveforms): (SdrSinkSettings, _) = (context.settings()?, context.waveforms()?);
    waveforms.iter().try_for_each(|waveform| waveform.known_rate().map(drop))?;
    Waveform::common_rate(&waveforms)?;
    settings.check(waveforms.len())?;
    let note = note(&settings);
    let plan = Plan::new(Vec::new(), move |_builder| {
        settings.check_named()?;
        #[cfg(feature = "soapy")]
        return Ok(live::add(crate::blocks::SdrSink::new(&settings, &waveforms, &_builder.monitor())?, _builder));
        #[cfg(not(feature = "soapy"))]
        Err(crate::io::missing_feature("`sdr_sink`", "soapy").within("type"))
    });
    Ok(Some(Plan { note, pacing: Pacing::Own, ..plan }))
}

fn zmq_sink(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (settings, waveforms): (ZmqSinkSettings, _) = (context.settings()?, context.waveforms()?);
    let pacing = if settings.pattern == ZmqPattern::Pub { Pacing::Needed } else { Pacing::Free };
    waveforms.iter().filter(|_| pacing == Pacing::Needed).try_for_each(|waveform| waveform.known_rate().map(drop))?;
    Waveform::common_rate(&waveforms)?;
    let note = format!("{}, {}", printable(settings.checked_address()?), settings.pattern);
    let plan = Plan::new(Vec::new(), move |_builder| {
        #[cfg(feature = "zmq")]
        return Ok(live::add(crate::blocks::ZmqSink::new(&settings, &waveforms, &_builder.monitor())?, _builder));
        #[cfg(not(feature = "zmq"))]
        Err(crate::io::missing_feature("`zmq_sink`", "zmq").within("type"))
    });
    Ok(Some(Plan { note, pacing, ..plan }))
}

#[cfg(any(feature = "soapy", feature = "zmq"))]
mod live {
    use futuresdr::runtime::__private::KernelInterface;

    use crate::blocks::Transmission;
    use crate::error::Result;
    use crate::graph::model::build_context::{BuildContext, Port};
    use crate::graph::model::finish::Finish;
    use crate::graph::model::finish::Outcome;
    use futuresdr::runtime::dev::Kernel;

    pub(super) fn add<K: Kernel + KernelInterface + 'static>(
        (sink, transmission): (K, Transmission),
        build: &mut BuildContext,
    ) -> Vec<Port> {
        let id = build.add(sink);
        build.connect_all(&build.inputs(), id, "inputs");
        build.on_finish(transmission);
        Vec::new()
    }

    impl Finish for Transmission {
        fn opened(&self) -> Option<&str> {
            Some(self.description())
        }

        fn complete(&mut self, _: &str) -> Result<Outcome> {
            Transmission::complete(self).map(Outcome::Sink)
        }
    }
}

#[cfg(feature = "soapy")]
mod receiving {
    use crate::blocks::{Reception, SdrSource, SdrSourceSettings};
    use crate::error::Result;
    use crate::graph::model::build_context::{BuildContext, Port};
    use crate::graph::model::finish::{Finish, Outcome};
    use crate::phy::waveform::Waveform;
    use crate::runtime::subframe_counter::ItemsPerSubframe;

    pub(super) fn add(
        settings: &SdrSourceSettings,
        waveforms: &[Waveform],
        build: &mut BuildContext,
    ) -> Result<Vec<Port>> {
        let counter = build.subframe_counter(ItemsPerSubframe::Rate(settings.check()?.1));
        let (source, reception) = SdrSource::paced(settings, waveforms, counter)?;
        build.on_finish(reception);
        Ok(Port::outputs(build.add(source), waveforms.len()))
    }

    impl Finish for Reception {
        fn opened(&self) -> Option<&str> {
            Some(self.description())
        }

        fn complete(&mut self, _: &str) -> Result<Outcome> {
            Reception::complete(self).map(Outcome::Source)
        }
    }
}
