//! The figures of a transmitter, with their limits and verdicts (TS 36.104 6.5, 6.6).

use serde::{Serialize, Serializer};

use crate::dsp::ccdf::Ccdf;
use crate::phy::cell::Duplex;
use crate::phy::modulation::Modulation;
use crate::rx::aclr::Aclr;
use crate::rx::compare::trace::Trace;
use crate::text::{count, rounded};

/// An EVM in percent that no transmitter has.
const UNRELATED_EVM: f64 = 50.0;

/// A measurement and its verdict. What cannot be measured or judged is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figure {
    /// What was measured.
    pub value: Option<f64>,
    /// The standard's limit.
    pub limit: Option<f64>,
    /// Whether the value keeps to it.
    pub pass: Option<bool>,
}

impl Figure {
    /// `keeps` takes the value and the limit.
    pub(super) fn judged(value: Option<f64>, limit: Option<f64>, keeps: impl Fn(f64, f64) -> bool) -> Self {
        Self { value, limit, pass: value.zip(limit).map(|(value, limit)| keeps(value, limit)) }
    }
}

/// The error vector magnitude of TS 36.104 annex E, in percent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Evm {
    /// The RMS over the periods of each one's worse end of the window.
    pub value: Option<f64>,
    /// The most that the modulation allows.
    pub limit: f64,
    /// Whether the value keeps to it.
    pub pass: Option<bool>,
    /// That of the PRBs which are measured.
    #[serde(serialize_with = "as_text")]
    pub modulation: Modulation,
    /// With the FFT at the early end of the window.
    pub low: Option<f64>,
    /// With the FFT at its late end.
    pub high: Option<f64>,
}

impl Evm {
    /// From the value, the low end and the high end.
    pub(super) fn judged(measured: Option<[f64; 3]>, modulation: Modulation) -> Self {
        // Table 6.5.2-1.
        let limit = match modulation {
            Modulation::Bpsk | Modulation::Qpsk => 17.5,
            Modulation::Qam16 => 12.5,
            Modulation::Qam64 => 8.0,
            Modulation::Qam256 => 3.5,
            Modulation::Qam1024 => 2.5,
        };
        let [value, low, high] = measured.map_or([None; 3], |all| all.map(Some));
        Self { value, limit, pass: value.map(|value| value <= limit), modulation, low, high }
    }
}

/// What a [`TransmitterAnalyzer`](crate::analysis::TransmitterAnalyzer) found. It serializes to the JSON of `analyze --model`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TransmitterReport {
    /// The model that was asked for, as in `e-tm3.1`.
    pub model: String,
    /// Its bandwidth in MHz.
    #[serde(serialize_with = "as_typed")]
    pub bandwidth: f64,
    /// Its frame structure.
    #[serde(serialize_with = "as_text")]
    pub duplex: Duplex,
    /// Whether a whole subframe has the cell's CRS. A wrong model is found too, with a huge EVM.
    pub found: bool,
    /// Whether the CRS is there only with I and Q exchanged. Nothing is measured then.
    pub mirrored: bool,
    /// The first sample at which the model starts: any frame in FDD, and the first of its two in TDD.
    pub start: Option<i64>,
    /// The carrier's mean offset from the recording's centre.
    pub cfo_hz: Option<f64>,
    /// The error of the recorder's sample clock, positive if it is fast. It is taken out before the EVM is measured.
    pub ppm: Option<f64>,
    /// The downlink subframes that were measured.
    pub subframes: usize,
    /// Those that lack the CRS, other than before the signal or in silence after it. One fails the test.
    pub lost_subframes: usize,
    /// Whether the model was found, no subframe was lost and no limit failed.
    pub pass: bool,
    /// The EVM (6.5.2).
    pub evm_percent: Evm,
    /// The frequency error of the worst subframe (6.5.1).
    pub frequency_error_hz: Figure,
    /// The power of a CRS element. Its limit is the most that it may differ from the declared one (6.5.4).
    pub rs_power_dbfs: Figure,
    /// The power of a symbol that has only PDSCH. That of E-TM3.1 less that of E-TM2 is the dynamic range (6.3.2).
    pub symbol_power_dbfs: Figure,
    /// The band with 99 % of the power (6.6.1).
    pub occupied_bandwidth_hz: Figure,
    /// The leakage into each neighbouring channel (6.6.2).
    pub aclr_db: Vec<Aclr>,
    /// What limits these results.
    #[serde(skip)]
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) curves: Curves,
}

/// What a picture shows.
#[derive(Clone)]
pub(crate) struct Curves {
    pub(crate) trace: Trace,
    pub(crate) sample_rate: f64,
    /// The power in each bin, from minus half the sample rate up.
    pub(crate) spectrum: Vec<f64>,
    pub(crate) ccdf: Ccdf,
}

