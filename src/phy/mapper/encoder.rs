//! From what the scheduler has settled to values: PDCCH (6.8) and PDSCH (6.3; TS 36.212 5.3.2, 5.3.3).

use num_complex::Complex32;

use super::antennas::{GridWriter, Target};
use super::mask::{Mask, Row};
use super::scheduler::{Channel, PlacedDci};
use crate::coding::{Crc, Transmission, convolutional};
use crate::error::{Error, Result};
use crate::phy::cell::Cell;
use crate::phy::downlink::control_region::{CCE_BITS, ControlRegion, pdcch_scrambling};
use crate::phy::downlink::{diversity, pdsch_scrambling};
use crate::phy::element::{Bounds, Elements, Run, runs};
use crate::phy::gold::{GoldBlocks, qpsk};
use crate::phy::qam::Constellations;
use crate::phy::request::Scheme;
use crate::phy::time::Subframe;

/// Room for the steps of coding, which is kept from subframe to subframe.
#[derive(Clone, Default)]
pub(super) struct Encoder {
    constellations: Constellations,
    buffers: Vec<u64>,
    codeword: Vec<u64>,
    /// One codeword's symbols, and those of all layers in turn.
    symbols: Vec<Complex32>,
    layers: Vec<Complex32>,
    lines: Vec<Complex32>,
    elements: Elements,
}

impl Encoder {
    pub(super) fn write_dci(
        &mut self,
        cell: &Cell,
        t: Subframe,
        region: &ControlRegion,
        placed: &PlacedDci,
        writer: &mut impl GridWriter,
    ) {
        let PlacedDci { input, dci, cces } = placed;
        let coded = convolutional::encode(&Crc::Crc16.attach(&dci.payload(), dci.rnti.into()));
        let bits = convolutional::rate_match(&coded, CCE_BITS * cces.len());
        let signs = pdcch_scrambling(cell, t).qpsk(CCE_BITS / 2 * cces.start);
        let symbols = bits.as_chunks().0.iter().zip(signs).map(|(&[even, odd], sign)| {
            let point = qpsk(u64::from(even) | u64::from(odd) << 1);
            Complex32::new(point.re * sign.re.signum(), point.im * sign.im.signum())
        });
        self.elements.begin(Bounds { subcarriers: cell.subcarriers(), symbols: 4, usable: 0..4 }, dci.gain);
        diversity::send(cell.crs_ports(), region.cce_places(cces.start, cces.len()), symbols, &mut self.elements);
        runs(self.elements.items()).for_each(|run| writer.add_run(*input, run));
    }

    /// `payload` has the channel's transport blocks, one after the other.
    pub(super) fn write_channel(
        &mut self,
        cell: &Cell,
        t: Subframe,
        channel: &Channel,
        mut payload: &[u8],
        writer: &mut impl GridWriter,
    ) -> Result<()> {
        let scheme = channel.assignment.scheme;
        for (q, codeword) in channel.assignment.codewords().enumerate() {
            let block = payload
                .split_off(..codeword.bytes)
                .ok_or_else(|| Error::invalid("a transport block lacks some of its bytes"))?;
            let (code, order, count) = (codeword.code()?, codeword.modulation.bits(), channel.symbols(q));
            let n_l = scheme.rate_matching_layers(q, cell.crs_ports());
            code.fill_buffers(block, &mut self.buffers);
            code.select_bits(
                &self.buffers,
                Transmission::new(count * order, n_l * order, channel.assignment.rv)?,
                &mut self.codeword,
            );
            let c = pdsch_scrambling(cell, t, channel.assignment.rnti, q);
            GoldBlocks::new(c).scramble(&mut self.codeword);
            self.codeword.push(0);
            self.symbols.resize(count, Complex32::ZERO);
            self.constellations.of(codeword.modulation).map(bytemuck::cast_slice(&self.codeword), 0, &mut self.symbols);
            if scheme.layers() > 1 {
                self.map_to_layers(scheme, q, channel.pdsch.len());
            }
        }
        let gains = std::array::from_fn(|l| channel.assignment.gains[usize::from(cell.crs_comb(t, l).is_some())]);
        let mut writer = Shaped { inner: writer, gains, punctured: channel.punctured.as_deref() };
        let symbols = if scheme.layers() > 1 { &self.layers } else { &self.symbols };
        channel.pdsch.write(
            symbols,
            Target { owner: channel.input, port: 0, gain: Complex32::ONE },
            &mut self.lines,
            &mut writer,
        );
        Ok(())
    }

    /// Deals the symbols of codeword `q` to its layers (6.3.3.2).
    fn map_to_layers(&mut self, scheme: Scheme, q: usize, len: usize) {
        let (first, own) = (q * scheme.layers_of(0), scheme.layers_of(q));
        self.layers.resize(len, Complex32::ZERO);
        for layer in 0..own {
            let places = self.layers.chunks_exact_mut(scheme.layers());
            places.zip(self.symbols.chunks_exact(own)).for_each(|(all, dealt)| all[first + layer] = dealt[layer]);
        }
    }
}

/// Gives each symbol its own gain, and leaves out the punctured elements.
struct Shaped<'a, W> {
    inner: &'a mut W,
    gains: [f32; 14],
    punctured: Option<&'a Mask>,
}

impl<W: GridWriter> GridWriter for Shaped<'_, W> {
    fn add_run(&mut self, owner: usize, run: &Run) {
        self.inner.add_run(owner, run);
    }

    fn add_row(&mut self, target: Target, l: usize, row: &Row, values: &[Complex32]) {
        let target = Target { gain: target.gain * self.gains[l], ..target };
        let Some(lost) = self.punctured.map(|mask| &mask[l]) else { return self.inner.add_row(target, l, row, values) };
        let kept: Vec<Complex32> =
            row.iter().zip(values).filter(|(k, _)| !lost.contains(*k)).map(|(_, value)| *value).collect();
        self.inner.add_row(target, l, &row.without(lost), &kept);
    }
}
