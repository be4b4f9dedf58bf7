//! The resource grid, coloured by signal.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Range, RangeInclusive};

use super::palette;
use super::svg::{Align, INK, Point, Svg, text_width};
use crate::phy::cell::Link;
use crate::phy::format::GridFormat;
use crate::phy::mapper::{Grid, GridElement, Owner};
use crate::phy::time::Subframe;
use crate::text::stretches;

/// With more, a symbol would be thinner than a pixel.
pub(crate) const MOST_SUBFRAMES: u64 = 320;

const CORNER: Point = [64.0, 48.0];
const MAX_LEGEND_ROWS: usize = 24;
const LEGEND_ROW: f64 = 36.0;

/// What an element is drawn as. Where several meet, the first in this order is seen.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Content {
    Owner(usize),
    Reserved,
    /// TDD gives the symbol to the opposite direction, or to the guard period.
    OtherLink,
}

/// Neighbouring rows of one symbol.
struct Bar {
    subframe: usize,
    l: usize,
    rows: Range<usize>,
}

/// Gathers subframes, and draws them side by side.
pub(crate) struct GridPicture {
    format: GridFormat,
    owners: Vec<Owner>,
    start: Subframe,
    subcarriers: Range<usize>,
    /// The number of symbols in each subframe.
    symbols: Vec<usize>,
    bars: BTreeMap<Content, Vec<Bar>>,
    ports: BTreeMap<usize, BTreeSet<usize>>,
}

struct LegendRow {
    colour: &'static str,
    title: String,
    detail: String,
}

impl GridPicture {
    /// An empty picture of these PRBs, which starts with the subframe of `first`.
    pub(crate) fn new(first: &Grid, prbs: RangeInclusive<usize>) -> Self {
        Self {
            format: first.format().clone(),
            owners: first.owners().to_vec(),
            start: first.time(),
            subcarriers: 12 * prbs.start()..12 * (prbs.end() + 1),
            symbols: Vec::new(),
            bars: BTreeMap::new(),
            ports: BTreeMap::new(),
        }
    }

    /// Adds the next subframe, with those of its elements that are to be seen.
    pub(crate) fn add(
        &mut self,
        grid: &Grid,
        elements: impl Iterator<Item = GridElement>,
        reserved: impl Iterator<Item = (usize, usize)>,
    ) {
        let (cell, rows) = (self.format.cell(), self.subcarriers.len());
        let usable = cell.symbols_of(self.format.link(), cell.time(grid.time()));
        let mut contents: Vec<_> =
            (0..grid.symbols()).map(|l| vec![(!usable.contains(&l)).then_some(Content::OtherLink); rows]).collect();
        let sent = elements.map(|element| {
            self.ports.entry(element.owner).or_default().insert(element.port);
            ((element.l, element.k), Content::Owner(element.owner))
        });
        for ((l, k), content) in sent.chain(reserved.map(|place| (place, Content::Reserved))) {
            let seen = &mut contents[l][k - self.subcarriers.start];
            *seen = Some(seen.map_or(content, |seen| seen.min(content)));
        }
        for (l, symbol) in contents.iter().enumerate() {
            let mut row = 0;
            for alike in symbol.chunk_by(PartialEq::eq) {
                if let Some(content) = alike[0] {
                    self.bars.entry(content).or_default().push(Bar {
                        subframe: self.symbols.len(),
                        l,
                        rows: row..row + alike.len(),
                    });
                }
                row += alike.len();
            }
        }
        self.symbols.push(grid.symbols());
    }

    /// The width of a subframe and the height of a subcarrier. Whole pixels keep combs even.
    fn pitch(&self) -> Point {
        let whole_pixels = |room: f64, count: usize, least: f64, most: f64| {
            ((2.0 * room / count as f64).floor() / 2.0).clamp(least, most)
        };
        [
            14.0 * whole_pixels(980.0, 14 * self.symbols.len(), 0.5, 30.0),
            whole_pixels(660.0, self.subcarriers.len(), 0.5, 14.0),
        ]
    }

