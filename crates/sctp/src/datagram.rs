//! The sockets of the embedded stack, UDP or raw IP: one for each local address.

use std::io::{self, IoSlice};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;
use rustix::event::epoll::EventFlags;
use socket2::{Domain, Protocol, Socket, Type};

use crate::embedded::{self, Engine, Path, is_mtu_probe};
use crate::poller::Poller;
use crate::sources::{Sources, wildcard};
use crate::sys::{self, BATCH, Control, Inbound, Inbox, Outbound};
use crate::zone::{Local, is_link_local};
use crate::{AssocId, Connect, Error, Listen, ListenerId, Settings, Stack, steering};

/// What we ask of the system for each socket, which all its associations share.
const SOCKET_BUFFER: usize = 8 << 20;
/// Below this, and with this many associations, we warn that pacing will be tight.
const SMALL_BUFFER: usize = 2 << 20;
const MANY_ASSOCIATIONS: usize = 1000;
const READS_PER_TURN: usize = 4 * BATCH;
/// Packets kept for a socket that takes none. Beyond it they are lost, as on any full link.
const MAX_BACKLOG: usize = 4096;
const BACKLOG_RETRY: Duration = Duration::from_millis(1);

pub(crate) struct Datagrams {
    pub engine: Engine,
    pub poller: Poller,
    settings: Settings,
    sockets: Sockets,
    udp_port: Option<u16>,
    sources: Sources,
    smallest_buffer: usize,
    association_cap: usize,
    connects: usize,
    backlogged: bool,
    inbox: Box<Inbox>,
    ready: Vec<(u64, EventFlags)>,
}

#[derive(Default)]
struct Sockets {
    /// By token. A socket is closed when a wildcard one takes its place.
    all: Vec<Option<(Local, Arc<Socket>)>>,
    by_address: HashMap<Local, usize>,
    /// Those of all threads. The kernel steers by their order, which would change if one were closed.
    of_all_threads: Vec<Arc<Socket>>,
}

/// A further thread's part of a listener.
pub(crate) struct Part {
    shared: embedded::Shared,
    sockets: Vec<(Local, Arc<Socket>)>,
    of_all_threads: Vec<Arc<Socket>>,
}

impl Sockets {
    fn serving(&self, local: Local) -> Option<&(Local, Arc<Socket>)> {
        let token = self
            .by_address
            .get(&local)
            .or_else(|| self.by_address.get(&wildcard(local.ip).into()))?;
        self.all[*token].as_ref()
    }
}

impl Datagrams {
    pub fn new(settings: Settings) -> Result<Self, Error> {
        if settings.stack == Stack::Raw {
            // Opening an SCTP socket to find out would itself load the module.
            let protocols = std::fs::read_to_string("/proc/net/protocols").unwrap_or_default();
            if protocols.lines().any(|line| line.starts_with("SCTP")) {
                return Err(Error::KernelSctpLoaded);
            }
            open(&settings, Ipv4Addr::UNSPECIFIED.into())?;
        }
        let mut secret = [0; 64];
        getrandom::fill(&mut secret)
            .map_err(|e| Error::io("draw a secret", io::Error::other(e.to_string())))?;
        Ok(Self {
            engine: Engine::new(settings.clone(), secret)?,
            poller: Poller::new()?,
            settings,
            sockets: Sockets::default(),
            udp_port: None,
            sources: Sources::default(),
            smallest_buffer: usize::MAX,
            association_cap: 0,
            connects: 0,
            backlogged: false,
            inbox: Inbox::new(),
            ready: Vec::new(),
        })
    }

    pub fn listen(&mut self, listen: Listen, locals: Vec<Local>) -> Result<ListenerId, Error> {
        for local in &locals {
            self.bind(*local, self.udp_port.unwrap_or(self.settings.udp_port))?;
        }
        self.association_cap = self.association_cap.saturating_add(listen.max_associations);
        self.engine.listen_on(listen, locals)
    }

    pub fn connect(&mut self, connect: &Connect) -> Result<AssocId, Error> {
        let udp_port = if self.settings.stack == Stack::Udp { connect.udp_port } else { 0 };
        let remote = SocketAddr::new(connect.remote[0], udp_port);
        let local = Local::from(self.source_for(connect, remote.ip())?);
        // Nobody needs to know a caller's port, so it may differ from address to address.
        self.bind(local, self.udp_port.unwrap_or(self.settings.udp_port))
            .or_else(|e| if self.settings.udp_port == 0 { self.bind(local, 0) } else { Err(e) })?;
        self.connects += 1;
        let path = Path { local: local.ip, remote };
        self.engine.connect(path, connect.local_port, connect.port, connect.streams)
    }

