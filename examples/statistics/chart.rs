//! Curves of detection against SNR, as SVG.

const COLOURS: [&str; 4] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7"];

/// Each curve has a name, and (dB, per cent) at the same levels as the others, by rising level.
pub(crate) fn draw(curves: &[(String, Vec<(i32, f64)>)]) -> String {
    let levels = &curves[0].1;
    let x = |db: i32| 60 + 500 * (db - levels[0].0) / (levels[levels.len() - 1].0 - levels[0].0);
    let y = |percent: f64| 280.0 - 2.6 * percent;
    let mut shapes = vec![r#"<text x="310" y="322">SNR in a resource element, dB</text>"#.to_owned()];
    for &(db, _) in levels {
        shapes.push(format!(r##"<path d="M{0} 20V280" stroke="#ddd"/><text x="{0}" y="298">{db}</text>"##, x(db)));
    }
    for percent in [0.0, 25.0, 50.0, 75.0, 100.0] {
        let y = y(percent);
        shapes
            .push(format!(r##"<path d="M60 {y}H560" stroke="#ddd"/><text x="32" y="{y}" dy="4">{percent} %</text>"##));
    }
    for (((name, curve), colour), row) in curves.iter().zip(COLOURS).zip((200..).step_by(20)) {
        let points: String = curve.iter().map(|&(db, percent)| format!("{},{:.1} ", x(db), y(percent))).collect();
        shapes.push(format!(r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>"#));
        shapes.push(format!(r#"<text x="510" y="{row}" fill="{colour}">{name}</text>"#));
    }
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="580" height="335" font-family="sans-serif" font-size="13" text-anchor="middle">
<rect width="580" height="335" fill="white"/>
{}
</svg>
"#,
        shapes.join("\n")
    )
}