    fn size(&self) -> Point {
        let [width, height] = self.pitch();
        [width * self.symbols.len() as f64, height * self.subcarriers.len() as f64]
    }

    /// Where the left lower corner of an element lies.
    fn place(&self, subframe: usize, l: usize, row: usize) -> Point {
        let ([width, height], symbols) = (self.pitch(), self.symbols.get(subframe).map_or(1, |&symbols| symbols));
        [
            CORNER[0] + width * (subframe as f64 + l as f64 / symbols as f64),
            CORNER[1] + self.size()[1] - height * row as f64,
        ]
    }

    pub(crate) fn draw(&self) -> Svg {
        let (legend, size, title) = (self.legend(), self.size(), self.title());
        let legend_left = CORNER[0] + size[0] + 80.0;
        let widest = legend
            .iter()
            .take(MAX_LEGEND_ROWS)
            .map(|row| text_width(&row.title, 13.0).max(text_width(&row.detail, 10.0)))
            .fold(60.0, f64::max);
        let legend_height = LEGEND_ROW * legend.len().min(MAX_LEGEND_ROWS + 1) as f64;
        let width = (legend_left + 24.0 + widest).max(CORNER[0] + text_width(&title, 14.0)) + 12.0;
        let mut svg = Svg::new([width, CORNER[1] + (size[1] + 56.0).max(legend_height)]);
        svg.text([CORNER[0], 22.0], Align::Left, 14.0, &title);
        for (bars, row) in self.bars.values().zip(&legend) {
            let rect = |bar: &Bar| {
                let (corner, opposite) = (
                    self.place(bar.subframe, bar.l, bar.rows.end),
                    self.place(bar.subframe, bar.l + 1, bar.rows.start),
                );
                (corner, [opposite[0] - corner[0], opposite[1] - corner[1]])
            };
            svg.rects(bars.iter().map(rect), row.colour);
        }
        self.draw_rules(&mut svg);
        self.draw_time_axis(&mut svg);
        self.draw_frequency_axes(&mut svg);
        draw_legend(&legend, legend_left, &mut svg);
        svg
    }

    fn title(&self) -> String {
        let cell = self.format.cell();
        format!("Cell {}, {}: {}", self.format.cell_id(), self.format.link(), cell.outline())
    }

    /// A row for each entry of `bars`.
    fn legend(&self) -> Vec<LegendRow> {
        let shown = self
            .bars
            .keys()
            .filter_map(|content| if let Content::Owner(index) = content { Some(*index) } else { None });
        let colours = palette::colours(shown.clone().map(|index| &self.owners[index]));
        let signals = shown.zip(colours).map(|(index, colour)| {
            let (ports, Owner { title, clause, .. }) = (&self.ports[&index], &self.owners[index]);
            let clause = if clause.is_empty() { String::new() } else { format!("; clause {clause}") };
            let detail = format!(
                "{} {}{clause}",
                if ports.len() == 1 { "port" } else { "ports" },
                stretches(ports.iter().copied())
            );
            LegendRow { colour, title: title.clone(), detail }
        });
        let other_link = if self.format.link() == Link::Downlink { "Uplink" } else { "Downlink" };
        let others = [
            (Content::Reserved, "#555555", "Reserved", "kept free of data"),
            (Content::OtherLink, "#e6e6e6", other_link, "or guard period"),
        ];
        let others = others.into_iter().filter(|(content, ..)| self.bars.contains_key(content));
        signals
            .chain(others.map(|(_, colour, title, detail)| LegendRow {
                colour,
                title: title.into(),
                detail: detail.into(),
            }))
            .collect()
    }