    fn source_for(&mut self, connect: &Connect, remote: IpAddr) -> Result<IpAddr, Error> {
        let usable = connect.local.iter().filter(|local| local.is_ipv4() == remote.is_ipv4());
        let turn = if connect.local_port == 0 { self.connects } else { 0 };
        match usable.clone().nth(turn % usable.count().max(1)) {
            Some(local) if !local.is_unspecified() => return Ok(*local),
            None if !connect.local.is_empty() => {
                return Err(Error::Invalid(format!(
                    "no local address is of the family of {remote}"
                )));
            }
            _ => {}
        }
        self.sources.towards(remote)
    }

    fn bind(&mut self, local: Local, udp_port: u16) -> Result<(), Error> {
        if self.sockets.serving(local).is_some() {
            return Ok(());
        }
        let socket = open(&self.settings, local.ip)?;
        if local.ip.is_unspecified() {
            let replaced =
                self.sockets.by_address.extract_if(|other, _| wildcard(other.ip) == local.ip);
            replaced.for_each(|(_, token)| self.sockets.all[token] = None);
        }
        let udp = self.settings.stack == Stack::Udp;
        let (protocol, port) = if udp { ("UDP", udp_port) } else { ("raw IP", 0) };
        let address = local.with_port(port);
        let failed = |source| Error::Bind { protocol, address, source };
        socket.bind(&address.into()).map_err(failed)?;
        self.add(local, Arc::new(socket)).map_err(failed)
    }

    fn add(&mut self, local: Local, socket: Arc<Socket>) -> io::Result<()> {
        if self.settings.stack == Stack::Udp && self.udp_port.is_none() {
            self.udp_port = socket.local_addr()?.as_socket().map(|a| a.port());
        }
        self.smallest_buffer = self.smallest_buffer.min(socket.recv_buffer_size()?);
        self.engine.set_socket_buffer(self.smallest_buffer);
        let token = self.sockets.all.len();
        self.poller.add(&socket, token as u64, EventFlags::IN)?;
        self.sockets.all.push(Some((local, socket)));
        self.sockets.by_address.insert(local, token);
        Ok(())
    }

    /// Gives each further thread a socket beside each that serves the listener.
    pub fn spread(&mut self, listener: ListenerId, threads: usize) -> Result<Vec<Part>, Error> {
        let Some((listen, locals)) = self.engine.listener(listener) else { return Ok(Vec::new()) };
        let serves = |bound: &Local| {
            locals.iter().any(|it| self.sockets.serving(*it).is_some_and(|it| it.0 == *bound))
        };
        let (mut sockets, mut all) = (vec![Vec::new(); threads - 1], Vec::new());
        for (local, first) in self.sockets.all.iter().flatten().filter(|it| serves(&it.0)) {
            let others = (1..threads).map(|_| open(&self.settings, local.ip));
            let others = others.collect::<Result<Vec<_>, _>>()?;
            steering::share(first, &others, listen.port).map_err(|e| {
                Error::io(format!("share the UDP port of {} among threads", local.ip), e)
            })?;
            all.push(first.clone());
            for (own, socket) in sockets.iter_mut().zip(others.into_iter().map(Arc::new)) {
                all.push(socket.clone());
                own.push((*local, socket));
            }
        }
        // What came before the steering may be at the wrong thread. Its peer will call again.
        for socket in &all {
            for _ in 0..MAX_BACKLOG {
                if self.inbox.receive::<BATCH>(socket, BATCH).is_err() {
                    break;
                }
            }
        }
        let shared = self.engine.share(listener, threads);
        let part = |sockets| Part { shared: shared.clone(), sockets, of_all_threads: all.clone() };
        let parts = sockets.into_iter().map(part).collect();
        self.sockets.of_all_threads = all;
        Ok(parts)
    }

    pub fn join(&mut self, listen: Listen, part: Part) -> Result<(), Error> {
        for (local, socket) in part.sockets {
            self.add(local, socket).map_err(|e| Error::io("watch a socket", e))?;
        }
        self.sockets.of_all_threads = part.of_all_threads;
        self.engine.join(listen, part.shared);
        Ok(())
    }

