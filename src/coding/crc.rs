//! Cyclic redundancy checks (5.1.1).

use std::sync::OnceLock;

use super::bits::{pack, unpack};

/// The bytes that one step of a CRC over whole bytes takes.
const STEP: usize = 16;

/// A generator polynomial.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Crc {
    /// g_CRC24A, for transport blocks.
    Crc24A,
    /// g_CRC24B, for code blocks.
    Crc24B,
    /// g_CRC16, for the BCH and DCI.
    Crc16,
    /// g_CRC8, for CQI.
    Crc8,
}

impl Crc {
    /// The polynomial's coefficients, with that of D^n in bit n.
    fn polynomial(self) -> u32 {
        match self {
            Self::Crc24A => 0x186_4cfb,
            Self::Crc24B => 0x180_0063,
            Self::Crc16 => 0x1_1021,
            Self::Crc8 => 0x19b,
        }
    }

    /// The number of parity bits, L.
    pub(crate) fn len(self) -> usize {
        self.polynomial().ilog2() as usize
    }

    /// The parity bits, with p_0 highest.
    pub fn parity(self, bits: &[bool]) -> u32 {
        let (polynomial, len) = (self.polynomial(), self.len());
        bits.iter().fold(0, |register, &bit| {
            let shifted = register << 1 ^ u32::from(bit) << len;
            if shifted >> len == 1 { shifted ^ polynomial } else { shifted }
        })
    }

    /// The parity of whole bytes, most significant bit first, by slicing.
    pub(crate) fn parity_of_bytes(self, bytes: &[u8]) -> u32 {
        let tables = &self.tables()[..STEP];
        let (steps, rest) = bytes.as_chunks::<STEP>();
        let mut register: u32 = 0;
        for step in steps {
            // Only the first four bytes wait for the register, so they are added last.
            let term = |index: usize, byte: u8| tables[STEP - 1 - index][usize::from(byte)];
            let (mut sum, first) = (0, register.to_be_bytes());
            (4..STEP).for_each(|index| sum ^= term(index, step[index]));
            let early = |index: usize| term(index, step[index] ^ first[index]);
            register = (early(0) ^ early(1)) ^ (early(2) ^ early(3)) ^ sum;
        }
        for byte in rest {
            register = register << 8 ^ tables[0][usize::from((register >> 24) as u8 ^ byte)];
        }
        register >> (32 - self.len())
    }

    /// Table n has the parity of each byte when n zero bytes follow it, at the top of a word.
    fn tables(self) -> &'static [[u32; 256]] {
        static TABLES: [OnceLock<Vec<[u32; 256]>>; 4] = [const { OnceLock::new() }; 4];
        TABLES[self as usize].get_or_init(|| {
            let of_byte = |byte| self.parity(&unpack(byte as u32, 8).collect::<Vec<_>>()) << (32 - self.len());
            let first: [u32; 256] = std::array::from_fn(of_byte);
            let with_a_zero = |table: &[u32; 256]| Some(table.map(|entry| entry << 8 ^ first[(entry >> 24) as usize]));
            std::iter::successors(Some(first), with_a_zero).take(STEP).collect()
        })
    }

    /// The bits followed by their parity, which is XORed with `mask`: an RNTI, the PBCH's antenna mask, or 0.
    pub fn attach(self, bits: &[bool], mask: u32) -> Vec<bool> {
        bits.iter().copied().chain(unpack(self.parity(bits) ^ mask, self.len())).collect()
    }

    /// The payload of a block, if its parity is right under `mask`.
    pub fn check(self, block: &[bool], mask: u32) -> Option<&[bool]> {
        let (payload, parity) = block.split_at(block.len().checked_sub(self.len())?);
        (self.parity(payload) ^ mask == pack(parity)).then_some(payload)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With the check values of CRC-24/LTE-A, CRC-24/LTE-B, CRC-16/XMODEM and CRC-8/LTE in the RevEng catalogue.
    const ALL: [(Crc, u32); 4] =
        [(Crc::Crc24A, 0xcd_e703), (Crc::Crc24B, 0x23_ef52), (Crc::Crc16, 0x31c3), (Crc::Crc8, 0xea)];

    fn message() -> Vec<bool> {
        b"123456789".iter().flat_map(|&byte| unpack(byte.into(), 8)).collect()
    }

    #[test]
    fn parity_is_the_published_check_value() {
        for (crc, value) in ALL {
            assert_eq!(crc.parity(&message()), value, "{crc:?}");
            assert_eq!(crc.parity_of_bytes(b"123456789"), value, "{crc:?}");
            assert_eq!(pack(&crc.attach(&message(), 0x55)[72..]), value ^ 0x55, "{crc:?}");
        }
    }

    #[test]
    fn a_wrong_bit_a_wrong_mask_and_a_short_block_fail_the_check() {
        for (crc, _) in ALL {
            let block = crc.attach(&message()[..37], 0x55);
            assert_eq!(crc.check(&block, 0x55), Some(&message()[..37]), "{crc:?}");
            assert_eq!((crc.check(&block, 0), crc.check(&[false; 7], 0)), (None, None), "{crc:?}");
            for index in 0..block.len() {
                let mut wrong = block.clone();
                wrong[index] ^= true;
                assert_eq!(crc.check(&wrong, 0x55), None, "{crc:?}, bit {index}");
            }
        }
    }
}