impl std::fmt::Debug for Curves {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Curves").finish_non_exhaustive()
    }
}

fn as_text<S: Serializer>(value: &impl std::fmt::Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

/// 10 rather than 10.0.
fn as_typed<S: Serializer>(number: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if number.fract() == 0.0 { serializer.serialize_i64(*number as i64) } else { serializer.serialize_f64(*number) }
}

/// One line of the report for people.
pub(crate) struct Row {
    pub(crate) name: String,
    pub(crate) value: String,
    pub(crate) limit: String,
    pub(crate) pass: Option<bool>,
}

impl Row {
    pub(crate) fn verdict(&self) -> &'static str {
        self.pass.map_or("", |pass| if pass { "pass" } else { "FAIL" })
    }
}

impl TransmitterReport {
    /// "E-TM3.1, 10 MHz, FDD".
    pub(crate) fn title(&self) -> String {
        let number = self.model.trim_start_matches("e-tm");
        format!("E-TM{number}, {} MHz, {}", self.bandwidth, self.duplex.to_string().to_uppercase())
    }

    /// What was measured, and where.
    pub(crate) fn outline(&self) -> String {
        let Some((start, cfo_hz)) = self.start.zip(self.cfo_hz) else { return "not found".into() };
        let clock = self.ppm.map_or(String::new(), |ppm| format!(", clock error {:+.2} ppm", rounded(ppm, 2)));
        format!(
            "{}, start at sample {start}, carrier offset {:+.1} Hz{clock}",
            count(self.subframes, "subframe"),
            rounded(cfo_hz, 1)
        )
    }

    /// Each figure with its limit. The two sides of a neighbour share a row.
    pub(crate) fn rows(&self) -> Vec<Row> {
        let row = |name: &str, figure: Figure, value: fn(f64) -> String, limit: fn(f64) -> String| Row {
            name: name.into(),
            value: figure.value.map_or("?".into(), value),
            limit: figure.limit.map_or(String::new(), limit),
            pass: figure.pass,
        };
        let Evm { value, limit, pass, modulation, .. } = self.evm_percent;
        let (evm, dbfs) = (format!("EVM, {}", modulation.to_string().to_uppercase()), |db| format!("{db:.2} dBFS"));
        let mut rows = vec![
            row(
                &evm,
                Figure { value, limit: Some(limit), pass },
                |evm| format!("{evm:.*} %", if evm < 0.1 { 4 } else { 2 }),
                |evm| format!("at most {evm} %"),
            ),
            row(
                "Frequency error",
                self.frequency_error_hz,
                |hz| format!("{:+.1} Hz", rounded(hz, 1)),
                |hz| format!("±{hz:.1} Hz"),
            ),
            row("RS power", self.rs_power_dbfs, dbfs, |db| format!("declared ±{db} dB")),
            row("Symbol power", self.symbol_power_dbfs, dbfs, dbfs),
            row(
                "Occupied bandwidth",
                self.occupied_bandwidth_hz,
                |hz| format!("{:.3} MHz", hz / 1e6),
                |hz| format!("below {} MHz", hz / 1e6),
            ),
        ];
        for [below, above] in self.aclr_db.as_chunks().0 {
            let [low, high] = [below, above].map(|side| side.value.map_or("?".into(), |db| format!("{db:.1}")));
            rows.push(Row {
                name: format!("ACLR, {} at ∓{} MHz", above.kind.to_uppercase(), above.offset_hz as f64 / 1e6),
                value: if below.value.or(above.value).is_some() { format!("{low}, {high} dB") } else { "?".into() },
                limit: format!("above {} dB", above.limit),
                pass: [below.pass, above.pass].into_iter().flatten().min(),
            });
        }
        if self.lost_subframes > 0 {
            let value = self.lost_subframes.to_string();
            rows.push(Row { name: "Lost subframes".into(), value, limit: "none".into(), pass: Some(false) });
        }
        rows
    }

    /// "PASS" or "FAIL", and what a pass leaves open.
    pub(crate) fn verdict(&self) -> String {
        let unseen = self.aclr_db.iter().filter(|neighbour| neighbour.pass.is_none()).count();
        match (self.pass, unseen) {
            (false, _) => "FAIL".into(),
            (true, 0) => "PASS".into(),
            (true, _) => format!("PASS, with {unseen} of {} neighbours unseen", self.aclr_db.len()),
        }
    }

    /// Whether the PDSCH has nothing to do with the model's.
    pub(crate) fn is_another_signal(&self) -> bool {
        self.evm_percent.value.is_some_and(|evm| evm > UNRELATED_EVM)
    }
}
