//! A connection whose writes fail once the client has stopped reading.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Instant, Sleep, sleep};

use super::slots::{Slots, is_short_of_memory};

/// How long a client may go without reading while the server is crowded.
const LEAST_PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct Patient<'a> {
    socket: Pin<&'a mut TcpStream>,
    patience: Duration,
    connections: &'a Slots,
    /// While a write is blocked: when the stall began, and the timer for the next retry.
    stall: Option<(Instant, Pin<Box<Sleep>>)>,
}

impl<'a> Patient<'a> {
    pub fn new(
        socket: &'a mut TcpStream,
        patience: Option<Duration>,
        connections: &'a Slots,
    ) -> Self {
        Self {
            socket: Pin::new(socket),
            patience: patience.unwrap_or(Duration::MAX),
            connections,
            stall: None,
        }
    }

    /// Retries a blocked write periodically, until the client has read something. Fails if the
    /// stall outlasts `patience`, or if the server is crowded.
    fn poll_stalled(
        &mut self,
        context: &mut Context<'_>,
        pieces: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let period = || Box::pin(sleep(self.patience.min(LEAST_PATIENCE)));
        let (since, timer) = self.stall.get_or_insert_with(|| (Instant::now(), period()));
        loop {
            ready!(timer.as_mut().poll(context));
            // The system wakes a writer only when much of its buffer is free, which may be
            // megabytes. Any room at all shows that the client is reading.
            match SockRef::from(&*self.socket).send_vectored(pieces) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                written => return Poll::Ready(written),
            }
            let is_crowded = self.connections.is_nearly_full() || is_short_of_memory();
            if is_crowded || since.elapsed() >= self.patience {
                return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
            }
            *timer = period();
        }
    }
}

impl AsyncWrite for Patient<'_> {
    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        pieces: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = match self.socket.as_mut().poll_write_vectored(context, pieces) {
            Poll::Ready(written) => written,
            Poll::Pending => ready!(self.poll_stalled(context, pieces)),
        };
        self.stall = None;
        Poll::Ready(written)
    }

    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.socket.as_mut().poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.socket.as_mut().poll_shutdown(context)
    }
}

impl AsyncRead for Patient<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.socket.as_mut().poll_read(context, buffer)
    }
}
