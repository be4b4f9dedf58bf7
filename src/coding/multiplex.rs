//! How data and control information share the symbols of a PUSCH (5.2.2.6 to 5.2.2.8, 5.2.4).

use super::uci::cqi_crc_bits;

/// One kind of control information.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    /// O.
    pub(crate) bits: usize,
    /// β_offset, in eighths.
    pub(crate) beta: usize,
}

/// The channel interleaver's matrix of modulation symbols. It is written by rows and read by columns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Multiplex {
    /// The subcarriers, and the SC-FDMA symbols with data.
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    /// Q' of each kind.
    pub(crate) ack: usize,
    pub(crate) ri: usize,
    pub(crate) cqi: usize,
}

impl Multiplex {
    /// `code_bits` is the sum of the code block sizes, or 0 for control information alone.
    pub(crate) fn new(rows: usize, columns: usize, code_bits: usize, [ack, ri, cqi]: [Load; 3]) -> Self {
        let (all, cqi) = (rows * columns, Load { bits: cqi.bits + cqi_crc_bits(cqi.bits), ..cqi });
        let eighths = if code_bits > 0 { 8 * code_bits } else { cqi.bits * cqi.beta } as u64;
        let symbols = |load: Load, most: usize| {
            (load.bits as u64 * (all * load.beta) as u64).div_ceil(eighths.max(1)).min(most as u64) as usize
        };
        let (ack, ri) = (symbols(ack, 4 * rows), symbols(ri, 4 * rows));
        Self { rows, columns, ack, ri, cqi: symbols(cqi, all - ri) }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows * self.columns
    }

    /// The symbols of the transport block, G/Q_m. A HARQ-ACK overwrites some of them.
    pub(crate) fn data(&self) -> usize {
        self.len() - self.ri - self.cqi
    }

    /// Table 5.2.2.8-1, in the order of use. The extended prefix has at most 10 columns.
    fn ri_columns(&self) -> [usize; 4] {
        if self.columns > 10 { [1, 10, 7, 4] } else { [0, 8, 5, 3] }
    }

    /// Table 5.2.2.8-2, likewise.
    fn ack_columns(&self) -> [usize; 4] {
        if self.columns > 10 { [2, 9, 8, 3] } else { [1, 7, 6, 2] }
    }

    fn upwards(&self, columns: [usize; 4], count: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..count).map(move |index| (self.rows - 1 - index / 4, columns[index % 4]))
    }

    /// (row, column) of each symbol of the rank indication.
    pub(crate) fn ri_places(&self) -> impl Iterator<Item = (usize, usize)> {
        self.upwards(self.ri_columns(), self.ri)
    }

    /// The same for the HARQ-ACK.
    pub(crate) fn ack_places(&self) -> impl Iterator<Item = (usize, usize)> {
        self.upwards(self.ack_columns(), self.ack)
    }

    /// The rows above those of the rank indication.
    pub(crate) fn plain_rows(&self) -> usize {
        self.rows - self.ri.div_ceil(4)
    }

    /// (row, column) of the symbols of the CQI and then of the data, from `first_row` on.
    pub(crate) fn stream_places(&self, first_row: usize) -> impl Iterator<Item = (usize, usize)> {
        let places = (first_row..self.rows).flat_map(|row| (0..self.columns).map(move |column| (row, column)));
        places.filter(|&(row, column)| {
            let turn = self.ri_columns().iter().position(|&own| own == column);
            turn.is_none_or(|turn| 4 * (self.rows - 1 - row) + turn >= self.ri)
        })
    }
}
