//! A small SVG writer.

use std::fmt::Write;

use resvg::{tiny_skia, usvg};

use crate::error::{Error, Result};
use crate::text::printable;

/// The colour of text and axes.
pub(crate) const INK: &str = "#222222";
/// Pixels of a PNG in one unit of the picture.
const PNG_SCALE: f32 = 2.0;

/// x and y, from the top left.
pub(crate) type Point = [f64; 2];

/// The alignment of text to its anchor point, which is at mid-height.
#[derive(Clone, Copy)]
pub(crate) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and read from below.
    Upright,
}

/// A picture on white. What is drawn later lies on top.
pub(crate) struct Svg {
    size: Point,
    body: String,
}

impl Svg {
    pub(crate) fn new(size: Point) -> Self {
        let mut svg = Self { size: size.map(f64::ceil), body: String::new() };
        svg.rect([0.0; 2], svg.size, "#ffffff");
        svg
    }

    pub(crate) fn rect(&mut self, corner: Point, size: Point, colour: &str) {
        self.rects([(corner, size)], colour);
    }

    /// Rectangles of one colour, each as its top left corner and its size.
    pub(crate) fn rects(&mut self, rects: impl IntoIterator<Item = (Point, Point)>, colour: &str) {
        let _ = write!(self.body, r#"<path fill="{colour}" shape-rendering="crispEdges" d=""#);
        for (corner, size) in rects {
            let ([x, y], [width, height]) = (corner.map(short), size.map(short));
            let _ = write!(self.body, "M{x} {y}h{width}v{height}h-{width}z");
        }
        self.body += "\"/>\n";
    }

    /// Lines through points.
    pub(crate) fn lines<L: IntoIterator<Item = Point>>(
        &mut self,
        lines: impl IntoIterator<Item = L>,
        colour: &str,
        width: f64,
    ) {
        let _ = write!(
            self.body,
            r#"<path fill="none" stroke="{colour}" stroke-width="{width}" stroke-linejoin="round" d=""#
        );
        for (index, point) in lines.into_iter().flat_map(|line| line.into_iter().enumerate()) {
            let _ = write!(self.body, "{}{} {}", if index == 0 { 'M' } else { 'L' }, short(point[0]), short(point[1]));
        }
        self.body += "\"/>\n";
    }

    /// The outline of a rectangle.
    pub(crate) fn frame(&mut self, [x, y]: Point, [width, height]: Point, colour: &str) {
        self.lines([[[x, y], [x + width, y], [x + width, y + height], [x, y + height], [x, y]]], colour, 1.0);
    }

    /// Draws a text, escaping what SVG would read as markup.
    pub(crate) fn text(&mut self, at: Point, align: Align, size: f64, text: &str) {
        let [x, y] = at.map(short);
        let place = match align {
            Align::Left => String::new(),
            Align::Centre => r#" text-anchor="middle""#.into(),
            Align::Right => r#" text-anchor="end""#.into(),
            Align::Upright => format!(r#" text-anchor="middle" transform="rotate(-90 {x} {y})""#),
        };
        let text = printable(text)
            .replace(['\u{fffe}', '\u{ffff}'], "?")
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        let _ = writeln!(
            self.body,
            r#"<text x="{x}" y="{}" font-size="{size}"{place}>{text}</text>"#,
            short(at[1] + 0.36 * size)
        );
    }

    pub(crate) fn into_text(self) -> String {
        let [width, height] = self.size;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"DejaVu Sans, Verdana, sans-serif\" fill=\"{INK}\">\n{}</svg>\n",
            self.body
        )
    }

    /// Renders it with a built-in font, so that it looks the same on every machine.
    pub(crate) fn into_png(self) -> Result<Vec<u8>> {
        let failure = |cause: &dyn std::fmt::Display| Error::failed(format!("cannot render the picture: {cause}"));
        let [width, height] = self.size.map(|side| (side as f32 * PNG_SCALE) as u32);
        let mut options = usvg::Options::default();
        options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
        let tree = usvg::Tree::from_str(&self.into_text(), &options).map_err(|error| failure(&error))?;
        let mut pixels = tiny_skia::Pixmap::new(width, height).ok_or_else(|| failure(&"it has no area"))?;
        resvg::render(&tree, tiny_skia::Transform::from_scale(PNG_SCALE, PNG_SCALE), &mut pixels.as_mut());
        encode(&pixels).map_err(|error| failure(&error))
    }
}

/// The renderer's own encoder makes files ten times as large. The picture is opaque, so it needs no alpha.
fn encode(pixels: &tiny_skia::Pixmap) -> Result<Vec<u8>, png::EncodingError> {
    let colours: Vec<u8> =
        pixels.pixels().iter().flat_map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]).collect();
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, pixels.width(), pixels.height());
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Default);
    encoder.set_filter(png::FilterType::Up);
    encoder.write_header()?.write_image_data(&colours)?;
    Ok(file)
}

/// A coordinate with no more digits than can be seen.
fn short(coordinate: f64) -> f64 {
    (coordinate * 100.0).round() / 100.0
}

/// About how wide a text is, erring on the wide side.
pub(crate) fn text_width(text: &str, size: f64) -> f64 {
    0.62 * size * printable(text).chars().count() as f64
}