    pub fn udp_port(&self) -> Option<u16> {
        self.udp_port
    }

    pub fn has_room(&self) -> bool {
        !self.backlogged && self.engine.has_room()
    }

    pub fn deadline(&self, now: Duration) -> Option<Duration> {
        self.engine.deadline().into_iter().chain(self.backlogged.then(|| now + BACKLOG_RETRY)).min()
    }

    /// Reads a bounded batch, and tells whether more may wait.
    pub fn read(&mut self, now: Duration) -> bool {
        self.poller.poll(&mut self.ready);
        let mut more = self.ready.len() > 1;
        let rounds = (READS_PER_TURN / BATCH / self.ready.len().max(1)).max(1);
        for (token, _) in &self.ready {
            let Some((bound, socket)) = &self.sockets.all[*token as usize] else { continue };
            for round in 1..=rounds {
                let Ok(batch) = self.inbox.receive::<BATCH>(socket, BATCH) else { break };
                let full = batch.len() == BATCH;
                for (path, packet) in batch.filter_map(|d| unwrap(self.settings.stack, *bound, d)) {
                    self.engine.receive(now, path, packet);
                }
                if !full {
                    break;
                }
                more |= round == rounds;
            }
        }
        more
    }

    /// Sends once a batch is full, so that the first peers of a fan-out need not wait for the last.
    pub fn transmit_if_full(&mut self) {
        if !self.backlogged && self.engine.outbox().len() >= BATCH {
            self.transmit();
        }
    }

    pub fn transmit(&mut self) {
        let outbox = self.engine.outbox();
        let total = outbox.len();
        if total == 0 {
            return;
        }
        let mut done = 0;
        let mut packets = outbox.packets().peekable();
        let mut batch = Vec::with_capacity(total.min(BATCH));
        let class = |(path, bytes): &(Path, &[u8])| (path.our_end(), is_mtu_probe(bytes));
        let mut is_blocked = false;
        while !is_blocked && let Some((local, are_probes)) = packets.peek().map(class) {
            let Some((bound, socket)) = self.sockets.serving(local) else {
                packets.next();
                done += 1;
                continue;
            };
            batch.clear();
            while batch.len() < BATCH
                && let Some((path, bytes)) = packets.next_if(|it| class(it) == (local, are_probes))
            {
                let control = bound.ip.is_unspecified().then(|| sent_from(local));
                batch.push(Outbound {
                    bytes: IoSlice::new(bytes),
                    to: Some(path.remote.into()),
                    control,
                });
            }
            // Should these fail, a probe passes in fragments, or data is held to the path's MTU.
            if are_probes {
                let _ = allow_fragments(socket, local.ip, false);
            }
            let count = send_all(socket, &mut batch);
            if are_probes {
                let _ = allow_fragments(socket, local.ip, true);
            }
            (done, is_blocked) = (done + count, count < batch.len());
        }
        drop((batch, packets));
        outbox.consume(done.max(total.saturating_sub(MAX_BACKLOG)));
        self.backlogged = !outbox.is_empty();
    }

    pub fn warnings(&self) -> Vec<String> {
        let tight = self.smallest_buffer < SMALL_BUFFER && self.association_cap > MANY_ASSOCIATIONS;
        Vec::from_iter(tight.then(|| {
            format!(
                "the socket's receive buffer is only {} bytes, which slows a fan-out to {} peers \
                 and may lose their answers: set the sysctl net.core.rmem_max={SOCKET_BUFFER}",
                self.smallest_buffer, self.association_cap
            )
        }))
    }
}

