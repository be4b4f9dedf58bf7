//! From a transport block and control information to the modulation symbols of a subframe (5.3.1, 5.3.2; TS 36.212 5.2.2).
//!
//! The channel interleaver moves whole symbols, so here each has a byte, with its first bit lowest.

use multiversion::multiversion;
use num_complex::Complex32;

use super::assignment::{Layout, UplinkAssignment};
use crate::coding::multiplex::Multiplex;
use crate::coding::uci;
use crate::phy::gold::{Gold, GoldBlocks};
use crate::phy::modulation::Modulation;

/// Appends `count` symbols of `order` bits from packed bytes. At least eight more bytes must follow them.
#[multiversion(targets("x86_64+avx2"))]
fn unpack(bytes: &[u8], order: usize, count: usize, symbols: &mut Vec<u8>) {
    let start = symbols.len();
    symbols.resize(start + count.next_multiple_of(8), 0);
    let low = |bits: usize| u64::MAX >> (64 - bits);
    let masks = [low(4 * order), low(2 * order) * 0x1_0000_0001, low(order) * 0x1_0001_0001_0001];
    for (group, from) in symbols[start..].as_chunks_mut::<8>().0.iter_mut().zip(bytes.windows(8).step_by(order)) {
        // Eight symbols move apart in halves, quarters and eighths.
        let word = from.first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
        let word = word & masks[0] | (word >> (4 * order) & masks[0]) << 32;
        let word = word & masks[1] | (word >> (2 * order) & masks[1]) << 16;
        *group = (word & masks[2] | (word >> order & masks[2]) << 8).to_le_bytes();
    }
    symbols.truncate(start + count);
}

impl Layout {
    /// Replaces `symbols` by the scrambling bits of each symbol of the subframe, column by column.
    pub(crate) fn scrambling(&self, order: usize, symbols: &mut Vec<u8>) {
        let (mut blocks, end) = (GoldBlocks::new(Gold::from_index(self.c_init)), self.own.start + self.multiplex.len());
        symbols.clear();
        loop {
            unpack(blocks.bytes(), order, (end - symbols.len()).min(GoldBlocks::BITS / order), symbols);
            if symbols.len() == end {
                break;
            }
            blocks.advance();
        }
        symbols.drain(..self.own.start);
    }
}

/// The work space for coding.
#[derive(Clone, Default)]
pub(crate) struct Encoder {
    buffers: Vec<u64>,
    codeword: Vec<u64>,
    /// The interleaver's matrix, row by row.
    matrix: Vec<u8>,
    scrambling: Vec<u8>,
    points: Option<(Modulation, Box<[Complex32; 256]>)>,
    symbols: Vec<Complex32>,
}

impl Encoder {
    /// The modulation symbols, one SC-FDMA symbol after another. `block` has the assignment's size.
    pub(crate) fn encode(
        &mut self,
        sent: &UplinkAssignment,
        layout: &Layout,
        cqi: &[bool],
        block: &[u8],
    ) -> &[Complex32] {
        let (modulation, order, multiplex) = (sent.modulation, sent.modulation.bits(), &layout.multiplex);
        self.matrix.clear();
        self.matrix.extend(uci::to_symbols(&uci::encode_cqi(cqi, multiplex.cqi * order), order));
        if let Some((code, transmission)) = layout.code {
            code.fill_buffers(block, &mut self.buffers);
            code.select_bits(&self.buffers, transmission, &mut self.codeword);
            self.codeword.iter_mut().for_each(|word| *word = word.to_le());
            self.codeword.push(0);
            unpack(bytemuck::cast_slice(&self.codeword), order, layout.own.end, &mut self.matrix);
            self.matrix.drain(multiplex.cqi..multiplex.cqi + layout.own.start);
        }
        layout.scrambling(order, &mut self.scrambling);
        self.insert_indicators(sent, multiplex);

        self.points.take_if(|(own, _)| *own != modulation);
        let table = || (modulation, Box::new(std::array::from_fn(|bits| modulation.point(bits))));
        let (_, points) = self.points.get_or_insert_with(table);
        self.symbols.resize(multiplex.len(), Complex32::ZERO);
        let columns = self.symbols.chunks_mut(multiplex.rows).zip(self.scrambling.chunks(multiplex.rows));
        for (column, (symbols, scrambling)) in columns.enumerate() {
            for ((symbol, c), row) in
                symbols.iter_mut().zip(scrambling).zip(self.matrix.chunks_exact(multiplex.columns))
            {
                *symbol = points[usize::from(row[column] ^ c)];
            }
        }
        &self.symbols
    }

    /// Makes room for the rank indication, and writes it and the HARQ-ACK so that scrambling sets their placeholders.
    fn insert_indicators(&mut self, sent: &UplinkAssignment, multiplex: &Multiplex) {
        let (Multiplex { rows, columns, .. }, order, control) = (*multiplex, sent.modulation.bits(), sent.control);
        let moved = self.matrix.split_off(multiplex.plain_rows() * columns);
        self.matrix.resize(multiplex.len(), 0);
        for ((row, column), symbol) in multiplex.stream_places(multiplex.plain_rows()).zip(moved) {
            self.matrix[row * columns + column] = symbol;
        }
        let ri = multiplex.ri_places().zip(uci::encode_indicator(control.ri, multiplex.ri, order, 0));
        let ack = multiplex.ack_places().zip(uci::encode_indicator(control.ack, multiplex.ack, order, control.bundled));
        for ((row, column), symbol) in ri.chain(ack) {
            let c = self.scrambling[column * rows + row];
            self.matrix[row * columns + column] = symbol.scrambled(c, order) ^ c;
        }
    }
}
