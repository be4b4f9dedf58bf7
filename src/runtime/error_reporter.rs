//! Turns a block's error or panic into a failure that names the block.
//!
//! FutureSDR only logs an error's text, and a panic hangs the flowgraph.

use std::panic::AssertUnwindSafe;

use futuresdr::futures::FutureExt;
use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::dev::{BlockInbox, BlockMeta, BufferReader, Kernel, MessageOutputs, WorkIo};
use futuresdr::runtime::{self, BlockId, Pmt, PortId};

use crate::error::Error;
use crate::monitor::Monitor;
use crate::text::printable;

impl From<runtime::Error> for Error {
    fn from(error: runtime::Error) -> Self {
        Self::failed(error)
    }
}

pub(crate) struct ErrorReporter<K> {
    pub(crate) kernel: K,
    watch: Watch,
}

struct Watch {
    name: String,
    monitor: Monitor,
}

impl<K> ErrorReporter<K> {
    pub(crate) fn new(kernel: K, name: &str, monitor: &Monitor) -> Self {
        Self { kernel, watch: Watch { name: printable(name), monitor: monitor.clone() } }
    }
}

impl Watch {
    async fn over(&self, step: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
        let error = match AssertUnwindSafe(step).catch_unwind().await {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(error)) => error.downcast::<Error>().unwrap_or_else(|other| Error::failed(format!("{other:#}"))),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
                Error::failed(format!("it panicked: {}", text.unwrap_or("no message")))
            }
        };
        let error = error.prefixed(format!("block `{}`: ", self.name));
        self.monitor.fail(error.clone());
        Err(error.into())
    }
}

impl<K: Kernel> Kernel for ErrorReporter<K> {
    async fn init(&mut self, messages: &mut MessageOutputs, meta: &mut BlockMeta) -> anyhow::Result<()> {
        self.watch.over(self.kernel.init(messages, meta)).await
    }

    async fn work(
        &mut self,
        io: &mut WorkIo,
        messages: &mut MessageOutputs,
        meta: &mut BlockMeta,
    ) -> anyhow::Result<()> {
        self.watch.over(self.kernel.work(io, messages, meta)).await
    }

    async fn deinit(&mut self, messages: &mut MessageOutputs, meta: &mut BlockMeta) -> anyhow::Result<()> {
        self.watch.over(self.kernel.deinit(messages, meta)).await
    }
}

impl<K: KernelInterface + Kernel> KernelInterface for ErrorReporter<K> {
    fn is_blocking() -> bool {
        K::is_blocking()
    }

    fn type_name() -> &'static str {
        K::type_name()
    }

    fn stream_inputs(&self) -> Vec<String> {
        self.kernel.stream_inputs()
    }

    fn stream_outputs(&self) -> Vec<String> {
        self.kernel.stream_outputs()
    }

    fn stream_ports_init(&mut self, id: BlockId, inbox: BlockInbox) {
        self.kernel.stream_ports_init(id, inbox);
    }

    fn stream_ports_validate(&self) -> Result<(), runtime::Error> {
        self.kernel.stream_ports_validate()
    }

    fn stream_input_finish(&mut self, port: PortId) -> Result<(), runtime::Error> {
        self.kernel.stream_input_finish(port)
    }

    async fn stream_ports_notify_finished(&mut self) {
        self.kernel.stream_ports_notify_finished().await;
    }

    fn stream_input(&mut self, port: &PortId) -> Result<&mut dyn BufferReader, runtime::Error> {
        self.kernel.stream_input(port)
    }

    fn connect_stream_output(&mut self, port: &PortId, reader: &mut dyn BufferReader) -> Result<(), runtime::Error> {
        self.kernel.connect_stream_output(port, reader)
    }

    fn message_inputs() -> &'static [&'static str] {
        K::message_inputs()
    }

    fn message_outputs() -> &'static [&'static str] {
        K::message_outputs()
    }

    async fn call_handler(
        &mut self,
        io: &mut WorkIo,
        messages: &mut MessageOutputs,
        meta: &mut BlockMeta,
        port: PortId,
        message: Pmt,
    ) -> Result<Pmt, runtime::Error> {
        self.kernel.call_handler(io, messages, meta, port, message).await
    }
}