    /// Lines between elements, PRBs and subframes, where there is room for them.
    fn draw_rules(&self, svg: &mut Svg) {
        let ([width, height], rows, subframes) = (self.pitch(), self.subcarriers.len(), self.symbols.len());
        let across = |row| [self.place(0, 0, row), self.place(subframes, 0, row)];
        let down = |(subframe, l)| [self.place(subframe, l, 0), self.place(subframe, l, rows)];
        if width >= 14.0 * 5.0 && height >= 4.0 {
            let symbols = self
                .symbols
                .iter()
                .enumerate()
                .flat_map(|(subframe, &symbols)| (1..symbols).map(move |l| (subframe, l)));
            svg.lines((1..rows).map(across).chain(symbols.map(down)), "#00000022", 0.5);
        }
        if height >= 1.5 {
            svg.lines((0..rows).step_by(12).map(across), "#00000066", 0.5);
        }
        if width >= 20.0 {
            svg.lines((1..subframes).map(|subframe| down((subframe, 0))), "#000000aa", 0.5);
        }
        svg.frame(CORNER, self.size(), INK);
    }

    fn draw_time_axis(&self, svg: &mut Svg) {
        let ([width, _], bottom) = (self.pitch(), CORNER[1] + self.size()[1]);
        let mut label = |x: f64, text: String| {
            svg.lines([[[x, bottom], [x, bottom + 4.0]]], INK, 1.0);
            svg.text([x, bottom + 15.0], Align::Centre, 11.0, &text);
        };
        let name = if let &[symbols] = self.symbols.as_slice() {
            (0..symbols).for_each(|l| label(CORNER[0] + width * (l as f64 + 0.5) / symbols as f64, l.to_string()));
            format!("Symbol of {}", self.start)
        } else {
            let step = round_step(48.0 / width);
            for (subframe, clock) in self
                .start
                .onwards()
                .take(self.symbols.len())
                .enumerate()
                .filter(|(_, clock)| clock.in_cycle() % step == 0)
            {
                label(CORNER[0] + width * (subframe as f64 + 0.5), format!("{}.{}", clock.sfn(), clock.index()));
            }
            "Time, as SFN.subframe".into()
        };
        svg.text([CORNER[0] + self.size()[0] / 2.0, bottom + 38.0], Align::Centre, 12.0, &name);
    }

    fn draw_frequency_axes(&self, svg: &mut Svg) {
        let ([_, height], [width, whole_height]) = (self.pitch(), self.size());
        let (left, right, step) = (CORNER[0], CORNER[0] + width, 12 * round_step(26.0 / (12.0 * height)));
        for (row, k) in self.subcarriers.clone().enumerate().filter(|(_, k)| k % step == 0) {
            let foot = self.place(0, 0, row)[1];
            let (of_subcarrier, of_prb) = (foot - height / 2.0, foot - 6.0 * height);
            svg.lines(
                [[[left - 4.0, of_prb], [left, of_prb]], [[right, of_subcarrier], [right + 4.0, of_subcarrier]]],
                INK,
                1.0,
            );
            svg.text([left - 8.0, of_prb], Align::Right, 11.0, &(k / 12).to_string());
            svg.text([right + 8.0, of_subcarrier], Align::Left, 11.0, &k.to_string());
        }
        svg.text([left - 44.0, CORNER[1] + whole_height / 2.0], Align::Upright, 12.0, "PRB");
        svg.text([right + 52.0, CORNER[1] + whole_height / 2.0], Align::Upright, 12.0, "Subcarrier k");
    }
}

fn draw_legend(rows: &[LegendRow], left: f64, svg: &mut Svg) {
    for (index, row) in rows.iter().enumerate() {
        let top = CORNER[1] + LEGEND_ROW * index as f64;
        if index == MAX_LEGEND_ROWS {
            return svg.text([left, top + 8.0], Align::Left, 13.0, &format!("and {} more", rows.len() - index));
        }
        svg.rect([left, top], [16.0; 2], row.colour);
        svg.frame([left, top], [16.0; 2], "#00000066");
        svg.text([left + 24.0, top + 7.0], Align::Left, 13.0, &row.title);
        svg.text([left + 24.0, top + 22.0], Align::Left, 10.0, &row.detail);
    }
}

/// The least round number that is at least `least`.
fn round_step(least: f64) -> usize {
    [1, 2, 5, 10].into_iter().find(|&step| step as f64 >= least).unwrap_or(20)
}
