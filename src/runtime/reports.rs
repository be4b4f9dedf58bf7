//! What a receiver has measured.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use num_complex::Complex32;
use serde::Serialize;

use super::kernel::{CpuBufferReader, MessageOutputs, is_exhausted};
use super::pmt;
use crate::error::Result;
use crate::lock::lock;
use crate::rx::receive::Receive;

/// The reports of a receiver, to be read while it runs or afterwards. Clones share one list.
///
/// It holds the latest 20 000 that were not taken, so an endless run needs no endless memory.
#[derive(Clone, Debug)]
pub struct Reports<T>(Arc<Mutex<(VecDeque<T>, u64)>>);

const CAPACITY: usize = 20_000;

impl<T> Reports<T> {
    pub(crate) fn new() -> Self {
        Self(Arc::new(Mutex::new((VecDeque::new(), 0))))
    }

    /// Takes out all that it holds, oldest first.
    pub fn take(&self) -> Vec<T> {
        std::mem::take(&mut lock(&self.0).0).into()
    }

    /// The number of reports that were dropped before they were taken.
    pub fn dropped(&self) -> u64 {
        lock(&self.0).1
    }

    /// Feeds a receiver what its antennas have, keeps and posts what it reports, and says whether all have ended.
    ///
    /// An antenna that ends before the others goes on as zeros.
    pub(crate) async fn gather<R: CpuBufferReader<Item = Complex32>>(
        &self,
        inputs: &mut [&mut R],
        receiver: &mut impl Receive<Report = T>,
        messages: &mut MessageOutputs,
    ) -> Result<bool>
    where
        T: Serialize,
    {
        let mut new = Vec::new();
        let is_over = loop {
            let ready = |input: &mut &mut R| (!is_exhausted(*input)).then(|| input.slice().len());
            let count = match inputs.iter_mut().filter_map(ready).min() {
                Some(count @ 1..) => count,
                waiting => break waiting.is_none(),
            };
            let ready: Vec<Option<&[Complex32]>> = inputs.iter_mut().map(|input| input.slice().get(..count)).collect();
            let silence = vec![Complex32::ZERO; if ready.iter().any(Option::is_none) { count } else { 0 }];
            receiver.push(&ready.iter().map(|samples| samples.unwrap_or(&silence)).collect::<Vec<_>>(), &mut new)?;
            for input in inputs.iter_mut() {
                if !input.slice().is_empty() {
                    input.consume(count);
                }
            }
            self.publish(&mut new, messages).await?;
        };
        if is_over {
            receiver.finish(&mut new)?;
            self.publish(&mut new, messages).await?;
        }
        Ok(is_over)
    }

    async fn publish(&self, new: &mut Vec<T>, messages: &mut MessageOutputs) -> Result<()>
    where
        T: Serialize,
    {
        let posts: Vec<_> = new.iter().map(|report| pmt::message(serde_json::json!(report))).collect();
        self.keep(new);
        for post in posts {
            messages.post("reports", post).await?;
        }
        Ok(())
    }

    fn keep(&self, new: &mut Vec<T>) {
        let (held, dropped) = &mut *lock(&self.0);
        held.extend(new.drain(..));
        *dropped += held.drain(..held.len().saturating_sub(CAPACITY)).len() as u64;
    }
}
