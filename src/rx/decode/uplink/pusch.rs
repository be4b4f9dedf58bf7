//! From a PUSCH's channel to its soft bits and its control information (TS 36.211 5.3; TS 36.212 5.2.2).

use num_complex::Complex32;
use rustfft::Fft;

use super::control::{ControlBits, Reading, text};
use super::estimate::Estimate;
use crate::coding::uci::{self, Field};
use crate::dsp::fft;
use crate::phy::cell::Cell;
use crate::phy::mapper::{SentPusch, UplinkData};
use crate::rx::decode::equalizer::{Symbol, demap};

/// The soft bits of a subframe's interleaver matrix, descrambled.
pub(super) struct Matrix<'a> {
    sent: &'a SentPusch,
    order: usize,
    /// Both column by column.
    soft: Vec<f32>,
    scrambling: Vec<u8>,
}

/// MMSE equalization of one symbol's subcarriers, and the inverse of 5.3.3. Each has its matched value and its gain.
pub(super) fn despread(combined: &[(Complex32, f32)], inverse: &dyn Fft<f32>) -> impl Iterator<Item = Symbol> + use<> {
    let mut values: Vec<Complex32> = combined.iter().map(|(matched, gain)| matched / (gain + 1.0)).collect();
    inverse.process(&mut values);
    let error = combined.iter().map(|(_, gain)| (gain + 1.0).recip()).sum::<f32>() / combined.len() as f32;
    let passed = (combined.iter().map(|(_, gain)| gain / (gain + 1.0)).sum::<f32>() / combined.len() as f32).max(1e-12);
    let scale = (passed * (combined.len() as f32).sqrt()).recip();
    values.into_iter().map(move |value| Symbol { value: value * scale, sinr: passed / error })
}

impl<'a> Matrix<'a> {
    /// `symbols` are those of each SC-FDMA symbol with data. A punctured last one counts as unknown.
    pub(super) fn new(sent: &'a SentPusch, symbols: impl Iterator<Item = Symbol>) -> Self {
        let (order, mut scrambling) = (sent.assignment.modulation.bits(), Vec::new());
        sent.layout.scrambling(order, &mut scrambling);
        let mut soft = demap(symbols, order);
        soft.resize(scrambling.len() * order, 0.0);
        for (bits, c) in soft.chunks_mut(order).zip(&scrambling) {
            bits.iter_mut().enumerate().filter(|(bit, _)| c >> bit & 1 == 1).for_each(|(_, value)| *value = -*value);
        }
        Self { sent, order, soft, scrambling }
    }

    fn index(&self, (row, column): (usize, usize)) -> usize {
        column * self.sent.layout.multiplex.rows + row
    }

    fn gather(&self, places: impl Iterator<Item = (usize, usize)>) -> Vec<f32> {
        places.flat_map(|place| &self.soft[self.index(place) * self.order..][..self.order]).copied().collect()
    }

    /// A HARQ-ACK or a rank indication.
    fn indicator(&self, places: Vec<(usize, usize)>, len: usize, bundled: usize) -> Field {
        let (soft, order) = (self.gather(places.iter().copied()), self.order);
        if len > 2 {
            return uci::decode_indicator(&soft, len, order);
        }
        // Placeholders depend on the scrambling, so each candidate is coded and compared.
        let score = |field: Field| {
            let symbols = uci::encode_indicator(field, places.len(), order, bundled).into_iter();
            let agreements = symbols.zip(&places).zip(soft.chunks(order)).map(|((symbol, &place), soft)| {
                let c = self.scrambling[self.index(place)];
                let bits = symbol.scrambled(c, order) ^ c;
                (0..2).map(|bit| if bits >> bit & 1 == 1 { -soft[bit] } else { soft[bit] }).sum::<f32>()
            });
            agreements.sum::<f32>()
        };
        Field::all(len).max_by(|&one, &other| score(one).total_cmp(&score(other))).unwrap_or_default()
    }

    /// The soft bits of the CQI and of the data, with zeros where the HARQ-ACK has overwritten them.
    pub(super) fn into_streams(mut self) -> (Vec<f32>, Vec<f32>) {
        let multiplex = &self.sent.layout.multiplex;
        for place in multiplex.ack_places() {
            let first = self.index(place) * self.order;
            self.soft[first..first + self.order].fill(0.0);
        }
        let mut cqi = self.gather(multiplex.stream_places(0));
        let data = cqi.split_off(multiplex.cqi * self.order);
        (cqi, data)
    }
}

/// The soft bits of the transport block, and any control information.
pub(super) fn receive(cell: &Cell, sent: &UplinkData, estimate: &Estimate) -> (Vec<f32>, Option<Reading>) {
    let SentPusch { grant, assignment, layout, .. } = &sent.pusch;
    let (inverse, control) = (fft::planner().plan_fft_inverse(grant.subcarriers.into()), assignment.control);
    let with_data = (0..cell.symbols()).filter(|l| grant.symbols >> l & 1 == 1);
    let matrix = Matrix::new(&sent.pusch, with_data.flat_map(|l| despread(&estimate.combined(l), &*inverse)));
    let ack = matrix.indicator(layout.multiplex.ack_places().collect(), control.ack.len(), control.bundled);
    let ri = matrix.indicator(layout.multiplex.ri_places().collect(), control.ri.len(), 0);
    let is_silent = matrix.soft.iter().all(|&value| value == 0.0);
    let (cqi, data) = matrix.into_streams();
    let bits = |ack: Field, ri: Field, cqi: &[bool]| ControlBits {
        ack: text(ack.bits()),
        sr: None,
        ri: text(ri.bits()),
        cqi: text(cqi.iter().copied()),
    };
    let read = uci::decode_cqi(&cqi, control.cqi_bits).filter(|_| !is_silent).map(|cqi| bits(ack, ri, &cqi));
    let sent = bits(control.ack, control.ri, &sent.cqi);
    (data, (sent != ControlBits::default()).then_some(Reading { sent, read }))
}
