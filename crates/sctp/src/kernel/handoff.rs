//! Accepted sockets on their way to another thread.

use std::io;
use std::net::SocketAddr;
use std::os::fd::OwnedFd;
use std::sync::{Arc, mpsc};

use rustix::event::{EventfdFlags, eventfd};
use socket2::Socket;

pub type Accepted = (Socket, SocketAddr);

pub struct Sender {
    sockets: mpsc::Sender<Accepted>,
    waiting: Arc<OwnedFd>,
}

pub struct Receiver {
    sockets: mpsc::Receiver<Accepted>,
    /// Counts the sockets, and is readable while there is one.
    pub waiting: Arc<OwnedFd>,
}

pub fn channel() -> io::Result<(Sender, Receiver)> {
    let flags = EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK | EventfdFlags::SEMAPHORE;
    let ((sender, receiver), waiting) = (mpsc::channel(), Arc::new(eventfd(0, flags)?));
    Ok((
        Sender { sockets: sender, waiting: waiting.clone() },
        Receiver { sockets: receiver, waiting },
    ))
}

impl Sender {
    /// Gives the socket back if the other thread has ended.
    pub fn send(&self, accepted: Accepted) -> Result<(), Accepted> {
        self.sockets.send(accepted).map_err(|refused| refused.0)?;
        // It fails only when the count would overflow.
        let _ = rustix::io::write(&self.waiting, &1_u64.to_ne_bytes());
        Ok(())
    }
}

impl Receiver {
    pub fn receive(&self) -> io::Result<Accepted> {
        rustix::io::read(&self.waiting, &mut [0; 8])?;
        self.sockets.try_recv().map_err(|_| io::ErrorKind::WouldBlock.into())
    }
}
