//! Brings a mapper the payloads that it would have to wait for: those of its ports, and of pipes.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io::{self, Read};
use std::path::Path;

use crate::error::Result;
use crate::io::recording::identity::is_stream;
use crate::io::recording::pipe::PipeReader;
use crate::monitor::Monitor;
use crate::phy::mapper::{Feed, Mapper};
use crate::runtime::kernel::*;
use crate::runtime::wakeup::Wakeup;

/// Bytes in the buffer of a port.
const BUFFER: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Payloads {
    /// By the mapper's input. None for a regular file, which the mapper reads itself.
    pipes: BTreeMap<usize, Option<PipeReader>>,
    wakeup: Wakeup,
}

impl Payloads {
    /// A port for each streamed payload.
    pub(super) fn ports(mapper: &Mapper) -> Vec<DefaultCpuReader<u8>> {
        mapper.feeds().iter().filter(|feed| feed.source.path.is_none()).map(|_| reader(BUFFER)).collect()
    }

    /// Hands the mapper what has come, and says whether that is enough for its subframe.
    pub(super) fn gather(
        &mut self,
        mapper: &mut Mapper,
        ports: &mut [DefaultCpuReader<u8>],
        monitor: &Monitor,
        io: &mut WorkIo,
    ) -> Result<bool> {
        let mut ports = ports.iter_mut();
        for index in 0..mapper.feeds().len() {
            let Some((feed, missing)) = mapper.feed(index) else { break };
            let has_enough = match feed.source.path.clone() {
                Some(path) => {
                    self.read_pipe(&path, feed, missing, monitor, io).map_err(|error| Feed::failure(&path, &error))?
                }
                None => ports.next().is_none_or(|port| read_port(port, feed, missing, io)),
            };
            if !has_enough {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn read_pipe(
        &mut self,
        path: &Path,
        feed: &mut Feed,
        missing: usize,
        monitor: &Monitor,
        io: &mut WorkIo,
    ) -> io::Result<bool> {
        let pipe = match self.pipes.entry(feed.input) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(_) if feed.source.repeat && is_stream(path) => {
                return Err(io::Error::other("`repeat` needs a regular file"));
            }
            Entry::Vacant(new) => {
                new.insert(is_stream(path).then(|| PipeReader::open(path, monitor.stop_flag())).transpose()?)
            }
        };
        let Some(pipe) = pipe else { return Ok(true) };
        if pipe.available(missing)? < missing {
            self.wakeup.wait_for(vec![pipe.worker.status().clone()], io);
            return Ok(false);
        }
        let mut bytes = Vec::new();
        if pipe.take(missing as u64).read_to_end(&mut bytes)? < missing {
            feed.end();
        }
        feed.push(&bytes);
        Ok(true)
    }
}

fn read_port(port: &mut DefaultCpuReader<u8>, feed: &mut Feed, missing: usize, io: &mut WorkIo) -> bool {
    let bytes = port.slice();
    let count = bytes.len().min(missing);
    if count > 0 {
        feed.push(&bytes[..count]);
        port.consume(count);
        io.call_again = true;
    }
    let has_ended = count < missing && is_exhausted(port);
    if has_ended {
        feed.end();
    }
    count == missing || has_ended
}
