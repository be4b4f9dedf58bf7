//! The formats of downlink control information (5.3.3.1), in a cell whose uplink is as wide as its downlink.

use super::bits::{pack, unpack};
use crate::procedures::allocation::{bitmap_bits, riv_bits, steps_1c};

crate::choice! {
    /// A format of downlink control information, TS 36.212 5.3.3.1.
    pub enum DciFormat {
        /// An uplink grant.
        F0 = "0",
        /// One codeword, on a bitmap of blocks.
        F1 = "1",
        /// One codeword, on neighbouring blocks.
        F1A = "1A",
        /// Like 1A, with precoding.
        F1B = "1B",
        /// The shortest, for paging and system information.
        F1C = "1C",
        /// Like 1B, for multi-user MIMO.
        F1D = "1D",
        /// Transmission mode 4.
        F2 = "2",
        /// Transmission mode 3.
        F2A = "2A",
        /// Transmission mode 8.
        F2B = "2B",
        /// Transmission mode 9.
        F2C = "2C",
        /// Transmission mode 10.
        F2D = "2D",
    }
}

/// A field of a DCI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    /// 0 in format 0, and 1 in format 1A.
    FormatFlag,
    Hopping,
    Distributed,
    /// 0 for the first gap of distributed blocks, and 1 for the second.
    Gap,
    /// A resource indication value.
    Riv,
    /// Allocation type 0 or 1, with the bit that tells which.
    Bitmap,
    /// The uplink's allocation type.
    UplinkType,
    Mcs,
    HarqProcess,
    Ndi,
    Rv,
    Tpc,
    /// Downlink assignment index, or the uplink index.
    Dai,
    CyclicShift,
    CsiRequest,
    PrecodingInfo,
    PmiConfirmation,
    PowerOffset,
    Swap,
    NScid,
    PortInfo,
    Mcs2,
    Ndi2,
    Rv2,
    Pqi,
}

/// Payload sizes that a blind decoder could take for others (table 5.3.3.1.2-1).
const AMBIGUOUS: [usize; 10] = [12, 14, 16, 20, 24, 26, 32, 40, 44, 56];

/// The fields of one format in one cell.
#[derive(Clone, Debug)]
pub(crate) struct DciLayout {
    format: DciFormat,
    /// In order, each with its width.
    fields: Vec<(Field, usize)>,
    len: usize,
}

impl DciLayout {
    pub(crate) fn new(format: DciFormat, n_prb: usize, crs_ports: usize, is_tdd: bool) -> Self {
        use DciFormat::*;
        let fields = |format| fields(format, n_prb, crs_ports, is_tdd);
        let unpadded = |format| fields(format).iter().map(|(_, width)| width).sum::<usize>();
        let grown = |least: usize, unlike: usize| {
            (least..).find(|len| !AMBIGUOUS.contains(len) && *len != unlike).unwrap_or(least)
        };
        let of_1a = grown(unpadded(F0).max(unpadded(F1A)), 0);
        let len = match format {
            F0 | F1A => of_1a,
            F1C => unpadded(format),
            F1 | F1B | F1D => grown(unpadded(format), of_1a),
            F2 | F2A | F2B | F2C | F2D => grown(unpadded(format), 0),
        };
        Self { format, fields: fields(format), len }
    }

    /// The payload's bits, with padding and without the CRC.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The width of a field, if the format has it in this cell.
    pub(crate) fn width(&self, field: Field) -> Option<usize> {
        self.fields.iter().find(|(own, _)| *own == field).map(|&(_, width)| width)
    }

    /// The payload with these values. Other fields are 0, and one that the format lacks is passed over.
    pub(crate) fn pack(&self, values: &[(Field, u32)]) -> Vec<bool> {
        let value = |field| match field {
            Field::FormatFlag => u32::from(self.format == DciFormat::F1A),
            _ => values.iter().find(|(own, _)| *own == field).map_or(0, |&(_, value)| value),
        };
        let mut bits = Vec::with_capacity(self.len);
        self.fields.iter().for_each(|&(field, width)| bits.extend(unpack(value(field), width)));
        bits.resize(self.len, false);
        bits
    }