/// Returns how many went before the socket would have blocked.
fn send_all(socket: &Socket, batch: &mut [Outbound<'_>]) -> usize {
    let mut done = 0;
    while done < batch.len() {
        done += match sys::send(socket, &mut batch[done..]) {
            Ok(count) => count,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
            // No route, a firewall, or too large for the link: for SCTP that is one lost packet.
            Err(_) => 1,
        };
    }
    done
}

/// A probe of the path's MTU must arrive whole or not at all (RFC 8899 section 4.5). All else may
/// be fragmented, so that a warning need not wait for a time-out when a path has shrunk.
fn allow_fragments(socket: &Socket, local: IpAddr, allowed: bool) -> io::Result<()> {
    let (level, name, modes) = if local.is_ipv4() {
        let modes = [libc::IP_PMTUDISC_PROBE, libc::IP_PMTUDISC_DONT];
        (libc::IPPROTO_IP, libc::IP_MTU_DISCOVER, modes)
    } else {
        let modes = [libc::IPV6_PMTUDISC_PROBE, libc::IPV6_PMTUDISC_WANT];
        (libc::IPPROTO_IPV6, libc::IPV6_MTU_DISCOVER, modes)
    };
    sys::set_option(socket, level, name, &modes[usize::from(allowed)].to_ne_bytes())
}

fn open(settings: &Settings, local: IpAddr) -> Result<Socket, Error> {
    let domain = Domain::for_address((local, 0).into());
    let udp = settings.stack == Stack::Udp;
    let (kind, protocol) =
        if udp { (Type::DGRAM, Protocol::UDP) } else { (Type::RAW, Protocol::SCTP) };
    let configure = |socket: Socket| {
        let set =
            |level, name, value: i32| sys::set_option(&socket, level, name, &value.to_ne_bytes());
        let class = i32::from(settings.dscp) << 2;
        allow_fragments(&socket, local, true)?;
        if local.is_ipv4() {
            set(libc::IPPROTO_IP, libc::IP_TOS, class)?;
            set(libc::IPPROTO_IP, libc::IP_PKTINFO, local.is_unspecified().into())?;
        } else {
            set(libc::IPPROTO_IPV6, libc::IPV6_TCLASS, class)?;
            set(libc::IPPROTO_IPV6, libc::IPV6_RECVPKTINFO, local.is_unspecified().into())?;
            if udp {
                socket.set_only_v6(true)?;
            }
        }
        sys::enlarge_buffer(&socket, libc::SO_RCVBUF, libc::SO_RCVBUFFORCE, SOCKET_BUFFER)?;
        sys::enlarge_buffer(&socket, libc::SO_SNDBUF, libc::SO_SNDBUFFORCE, SOCKET_BUFFER)?;
        Ok(socket)
    };
    Socket::new(domain, kind.nonblocking(), Some(protocol)).and_then(configure).map_err(|error| {
        if !udp && error.kind() == io::ErrorKind::PermissionDenied {
            Error::NoRawCapability
        } else {
            Error::io(format!("open a socket for {local}"), error)
        }
    })
}

/// The SCTP packet in a datagram, and its path. SCTP is unicast only.
fn unwrap(stack: Stack, bound: Local, datagram: Inbound<'_>) -> Option<(Path, &[u8])> {
    let Inbound { mut bytes, from, control, .. } = datagram;
    let mut remote = from?;
    let local = if !bound.ip.is_unspecified() {
        bound
    } else if bound.ip.is_ipv4() {
        // An `in_pktinfo`: the address to answer from differs from the header's for a broadcast.
        let info = control.data(libc::IPPROTO_IP, libc::IP_PKTINFO)?;
        let [ours, addressed] = [4, 8].map(|at| sys::field::<4>(info, at));
        IpAddr::from((ours == addressed).then_some(ours)?).into()
    } else {
        let info = control.data(libc::IPPROTO_IPV6, libc::IPV6_PKTINFO)?;
        Local {
            ip: sys::field::<16>(info, 0).into(),
            zone: u32::from_ne_bytes(sys::field(info, 16)),
        }
    };
    if let SocketAddr::V6(remote) = &mut remote
        && is_link_local(local.ip)
    {
        remote.set_scope_id(local.zone);
    }
    if stack == Stack::Raw {
        remote.set_port(0);
        if bound.ip.is_ipv4() {
            bytes = bytes.get(usize::from(bytes.first()? & 0x0f) * 4..)?;
        }
    }
    (!local.ip.is_multicast()).then_some((Path { local: local.ip, remote }, bytes))
}

/// Makes a wildcard socket answer from the address that was contacted.
fn sent_from(Local { ip, zone }: Local) -> Control {
    match ip {
        IpAddr::V4(local) => {
            let info = [[0; 4], local.octets(), [0; 4]];
            Control::new(libc::IPPROTO_IP, libc::IP_PKTINFO, info.as_flattened())
        }
        IpAddr::V6(local) => {
            let mut info = [0; 20];
            info[..16].copy_from_slice(&local.octets());
            info[16..].copy_from_slice(&zone.to_ne_bytes());
            Control::new(libc::IPPROTO_IPV6, libc::IPV6_PKTINFO, &info)
        }
    }
}
