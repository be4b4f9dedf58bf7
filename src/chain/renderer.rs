//! A chain without a runtime.

use num_complex::Complex32;

use crate::error::Result;
use crate::phy::element::Elements;
use crate::phy::mapper::{Antennas, Grid, Mapper, Routing};
use crate::phy::ofdm::modulator::Ofdm;
use crate::phy::ofdm::window::Window;
use crate::phy::qam::Qam;
use crate::phy::transmit_plan::TransmitPlan;
use crate::phy::waveform::Waveform;

/// Makes the subframes of a [`Chain`](crate::Chain) on the calling thread, from its start and without end.
pub struct Renderer {
    mapper: Mapper,
    routing: Routing,
    ofdm: Ofdm,
    data: Vec<Qam>,
    elements: Elements,
    symbols: Vec<Complex32>,
    antenna_grids: Vec<Vec<Complex32>>,
    warnings: Vec<String>,
    subframe: Rendered,
    /// With a window: that of each antenna with its finished samples, and the grid that was made ahead.
    windows: Vec<(Window, Vec<Complex32>)>,
    ahead: Option<Grid>,
}

/// One subframe, before and after modulation.
#[derive(Clone, Debug)]
pub struct Rendered {
    grid: Grid,
    samples: Vec<Vec<Complex32>>,
}

impl Rendered {
    /// Its resource elements, by antenna port.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The samples of one antenna; none if there is no such antenna.
    pub fn samples(&self, antenna: usize) -> &[Complex32] {
        self.samples.get(antenna).map_or(&[], Vec::as_slice)
    }
}

impl Renderer {
    pub(super) fn new(TransmitPlan { mut mapper, routing, .. }: TransmitPlan, ofdm: Ofdm, data: Vec<Qam>) -> Self {
        let samples = vec![vec![Complex32::ZERO; 15 * ofdm.fft_size()]; routing.antennas()];
        Self {
            subframe: Rendered { grid: mapper.new_grid(), samples },
            antenna_grids: vec![Vec::new(); routing.antennas()],
            warnings: mapper.take_warnings(),
            windows: vec![(ofdm.window(), Vec::new()); if ofdm.window().len() > 0 { routing.antennas() } else { 0 }],
            ahead: None,
            mapper,
            routing,
            ofdm,
            data,
            elements: Elements::default(),
            symbols: Vec::new(),
        }
    }

    /// The description of each antenna's samples.
    pub fn waveform(&self) -> Waveform {
        self.ofdm.waveform()
    }

    /// What the mapper has warned of so far, such as signals that meet.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Makes the next subframe.
    pub fn next_subframe(&mut self) -> Result<&Rendered> {
        if self.windows.is_empty() {
            self.render()?;
            return Ok(&self.subframe);
        }
        // A subframe's end fades into the next one, so that is made ahead.
        if self.ahead.is_none() {
            self.render_windowed()?;
        }
        self.render_windowed()?;
        for ((_, finished), samples) in self.windows.iter_mut().zip(&mut self.subframe.samples) {
            let len = samples.len();
            samples.copy_from_slice(finished.drain(..len).as_slice());
        }
        Ok(&self.subframe)
    }

    fn render_windowed(&mut self) -> Result<()> {
        let shapes = self.ofdm.format().shapes(self.mapper.clock(), self.ofdm.fft_size());
        self.render()?;
        for ((window, finished), samples) in self.windows.iter_mut().zip(&self.subframe.samples) {
            let mut start = 0;
            for shape in shapes.clone() {
                window.append(shape, &samples[start..start + shape.len()], finished);
                start += shape.len();
            }
        }
        std::mem::swap(self.ahead.get_or_insert_with(|| self.mapper.new_grid()), &mut self.subframe.grid);
        Ok(())
    }

    fn render(&mut self) -> Result<()> {
        let (format, clock) = (self.ofdm.format().clone(), self.mapper.clock());
        self.mapper.plan_alone(&mut self.elements)?;
        self.warnings.extend(self.mapper.take_warnings());
        self.write()?;
        self.mapper.advance();
        for (grid, samples) in self.antenna_grids.iter().zip(&mut self.subframe.samples) {
            let mut start = 0;
            for (values, shape) in grid.chunks(format.subcarriers()).zip(format.shapes(clock, self.ofdm.fft_size())) {
                self.ofdm.symbol(values, shape, &mut samples[start..start + shape.len()]);
                start += shape.len();
            }
        }
        Ok(())
    }

    fn write(&mut self) -> Result<()> {
        let (mapper, grid) = (&mut self.mapper, &mut self.subframe.grid);
        for values in &mut self.antenna_grids {
            values.clear();
            values.resize(mapper.subframe_len(), Complex32::ZERO);
        }
        let mut antennas =
            Antennas::new(&self.routing, grid.subcarriers(), self.antenna_grids.iter_mut().map(Vec::as_mut_slice));
        mapper.begin_grid(grid);
        mapper.write_signals(grid)?;
        mapper.write_signals(&mut antennas)?;
        for (entry, qam) in self.data.iter_mut().enumerate() {
            self.symbols.resize(mapper.needs(entry), Complex32::ZERO);
            qam.fill(&mut self.symbols);
            mapper.write_data(entry, &self.symbols, grid);
            mapper.write_data(entry, &self.symbols, &mut antennas);
        }
        Ok(())
    }
}
