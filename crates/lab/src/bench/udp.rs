//! Plain UDP, as the physical limit: one datagram to each eNB and one back, in batches, with no
//! SCTP and no recovery from loss.

use std::io::{IoSlice, IoSliceMut};
use std::net::{Ipv4Addr, UdpSocket};
use std::os::fd::AsRawFd;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use nix::errno::Errno;
use nix::sys::socket::sockopt::{RcvBuf, RcvBufForce};
use nix::sys::socket::{MsgFlags, MultiHeaders, getsockopt, recvmmsg, sendmmsg, setsockopt};

use crate::{Error, clock};

/// As the embedded stack has them.
const BATCH: usize = 64;
const SOCKET_BUFFER: usize = 8 << 20;
const MAX_WINDOW: usize = 1 << 20;
/// About what a datagram occupies in a socket's buffer, beyond its bytes.
const OVERHEAD: usize = 1024;
/// The size of a three-cell eNB's Write-Replace Warning Response.
const REPLY_BYTES: usize = 48;
const LOST_AFTER: Duration = Duration::from_secs(20);
const TRIES: usize = 3;

pub(super) struct Socket {
    socket: UdpSocket,
    buffers: Vec<[u8; 2048]>,
    incoming: MultiHeaders<()>,
    outgoing: MultiHeaders<()>,
}

impl Socket {
    pub fn bind() -> Result<UdpSocket, Error> {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).map_err(Error::io("bind UDP"))?;
        setsockopt(&socket, RcvBufForce, &SOCKET_BUFFER)
            .or_else(|_| setsockopt(&socket, RcvBuf, &SOCKET_BUFFER))
            .map_err(Error::io("enlarge a UDP buffer"))?;
        Ok(socket)
    }

    pub fn connect(socket: UdpSocket, port: u16) -> Result<Self, Error> {
        socket.connect((Ipv4Addr::LOCALHOST, port)).map_err(Error::io("connect UDP"))?;
        let headers = || MultiHeaders::preallocate(BATCH, None);
        Ok(Self {
            socket,
            buffers: vec![[0; 2048]; BATCH],
            incoming: headers(),
            outgoing: headers(),
        })
    }

    /// Repeats a round that has lost a datagram. Returns when the whole one began.
    pub fn whole_round(&mut self, payload: &[u8], count: usize) -> Result<Duration, Error> {
        for _ in 0..TRIES {
            let began = clock::now();
            if self.round(payload, count)? {
                return Ok(began);
            }
        }
        Err(Error::Unmet(format!("plain UDP has lost datagrams in {TRIES} rounds in a row")))
    }

    /// Sends `payload` `count` times, within a window, and says whether as many replies have come.
    fn round(&mut self, payload: &[u8], count: usize) -> Result<bool, Error> {
        self.socket.set_read_timeout(Some(LOST_AFTER)).map_err(Error::io("set a time-out"))?;
        let buffer = getsockopt(&self.socket, RcvBuf).map_err(Error::io("size a UDP buffer"))?;
        let window = ((buffer / 4).min(MAX_WINDOW) / (OVERHEAD + payload.len())).max(1);
        let (mut sent, mut answered) = (0, 0);
        while answered < count {
            let room = (count - sent).min(window - (sent - answered));
            self.send(payload, room).map_err(Error::io("send plain UDP"))?;
            sent += room;
            answered += match self.receive() {
                Err(Errno::EAGAIN) => return Ok(false),
                received => received.map_err(Error::io("collect the replies to plain UDP"))?,
            };
        }
        Ok(true)
    }

    /// Answers every datagram for ever, and keeps the time of the latest in `last_arrival`.
    pub fn echo(mut self, last_arrival: &Arc<Mutex<Duration>>) -> Result<(), Errno> {
        loop {
            let count = self.receive()?;
            *last_arrival.lock().expect("nobody panics with it") = clock::now();
            self.send(&[0; REPLY_BYTES], count)?;
        }
    }

    fn send(&mut self, payload: &[u8], mut count: usize) -> Result<(), Errno> {
        let datagrams = [[IoSlice::new(payload)]; BATCH];
        while count > 0 {
            let (fd, batch) = (self.socket.as_raw_fd(), &datagrams[..count.min(BATCH)]);
            let flags = MsgFlags::empty();
            count -= sendmmsg(fd, &mut self.outgoing, batch, [None; BATCH], [], flags)?.count();
        }
        Ok(())
    }

    /// Waits for one datagram, takes any others of a batch, and tells how many there were.
    fn receive(&mut self) -> Result<usize, Errno> {
        let mut slices = Vec::from_iter(self.buffers.iter_mut().map(|b| [IoSliceMut::new(b)]));
        let fd = self.socket.as_raw_fd();
        match recvmmsg(fd, &mut self.incoming, &mut slices, MsgFlags::MSG_WAITFORONE, None) {
            Err(Errno::EINTR) => Ok(0),
            received => received.map(Iterator::count),
        }
    }
}
