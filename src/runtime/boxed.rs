//! One type for all kernels without message ports.
//!
//! FutureSDR compiles its loop for each type of kernel, at 9 kB of the browser's module.

use futuresdr::futures::FutureExt;
use futuresdr::futures::future::LocalBoxFuture;
use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::dev::{BlockInbox, BlockMeta, BufferReader, Kernel, MessageOutputs, WorkIo};
use futuresdr::runtime::{BlockId, BlockPortCtx, Error, Pmt, PortId};

pub(crate) struct Boxed(Box<dyn AnyKernel>);

impl Boxed {
    pub(crate) fn fits<K: KernelInterface>() -> bool {
        K::message_inputs().is_empty() && K::message_outputs().is_empty()
    }

    pub(crate) fn new(kernel: impl Kernel + KernelInterface + 'static) -> Self {
        Self(Box::new(kernel))
    }
}

/// The calls into a kernel that may wait.
enum Call<'a> {
    Init(&'a mut MessageOutputs, &'a mut BlockMeta),
    Work(&'a mut WorkIo, &'a mut MessageOutputs, &'a mut BlockMeta),
    Deinit(&'a mut MessageOutputs, &'a mut BlockMeta),
    NotifyFinished,
}

trait AnyKernel {
    fn call<'a>(&'a mut self, call: Call<'a>) -> LocalBoxFuture<'a, anyhow::Result<()>>;
    fn inputs(&self) -> Vec<String>;
    fn outputs(&self) -> Vec<String>;
    fn init_ports(&mut self, id: BlockId, inbox: BlockInbox);
    fn validate_ports(&self) -> Result<(), Error>;
    fn finish_input(&mut self, port: PortId) -> Result<(), Error>;
    fn input(&mut self, port: &PortId) -> Result<&mut dyn BufferReader, Error>;
    fn connect_output(&mut self, port: &PortId, reader: &mut dyn BufferReader) -> Result<(), Error>;
}

impl<K: Kernel + KernelInterface> AnyKernel for K {
    fn call<'a>(&'a mut self, call: Call<'a>) -> LocalBoxFuture<'a, anyhow::Result<()>> {
        match call {
            Call::Init(messages, meta) => self.init(messages, meta).boxed_local(),
            Call::Work(io, messages, meta) => self.work(io, messages, meta).boxed_local(),
            Call::Deinit(messages, meta) => self.deinit(messages, meta).boxed_local(),
            Call::NotifyFinished => self.stream_ports_notify_finished().map(Ok).boxed_local(),
        }
    }

    fn inputs(&self) -> Vec<String> {
        self.stream_inputs()
    }

    fn outputs(&self) -> Vec<String> {
        self.stream_outputs()
    }

    fn init_ports(&mut self, id: BlockId, inbox: BlockInbox) {
        self.stream_ports_init(id, inbox);
    }

    fn validate_ports(&self) -> Result<(), Error> {
        self.stream_ports_validate()
    }

    fn finish_input(&mut self, port: PortId) -> Result<(), Error> {
        self.stream_input_finish(port)
    }

    fn input(&mut self, port: &PortId) -> Result<&mut dyn BufferReader, Error> {
        self.stream_input(port)
    }

    fn connect_output(&mut self, port: &PortId, reader: &mut dyn BufferReader) -> Result<(), Error> {
        self.connect_stream_output(port, reader)
    }
}

impl Kernel for Boxed {
    async fn init(&mut self, messages: &mut MessageOutputs, meta: &mut BlockMeta) -> anyhow::Result<()> {
        self.0.call(Call::Init(messages, meta)).await
    }

    async fn work(
        &mut self,
        io: &mut WorkIo,
        messages: &mut MessageOutputs,
        meta: &mut BlockMeta,
    ) -> anyhow::Result<()> {
        self.0.call(Call::Work(io, messages, meta)).await
    }

    async fn deinit(&mut self, messages: &mut MessageOutputs, meta: &mut BlockMeta) -> anyhow::Result<()> {
        self.0.call(Call::Deinit(messages, meta)).await
    }
}

impl KernelInterface for Boxed {
    /// A browser has no thread to block.
    fn is_blocking() -> bool {
        false
    }

    fn type_name() -> &'static str {
        "Block"
    }

    fn stream_inputs(&self) -> Vec<String> {
        self.0.inputs()
    }

    fn stream_outputs(&self) -> Vec<String> {
        self.0.outputs()
    }

    fn stream_ports_init(&mut self, id: BlockId, inbox: BlockInbox) {
        self.0.init_ports(id, inbox);
    }

    fn stream_ports_validate(&self) -> Result<(), Error> {
        self.0.validate_ports()
    }

    fn stream_input_finish(&mut self, port: PortId) -> Result<(), Error> {
        self.0.finish_input(port)
    }

    async fn stream_ports_notify_finished(&mut self) {
        // This call cannot fail.
        let _ = self.0.call(Call::NotifyFinished).await;
    }

    fn stream_input(&mut self, port: &PortId) -> Result<&mut dyn BufferReader, Error> {
        self.0.input(port)
    }

    fn connect_stream_output(&mut self, port: &PortId, reader: &mut dyn BufferReader) -> Result<(), Error> {
        self.0.connect_output(port, reader)
    }

    fn message_inputs() -> &'static [&'static str] {
        &[]
    }

    fn message_outputs() -> &'static [&'static str] {
        &[]
    }

    async fn call_handler(
        &mut self,
        _: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
        port: PortId,
        _: Pmt,
    ) -> Result<Pmt, Error> {
        Err(Error::InvalidMessagePort(BlockPortCtx::None, port))
    }
}
