//! The HARQ processes of one UE's receiver, and the count of its transport blocks.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::coding::{SoftBuffer, Transmission, TransportCode};
use crate::error::Result;

/// The descrambled soft bits of a codeword, and their place in its circular buffers.
pub(super) type Codeword = (Vec<f32>, Transmission);

/// How the transport blocks of a PDSCH or a PUSCH decode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct BlockCounts {
    /// The transport blocks whose first transmission lies within the recording.
    pub blocks: u64,
    /// Those that fail their CRC after all their transmissions in it, or that carry other bits than the flowgraph's.
    pub block_errors: u64,
    /// The decoded payload bits that differ from the flowgraph's.
    pub bit_errors: u64,
}

/// A transport block in a HARQ process.
struct Block {
    sent: Vec<u8>,
    /// None once its CRC has passed.
    buffer: Option<SoftBuffer>,
    bit_errors: u64,
}

#[derive(Default)]
pub(super) struct Processes {
    /// By HARQ process and codeword.
    blocks: BTreeMap<(u8, usize), Block>,
    /// Those of the blocks that have left their processes.
    counts: BlockCounts,
}

impl Processes {
    /// Combines the codewords of one transmission of the block `sent`, and decodes it. A new block brings its code.
    pub(super) fn receive(
        &mut self,
        key: (u8, usize),
        new: Option<TransportCode>,
        sent: &[u8],
        codewords: &[Codeword],
    ) -> Result<()> {
        if let Some(code) = new {
            let block = Block { sent: sent.into(), buffer: Some(SoftBuffer::new(code)), bit_errors: 0 };
            self.blocks.insert(key, block).iter().for_each(|earlier| self.counts.add(earlier));
        }
        // A retransmission is of no block that is held if the first transmission was dropped or not recorded.
        if let Some(block) = self.blocks.get_mut(&key).filter(|block| block.sent == sent)
            && let Some(buffer) = &mut block.buffer
        {
            codewords.iter().try_for_each(|(soft, transmission)| buffer.combine(soft, *transmission))?;
            let decoded = buffer.decode();
            let differing = decoded.payload.iter().zip(sent).map(|(got, sent)| u64::from((got ^ sent).count_ones()));
            block.bit_errors = differing.sum();
            block.buffer.take_if(|_| decoded.crc_ok);
        }
        Ok(())
    }

    pub(super) fn add_to(self, counts: &mut BlockCounts) {
        self.blocks.values().for_each(|block| counts.add(block));
        counts.blocks += self.counts.blocks;
        counts.block_errors += self.counts.block_errors;
        counts.bit_errors += self.counts.bit_errors;
    }
}

impl BlockCounts {
    fn add(&mut self, block: &Block) {
        self.blocks += 1;
        self.block_errors += u64::from(block.buffer.is_some() || block.bit_errors > 0);
        self.bit_errors += block.bit_errors;
    }
}
