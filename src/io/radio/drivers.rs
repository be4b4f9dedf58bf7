//! What is special to each SoapySDR driver, as its source code shows. docs/radios.md names the versions.

use std::ops::RangeInclusive;

/// What a driver tells of underflows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Underflows {
    Reported,
    /// It starts with empty buffers, and reports that as one.
    ReportedFromActivation,
    /// It reports other faults, but only some underflows.
    Missed,
    /// It has no status to ask for. It does not report all overflows either.
    Silent,
}

/// What a write means that the driver does not take whole.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PartialWrites {
    /// The rest can be written again.
    Resumable,
    /// A timeout hides how much was taken, so a write must wait for as long as it needs.
    Uncounted,
    /// It returns a small positive number for a failure.
    Failure,
}

pub(super) struct Driver {
    /// Its `driver=`, or the key of the one model that the row is for.
    name: &'static str,
    /// The rates and filter widths that it takes, where its lists hold only examples.
    pub(super) rates: Option<RangeInclusive<f64>>,
    pub(super) bandwidths: Option<RangeInclusive<f64>>,
    /// Samples a second that its usual link carries, where it lists more.
    pub(super) link_rate: f64,
    /// The largest I or Q that its conversion to integers does not wrap round.
    pub(super) full_scale: f32,
    pub(super) underflows: Underflows,
    pub(super) partial_writes: PartialWrites,
    /// The MTUs that it holds at most, for a driver that does not tell when it has sent them.
    pub(super) buffers: Option<usize>,
    /// The stream argument that shortens a FIFO in front of those.
    pub(super) fifo_argument: Option<&'static str>,
    /// Whether it always reports the end of a burst.
    pub(super) confirms_end: bool,
    /// Whether only a timed start aligns its channels.
    pub(super) aligns_by_time: bool,
    /// The most channels with which it heeds a timestamp.
    pub(super) timed_channels: usize,
    /// Whether its clock counts at the receiver's rate, even while it only transmits.
    pub(super) clock_needs_rx_rate: bool,
    /// The `uri` under which it lists a radio a second time, if that is on USB.
    pub(super) usb_alias: Option<&'static str>,
}

/// A driver that keeps to SoapySDR's documentation.
const OTHER: Driver = Driver {
    name: "",
    rates: None,
    bandwidths: None,
    link_rate: f64::INFINITY,
    full_scale: 2047.0 / 2048.0,
    underflows: Underflows::Reported,
    partial_writes: PartialWrites::Resumable,
    buffers: None,
    fifo_argument: None,
    confirms_end: false,
    aligns_by_time: true,
    timed_channels: usize::MAX,
    clock_needs_rx_rate: false,
    usb_alias: None,
};

static DRIVERS: [Driver; 7] = [
    // The N200 and N210, on gigabit Ethernet.
    Driver { name: "usrp2", link_rate: 25e6, confirms_end: true, ..OTHER },
    Driver { name: "uhd", confirms_end: true, ..OTHER },
    Driver {
        name: "hackrf",
        rates: Some(1e6..=20e6),
        full_scale: 1.0,
        underflows: Underflows::ReportedFromActivation,
        // A ring of 15, 4 USB transfers, and one for the radio's own memory.
        buffers: Some(20),
        ..OTHER
    },
    Driver {
        name: "bladerf",
        underflows: Underflows::Silent,
        partial_writes: PartialWrites::Uncounted,
        // 32 in libbladeRF, and the FIFOs of the USB controller and the FPGA.
        buffers: Some(48),
        aligns_by_time: false,
        timed_channels: 1,
        clock_needs_rx_rate: true,
        ..OTHER
    },
    Driver {
        name: "lime",
        underflows: Underflows::Missed,
        // 16 USB transfers, and the radio's own memory.
        buffers: Some(32),
        fifo_argument: Some("bufferLength"),
        aligns_by_time: false,
        ..OTHER
    },
    Driver {
        name: "plutosdr",
        bandwidths: Some(200e3..=56e6),
        link_rate: 5e6,
        underflows: Underflows::Silent,
        partial_writes: PartialWrites::Failure,
        // 4 in the radio's kernel, and one on either side of the link.
        buffers: Some(6),
        aligns_by_time: false,
        usb_alias: Some("ip:pluto.local"),
        ..OTHER
    },
    Driver { name: "rtlsdr", link_rate: 2.4e6, aligns_by_time: false, ..OTHER },
];

impl Driver {
    /// The first row that has one of these names.
    pub(super) fn named(names: &[&str]) -> &'static Self {
        DRIVERS.iter().find(|driver| names.iter().any(|name| name.eq_ignore_ascii_case(driver.name))).unwrap_or(&OTHER)
    }
}
