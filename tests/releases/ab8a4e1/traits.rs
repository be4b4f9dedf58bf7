// What api.rs cannot show: the macros' syntax, and that the traits need no further items.

lteflow::choice! {
    /// A choice.
    #[derive(PartialOrd)]
    pub enum Edge {
        /// One value.
        Low = "low",
    }
}

lteflow::settings! {
    /// Each rule, and each type of key.
    pub struct Plain {
        /// A number.
        k: usize = 0, range(0, 71), aka(&["K"]), required();
        /// A number that may be left out.
        ports: Option<usize> = None, one_of(&[1, 2]), unset("all");
        edge: Edge = Edge::Low;
        list: Vec<usize> = Vec::new();
        offset: i64 = 0;
        seed: u64 = 0;
        gain: f64 = 0.0;
        on: bool = false;
        name: String = String::new();
        bits: Option<lteflow::settings::Bits> = None;
        own: Own = Own;
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Own;

impl lteflow::settings::Setting for Own {
    const KIND: lteflow::settings::Kind = lteflow::settings::Kind::Bool;

    fn from_value(_: &lteflow::settings::Value) -> lteflow::Result<Self> {
        Ok(Self)
    }

    fn to_value(&self) -> Option<lteflow::settings::Value> {
        None
    }
}

lteflow::signal_settings! {
    /// A signal.
    pub struct Tone {
        /// Its subcarrier.
        k: usize = 0;
    }
}

impl lteflow::SignalSettings for Tone {
    const TYPE: &'static str = "tone_source";
    const LINK: lteflow::Link = lteflow::Link::Downlink;

    fn build(&self, _: &lteflow::Cell) -> lteflow::Result<impl lteflow::Signal> {
        Ok(self.clone().k(self.k).power_db(self.power_db))
    }
}

impl lteflow::Signal for Tone {
    fn emit(&self, _: lteflow::Subframe, _: &mut lteflow::Elements) {}
}

// api.rs was made without the feature `zmq`.
#[cfg(feature = "zmq")]
fn zmq_sink(settings: &lteflow::blocks::ZmqSinkSettings, inputs: &[lteflow::Waveform], monitor: &lteflow::blocks::Monitor) {
    let made: lteflow::Result<(lteflow::blocks::ZmqSink, lteflow::blocks::Transmission)> =
        lteflow::blocks::ZmqSink::new(settings, inputs, monitor);
    Flowgraph::new().add(made.unwrap().0);
}
