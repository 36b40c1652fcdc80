//! A listening socket. The kernel finishes each handshake, so a peer is refused by an ABORT after.

use std::fs::File;
use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use socket2::Socket;

use super::handoff::{self, Accepted};
use super::socket;
use crate::count::Count;
use crate::settings::LISTENER_STREAMS;
use crate::zone::Local;
use crate::{Error, Listen, Refusal, Settings};

pub struct Listener {
    source: Source,
    pub listen: Listen,
    pub associations: Count,
    /// Set while accepting fails, so that the socket does not keep the endpoint spinning.
    pub rests_until: Option<Duration>,
}

enum Source {
    Socket(Acceptor),
    /// Another thread accepts and admits them.
    Thread(handoff::Receiver),
}

struct Acceptor {
    socket: Socket,
    /// Given up when descriptors run out, so that the peer can still be told.
    spare: Option<File>,
    /// They take turns with this thread.
    others: Vec<handoff::Sender>,
    turn: usize,
}

/// A further thread's part of a listener.
pub struct Part {
    pub threads: usize,
    sockets: handoff::Receiver,
    associations: Count,
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match &self.source {
            Source::Socket(acceptor) => acceptor.socket.as_fd(),
            Source::Thread(sockets) => sockets.waiting.as_fd(),
        }
    }
}

impl Listener {
    pub fn open(settings: &Settings, mut listen: Listen, locals: &[Local]) -> Result<Self, Error> {
        let socket = socket::open(settings, &listen.addresses, LISTENER_STREAMS)?;
        listen.port = socket::bind(&socket, locals, listen.port)?;
        let address = locals[0].with_port(listen.port);
        // The kernel cuts the backlog down to net.core.somaxconn.
        socket.listen(i32::MAX).map_err(|source| Error::Bind {
            protocol: "SCTP",
            address,
            source,
        })?;
        let acceptor = Acceptor { socket, spare: spare(), others: Vec::new(), turn: 0 };
        let source = Source::Socket(acceptor);
        Ok(Self { source, listen, associations: Count::default(), rests_until: None })
    }

    pub fn spread(&mut self, threads: usize) -> io::Result<Vec<Part>> {
        let Source::Socket(acceptor) = &mut self.source else { return Ok(Vec::new()) };
        let channels = (1..threads).map(|_| handoff::channel());
        let receivers: Vec<_>;
        (acceptor.others, receivers) = channels.collect::<io::Result<_>>()?;
        let part = |sockets| Part { threads, sockets, associations: self.associations.clone() };
        Ok(receivers.into_iter().map(part).collect())
    }

    pub fn joining(listen: Listen, Part { sockets, associations, .. }: Part) -> Self {
        Self { source: Source::Thread(sockets), listen, associations, rests_until: None }
    }

    /// The next peer, who is counted unless refused. `None` is one that goes to another thread.
    pub fn accept(&mut self) -> io::Result<Option<(SocketAddr, Result<Socket, Refusal>)>> {
        let acceptor = match &mut self.source {
            Source::Socket(acceptor) => acceptor,
            Source::Thread(sockets) => return sockets.receive().map(|it| Some((it.1, Ok(it.0)))),
        };
        let (socket, peer) = match acceptor.take_next() {
            Err(error) if matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE)) => {
                return Ok(Some((acceptor.turn_away()?, Err(Refusal::NoDescriptors))));
            }
            result => result?,
        };
        let refusal = if !(self.listen.admit)(peer.ip()) {
            Refusal::NotAllowed
        } else if self.associations.get() >= self.listen.max_associations {
            Refusal::TooMany
        } else {
            self.associations.add();
            return Ok(acceptor.hand_on((socket, peer)).map(|(socket, peer)| (peer, Ok(socket))));
        };
        socket::abort(socket);
        Ok(Some((peer, Err(refusal))))
    }
}

impl Acceptor {
    fn take_next(&self) -> io::Result<Accepted> {
        let (socket, peer) = self.socket.accept4(libc::SOCK_CLOEXEC | libc::SOCK_NONBLOCK)?;
        Ok((socket, socket::canonical(peer.as_socket().ok_or(io::ErrorKind::InvalidData)?)))
    }

    /// Aborts the next association, with the spare descriptor.
    fn turn_away(&mut self) -> io::Result<SocketAddr> {
        self.spare = None;
        let refused = self.take_next().map(|(socket, peer)| {
            socket::abort(socket);
            peer
        });
        self.spare = spare();
        refused
    }

    /// Gives it back if it is this thread's turn.
    fn hand_on(&mut self, accepted: Accepted) -> Option<Accepted> {
        self.turn = (self.turn + 1) % (self.others.len() + 1);
        match self.others.get(self.turn) {
            Some(other) => other.send(accepted).err(),
            None => Some(accepted),
        }
    }
}

fn spare() -> Option<File> {
    File::open("/dev/null").ok()
}
