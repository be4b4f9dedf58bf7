//! Axes, and the panels that they span.

use std::ops::Range;

use super::svg::{Align, INK, Point, Svg};

pub(super) struct Axis {
    pub(super) range: Range<f64>,
    pub(super) label: String,
}

impl Axis {
    /// Where a value lies on it, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        ((value - self.range.start) / (self.range.end - self.range.start)).clamp(0.0, 1.0)
    }

    /// Round values, no more than about `most`, each as its share and its text.
    pub(super) fn ticks(&self, most: f64) -> impl Iterator<Item = (f64, String)> {
        let least = (self.range.end - self.range.start) / most;
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * decade).find(|&step| step >= least);
        let step = step.unwrap_or(10.0 * decade);
        let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
        let multiples = (self.range.start / step - 1e-9).ceil() as i64..=(self.range.end / step + 1e-9).floor() as i64;
        multiples.map(move |n| n as f64 * step).map(move |value| (self.share(value), format!("{value:.decimals$}")))
    }
}

pub(super) struct Panel<'a> {
    pub(super) title: &'a str,
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) width: f64,
    pub(super) height: f64,
    pub(super) x: &'a Axis,
    pub(super) y: &'a Axis,
}

impl Panel<'_> {
    pub(super) fn at(&self, [across, up]: Point) -> Point {
        [self.left + self.width * across, self.top + self.height * (1.0 - up)]
    }

    /// Draws the axes, over a grid.
    pub(super) fn frame(&self, svg: &mut Svg) {
        let bottom = self.top + self.height;
        for (share, text) in self.x.ticks((self.width / 73.0).floor()) {
            let [x, _] = self.at([share, 0.0]);
            svg.lines([[[x, self.top], [x, bottom + 4.0]]], "#dddddd", 1.0);
            svg.text([x, bottom + 13.0], Align::Centre, 11.0, &text);
        }
        for (share, text) in self.y.ticks(self.height / 26.0) {
            let [_, y] = self.at([0.0, share]);
            svg.lines([[[self.left - 4.0, y], [self.left + self.width, y]]], "#dddddd", 1.0);
            svg.text([self.left - 7.0, y], Align::Right, 11.0, &text);
        }
        svg.frame([self.left, self.top], [self.width, self.height], INK);
        svg.text([self.left, self.top - 12.0], Align::Left, 13.0, self.title);
        svg.text([self.left + self.width / 2.0, bottom + 30.0], Align::Centre, 12.0, &self.x.label);
        svg.text([self.left - 54.0, self.top + self.height / 2.0], Align::Upright, 12.0, &self.y.label);
    }
}