    /// The value of a field in a payload, if the format has that field.
    pub(crate) fn read(&self, payload: &[bool], field: Field) -> Option<u32> {
        let before = self.fields.iter().take_while(|(own, _)| *own != field).map(|(_, width)| width).sum();
        payload.get(before..before + self.width(field)?).map(pack)
    }
}

fn fields(format: DciFormat, n: usize, crs_ports: usize, is_tdd: bool) -> Vec<(Field, usize)> {
    use DciFormat::*;
    use Field::*;
    let (harq, dai) = if is_tdd { ((HarqProcess, 4), (Dai, 2)) } else { ((HarqProcess, 3), (Dai, 0)) };
    let (riv, bitmap) = ((Riv, riv_bits(n)), (Bitmap, bitmap_bits(n)));
    let precoding = |two, four| (PrecodingInfo, if crs_ports == 4 { four } else { two });
    let one_block = [(Mcs, 5), harq, (Ndi, 1), (Rv, 2), (Tpc, 2), dai];
    let head = [bitmap, (Tpc, 2), dai, harq];
    let two_blocks = [(Mcs, 5), (Ndi, 1), (Rv, 2), (Mcs2, 5), (Ndi2, 1), (Rv2, 2)];
    let parts: &[&[(Field, usize)]] = match format {
        F0 => &[
            &[(FormatFlag, 1), (Hopping, 1), riv, (Mcs, 5), (Ndi, 1), (Tpc, 2)],
            &[(CyclicShift, 3), dai, (CsiRequest, 1), (UplinkType, 1)],
        ],
        F1 => &[&[bitmap], &one_block],
        F1A => &[&[(FormatFlag, 1), (Distributed, 1), riv], &one_block],
        F1B => &[&[(Distributed, 1), riv], &one_block, &[precoding(2, 4), (PmiConfirmation, 1)]],
        F1C => &[&[(Gap, usize::from(n >= 50)), (Riv, riv_bits(steps_1c(n, 1))), (Mcs, 5)]],
        F1D => &[&[(Distributed, 1), riv], &one_block, &[precoding(2, 4), (PowerOffset, 1)]],
        F2 => &[&head, &[(Swap, 1)], &two_blocks, &[precoding(3, 6)]],
        F2A => &[&head, &[(Swap, 1)], &two_blocks, &[precoding(0, 2)]],
        F2B => &[&head, &[(NScid, 1)], &two_blocks],
        F2C => &[&head, &[(PortInfo, 3)], &two_blocks],
        F2D => &[&head, &[(PortInfo, 3)], &two_blocks, &[(Pqi, 2)]],
    };
    parts.concat().into_iter().filter(|&(_, width)| width > 0).collect()
}

#[cfg(test)]
mod tests {
    use super::DciFormat::*;
    use super::*;

    #[test]
    fn sizes_with_two_ports_at_6_25_and_100_prbs() {
        let sizes = [
            (&[F0, F1A][..], [21, 25, 28, 23, 27, 31]),
            (&[F1], [19, 27, 39, 22, 30, 42]),
            (&[F1B, F1D], [22, 27, 30, 25, 29, 33]),
            (&[F1C], [8, 12, 15, 8, 12, 15]),
            (&[F2], [31, 39, 51, 34, 42, 54]),
            (&[F2A, F2B], [28, 36, 48, 31, 39, 51]),
            (&[F2C], [30, 38, 50, 33, 41, 53]),
            (&[F2D], [33, 41, 52, 35, 43, 55]),
        ];
        for (formats, expected) in sizes {
            for &format in formats {
                let got = [false, true].map(|is_tdd| [6, 25, 100].map(|n| DciLayout::new(format, n, 2, is_tdd).len()));
                assert_eq!(got.as_flattened(), expected, "format {format}");
            }
        }
    }

    #[test]
    #[expect(clippy::unusual_byte_groupings, reason = "the groups are the fields")]
    fn fields_are_read_where_they_were_packed() {
        let layout = DciLayout::new(F1A, 6, 1, false);
        let payload = layout.pack(&[(Field::Riv, 11), (Field::Mcs, 3), (Field::Tpc, 1)]);
        assert_eq!(pack(&payload), 0b10_01011_00011_000_0_00_01_0);
        assert_eq!([Field::Mcs, Field::Dai].map(|field| layout.read(&payload, field)), [Some(3), None]);
    }
}
