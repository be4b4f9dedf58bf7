//! The radio and the ZeroMQ sink. Without their features they are checked like any block, but cannot be built.

use crate::Result;
use crate::blocks::{PerChannel, SdrSinkSettings, ZmqPattern, ZmqSinkSettings};
use crate::graph::BlockType;
use crate::graph::plan::{Pacing, Plan};
use crate::graph::registry::Inputs;
use crate::graph::site::Site;
use crate::phy::waveform::Waveform;
use crate::text::{frequency, printable};

pub(super) fn types() -> [BlockType; 2] {
    [
        BlockType::new::<SdrSinkSettings>("sdr_sink", Inputs::Antennas, sdr_sink),
        BlockType::new::<ZmqSinkSettings>("zmq_sink", Inputs::Antennas, zmq_sink),
    ]
}

fn sdr_sink(site: &mut Site) -> Result<Option<Plan>> {
    let (settings, waveforms): (SdrSinkSettings, _) = (site.settings()?, site.waveforms()?);
    waveforms.iter().try_for_each(|waveform| waveform.known_rate().map(drop))?;
    Waveform::common_rate(&waveforms)?;
    settings.check(waveforms.len())?;
    let device = settings.check_named().ok().and(settings.device.as_deref()).map_or("no radio yet".into(), printable);
    let note = format!("{device}, {}", frequency(PerChannel::of(&settings.frequency, 0)));
    let plan = Plan::new(Vec::new(), move |_builder| {
        settings.check_named()?;
        #[cfg(feature = "soapy")]
        return Ok(live::add(crate::blocks::SdrSink::new(&settings, &waveforms, &_builder.monitor())?, _builder));
        #[cfg(not(feature = "soapy"))]
        Err(crate::air::missing_feature("`sdr_sink`", "soapy").within("type"))
    });
    Ok(Some(Plan { note, pacing: Pacing::Own, ..plan }))
}

fn zmq_sink(site: &mut Site) -> Result<Option<Plan>> {
    let (settings, waveforms): (ZmqSinkSettings, _) = (site.settings()?, site.waveforms()?);
    let pacing = if settings.pattern == ZmqPattern::Pub { Pacing::Needed } else { Pacing::Free };
    waveforms.iter().filter(|_| pacing == Pacing::Needed).try_for_each(|waveform| waveform.known_rate().map(drop))?;
    Waveform::common_rate(&waveforms)?;
    let note = format!("{}, {}", printable(settings.checked_address()?), settings.pattern);
    let plan = Plan::new(Vec::new(), move |_builder| {
        #[cfg(feature = "zmq")]
        return Ok(live::add(crate::blocks::ZmqSink::new(&settings, &waveforms, &_builder.monitor())?, _builder));
        #[cfg(not(feature = "zmq"))]
        Err(crate::air::missing_feature("`zmq_sink`", "zmq").within("type"))
    });
    Ok(Some(Plan { note, pacing, ..plan }))
}

#[cfg(any(feature = "soapy", feature = "zmq"))]
mod live {
    use futuresdr::runtime::__private::KernelInterface;

    use crate::Result;
    use crate::blocks::Transmission;
    use crate::blocks::kernel::Kernel;
    use crate::graph::Outcome;
    use crate::graph::builder::{Builder, Port};
    use crate::graph::job::Finish;

    pub(super) fn add<K: Kernel + KernelInterface + 'static>(
        (sink, transmission): (K, Transmission),
        builder: &mut Builder,
    ) -> Vec<Port> {
        let id = builder.add(sink);
        builder.connect_all(&builder.inputs(), id, "inputs");
        builder.on_finish(transmission);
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
