//! A response body that is written bit by bit, for traces too large to hold in memory.

use std::io::{self, BufWriter, Write};
use std::time::Duration;

use axum::body::Body;
use bytes::Bytes;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

const CHUNK: usize = 64 << 10;
/// A client that takes nothing for this long loses the thread that serves it.
const PATIENCE: Duration = Duration::from_secs(10);

struct Pipe(mpsc::Sender<io::Result<Bytes>>);

impl Pipe {
    fn send(&self, item: io::Result<Bytes>) -> io::Result<()> {
        Handle::current()
            .block_on(self.0.send_timeout(item, PATIENCE))
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.send(Ok(Bytes::copy_from_slice(bytes))).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// If `write` fails, the connection is cut, so that half a record cannot pass for a whole one.
pub(super) fn body(write: impl FnOnce(&mut dyn Write) -> io::Result<()> + Send + 'static) -> Body {
    let (sender, receiver) = mpsc::channel(4);
    let last = sender.clone().try_reserve_owned();
    tokio::task::spawn_blocking(move || {
        let mut out = BufWriter::with_capacity(CHUNK, Pipe(sender));
        let written = write(&mut out).and_then(|()| out.flush());
        drop(out.into_parts());
        if let (Err(error), Ok(last)) = (written, last) {
            last.send(Err(error));
        }
    });
    Body::from_stream(ReceiverStream::new(receiver))
}
