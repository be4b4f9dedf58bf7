//! Finds a receiver among seven cells from their PRS, and draws the hyperbolas in `positioning.svg`.
//!
//! `cargo run --release --example positioning -- [X Y]` puts the receiver that many metres east and north.

use anyhow::{Context, Result, bail};
use lteflow::blocks::{Add, Awgn, AwgnSettings, Channel, ChannelSettings, PrsReceiver, PrsReceiverSettings, PrsReport};
use lteflow::futuresdr::runtime::Flowgraph;
use lteflow::positioning::{Arrival, METRES_PER_NS, locate};
use lteflow::signals::{Crs, Prs};
use lteflow::{Cell, CellSettings, Chain, Span};

type Point = [f64; 2];

/// One site in the middle and six around it, 1 km apart.
const SITES: [Point; 7] =
    [[0.0, 0.0], [1000.0, 0.0], [500.0, 866.0], [-500.0, 866.0], [-1000.0, 0.0], [-500.0, -866.0], [500.0, -866.0]];

fn distance(one: Point, other: Point) -> f64 {
    (one[0] - other[0]).hypot(one[1] - other[1])
}

fn main() -> Result<()> {
    let numbers = std::env::args().skip(1).map(|text| text.parse()).collect::<Result<Vec<f64>, _>>();
    let receiver = match numbers.as_deref() {
        Ok([]) => [340.0, 230.0],
        Ok(&[x, y]) => [x, y],
        _ => bail!("give the receiver's place as two numbers, in metres east and north"),
    };

    let (mut heard, mut arrivals) = (Vec::new(), Vec::new());
    for (site, report) in SITES.into_iter().zip(measure(receiver)?) {
        let Some((toa_ns, snr_db)) = report.toa_ns.zip(report.snr_db) else {
            println!("cell {}: not detected", report.cell_id);
            continue;
        };
        let (measured, actual) = (toa_ns * METRES_PER_NS, distance(site, receiver));
        println!("cell {}: {measured:6.1} m, truly {actual:6.1} m, SNR {snr_db:5.1} dB", report.cell_id);
        heard.push((site, measured));
        arrivals.push(Arrival::new(site, toa_ns).weighted(10f64.powf(snr_db / 10.0)));
    }
    let found @ [x, y] = locate(&arrivals)?.position;
    println!("position: {x:.1} m east, {y:.1} m north; error {:.2} m", distance(found, receiver));
    std::fs::write("positioning.svg", picture(&heard, receiver, found)).context("cannot write positioning.svg")?;
    println!("wrote positioning.svg");
    Ok(())
}

/// Runs seven transmitters through their channels into one antenna, with a receiver for each cell.
fn measure(place: Point) -> Result<Vec<PrsReport>> {
    let (mut fg, span) = (Flowgraph::new(), Span::subframes(6));
    let (mut cells, mut channels, mut waveforms) = (Vec::new(), Vec::new(), Vec::new());
    for (id, site) in SITES.into_iter().enumerate() {
        // There are six combs. The middle cell shares one with cell 6, so it sends two subframes earlier.
        let cell = Cell::new(CellSettings::default().id(id).n_prb(50))?;
        let prs = Prs::default().config_index(if id == 0 { 1 } else { 3 }).duration(2);
        let ports = Chain::new(&cell).signal(Crs::default()).signal(prs.clone()).span(span).add_to(&mut fg)?;

        // The loss in a town grows by 37.6 dB a decade.
        let metres = distance(site, place);
        let gain_db = -37.6 * (metres.max(35.0) / 1000.0).log10();
        let channel = Channel::new(
            &ChannelSettings::default().delay_ns(metres / METRES_PER_NS).gain_db(gain_db),
            &ports.waveform(),
        )?;
        waveforms.push(channel.waveform());
        let channel = fg.add(channel).id();
        fg.stream_dyn(ports.output().id(), "output", channel, "input")?;
        channels.push(channel);
        cells.push((cell, prs));
    }

    let sum = Add::new(&waveforms)?;
    let waveform = sum.waveform();
    // A cell 1 km away arrives 3 dB under the noise.
    let (sum, noise) = (fg.add(sum).id(), fg.add(Awgn::new(&AwgnSettings::default().snr_db(-3.0), &waveform)?).id());
    fg.stream_dyn(sum, "output", noise, "input")?;
    let mut reports = Vec::new();
    for (index, (channel, (cell, prs))) in channels.into_iter().zip(cells).enumerate() {
        fg.stream_dyn(channel, "output", sum, format!("inputs[{index}]"))?;
        let receiver = PrsReceiver::new(&PrsReceiverSettings::default(), &prs, &cell, &waveform, span.start())?;
        reports.push(receiver.reports());
        let receiver = fg.add(receiver).id();
        fg.stream_dyn(noise, "output", receiver, "input")?;
    }
    lteflow::quiet_runtime(1).run(fg)?;
    Ok(reports.iter().flat_map(|reports| reports.take()).collect())
}

/// The points that are `difference` farther from `other` than from `reference`, as SVG's coordinates.
fn hyperbola(reference: Point, other: Point, difference: f64) -> String {
    let (a, c) = (difference / 2.0, distance(reference, other) / 2.0);
    let b = (c * c - a * a).max(1.0).sqrt();
    let [east, north] = [0, 1].map(|axis| (reference[axis] - other[axis]) / (2.0 * c));
    let point = |step: i32| {
        let t = (5000.0 / b).asinh() * f64::from(step) / 100.0;
        let (along, across) = (c + a * t.cosh(), b * t.sinh());
        format!("{:.0},{:.0} ", other[0] + along * east - across * north, -(other[1] + along * north + across * east))
    };
    (-100..=100).map(point).collect()
}

/// A map with a hyperbola for each cell that was heard, against the first. `heard` has each site and its range.
fn picture(heard: &[(Point, f64)], receiver: Point, found: Point) -> String {
    const COLOURS: [&str; 7] = ["#222222", "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"];
    let (reference, its_range) = heard[0];
    let mut shapes = Vec::new();
    for (id, (site @ [x, y], colour)) in SITES.into_iter().zip(COLOURS).enumerate() {
        if let Some((_, range)) = heard[1..].iter().find(|(heard, _)| *heard == site) {
            let points = hyperbola(reference, site, range - its_range);
            shapes.push(format!(r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="7"/>"#));
        }
        shapes.push(format!(r#"<path d="M{x} {} m0 -40 l35 65 h-70 z" fill="{colour}"/>"#, -y));
        shapes.push(format!(r#"<text x="{x}" y="{}" text-anchor="middle">cell {id}</text>"#, 90.0 - y));
    }
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="-1500 -1300 3000 2600" width="750" height="650" font-family="sans-serif" font-size="54">
<rect x="-1500" y="-1300" width="3000" height="2600" fill="white"/>
{}
<circle cx="{:.1}" cy="{:.1}" r="45" fill="none" stroke="black" stroke-width="8"/>
<circle cx="{:.1}" cy="{:.1}" r="16"/>
<text x="-1450" y="1250" stroke="white" stroke-width="20" paint-order="stroke">Ring: the receiver. Dot: the position found, {:.2} m from it. The sites are 1 km apart.</text>
</svg>
"#,
        shapes.join("\n"),
        receiver[0],
        -receiver[1],
        found[0],
        -found[1],
        distance(found, receiver)
    )
}
