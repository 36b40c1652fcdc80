//! The baseline's process: the bare SCTP sender, and the sender of plain UDP.
//!
//! The bare sender is handed finished bytes. It sends them to every association within the stack's
//! pacing window, and counts the replies without reading them. Its clock starts at its own first
//! send, while the gateway's starts at the CBC.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::s1ap::{Gummeis, Message, SetupResponse};
use pwsgw_proto::{Plmn, Protocol};
use pwsgw_sctp::{AssocId, Endpoint, Event, Listen, Outgoing, SendError, Settings, Sibling};
use serde::{Deserialize, Serialize};

use super::fleet::PATIENCE;
use super::udp;
use crate::driver::{Driver, Node, Wake};
use crate::{Error, Peer, clock, worker};

/// The first order. The answer is [`Listening`].
#[derive(Serialize, Deserialize)]
pub(super) struct Start {
    pub stack: String,
    pub heartbeat: Duration,
    pub threads: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Listening {
    pub s1ap: Peer,
    pub plain_udp_port: u16,
}

/// The second order is the fleet's port for plain UDP. Later ones are these, answered by [`Span`].
#[derive(Serialize, Deserialize)]
pub(super) enum Order {
    Sctp { payload: Bytes },
    Udp { payload: Bytes, count: usize },
}

/// From the first send to the last reply.
#[derive(Serialize, Deserialize)]
pub(super) struct Span {
    pub from: Duration,
    pub to: Duration,
}

struct Round {
    message: Outgoing,
    sent: usize,
    replies: usize,
    /// It is told when the last reply came.
    done: SyncSender<Result<Duration, SendError>>,
}

struct Bare {
    endpoint: Endpoint,
    setup_response: Outgoing,
    enbs: Vec<AssocId>,
    /// By [`AssocId::index`].
    is_set_up: Vec<bool>,
    round: Option<Round>,
}

fn admit() -> Box<dyn Fn(IpAddr) -> bool> {
    Box::new(|address| address.is_loopback())
}

impl Bare {
    /// Returns its SCTP port, and what each further thread needs.
    fn listen(&mut self, threads: usize) -> Result<(u16, Vec<Sibling>), Error> {
        let listener = self.endpoint.listen(Listen {
            addresses: vec![Ipv4Addr::LOCALHOST.into()],
            port: 0,
            max_associations: crate::fleet::MAX_ENBS * 2,
            max_message: Settings::default().max_message,
            admit: admit(),
        })?;
        let port = self.endpoint.listener_port(listener).expect("it has just been made");
        Ok((port, self.endpoint.spread(listener, threads)?))
    }

    fn new(endpoint: Endpoint) -> Result<Self, Error> {
        let plmns = vec![Plmn([0x00, 0xf1, 0x10])];
        let gummeis = vec![Gummeis { plmns, group_ids: vec![32_769], codes: vec![251] }];
        Ok(Self {
            endpoint,
            setup_response: outgoing(SetupResponse { gummeis, ..Default::default() }.encode()?),
            enbs: Vec::new(),
            is_set_up: Vec::new(),
            round: None,
        })
    }
}

impl Node for Bare {
    fn endpoint(&mut self) -> &mut Endpoint {
        &mut self.endpoint
    }

    fn on_event(&mut self, event: Event) {
        match event {
            Event::Up { id, .. } if self.is_set_up.len() <= id.index() => {
                self.is_set_up.resize(id.index() + 1, false);
            }
            Event::Message { id, .. } if self.is_set_up[id.index()] => {
                self.round.iter_mut().for_each(|round| round.replies += 1);
            }
            Event::Message { id, .. } if self.endpoint.send(id, &self.setup_response).is_ok() => {
                self.is_set_up[id.index()] = true;
                self.enbs.push(id);
            }
            Event::Down { id, .. } if self.is_set_up[id.index()] => {
                self.is_set_up[id.index()] = false;
                self.enbs.retain(|enb| *enb != id);
            }
            _ => {}
        }
    }

    fn turn(&mut self) -> Wake {
        let Some(round) = &mut self.round else { return Wake::Never };
        let mut sent = Ok(());
        while let (Some(enb), Ok(())) = (self.enbs.get(round.sent), sent) {
            if !self.endpoint.has_room() {
                return Wake::WhenThereIsRoom;
            }
            sent = self.endpoint.send(*enb, &round.message);
            round.sent += 1;
        }
        if sent.is_err() || round.replies >= round.sent {
            let _ = round.done.send(sent.map(|()| clock::now()));
            self.round = None;
        }
        Wake::Never
    }
}

fn outgoing(payload: Bytes) -> Outgoing {
    Outgoing { stream: 0, ppid: Message::PPID, payload, receipt: None }
}

/// The clock starts when the first thread has the bytes.
fn sctp_round(threads: &[Driver<Bare>], payload: &[u8]) -> Result<Span, Error> {
    let ((began, beginnings), (done, ends)) =
        (sync_channel(threads.len()), sync_channel(threads.len()));
    for thread in threads {
        let (message, began, done) =
            (outgoing(Bytes::copy_from_slice(payload)), began.clone(), done.clone());
        thread.post(move |bare| {
            let _ = began.send(clock::now());
            bare.round = Some(Round { message, sent: 0, replies: 0, done });
        });
    }
    let end = |_| match ends.recv_timeout(PATIENCE) {
        Ok(end) => end.map_err(|error| error.to_string()),
        Err(_) => Err("replies are missing".to_owned()),
    };
    let to =
        threads.iter().map(end).try_fold(Duration::ZERO, |last, end| end.map(|it| it.max(last)));
    let to =
        to.map_err(|fault| Error::Unmet(format!("the bare sender's round failed: {fault}")))?;
    Ok(Span { from: beginnings.try_iter().min().unwrap_or(to), to })
}

pub(crate) fn serve() -> Result<(), Error> {
    let Some(Start { stack, heartbeat, threads }) = worker::next_order()? else { return Ok(()) };
    let settings =
        Settings { stack: stack.parse()?, udp_port: 0, heartbeat, ..Settings::default() };
    let first = Driver::spawn("bare", || Bare::new(Endpoint::new(settings)?))?;
    let (port, siblings) = first.call(move |bare| bare.listen(threads))?;
    let udp_port = first.call(|bare| bare.endpoint.udp_port());
    let further = |sibling: Sibling| Driver::spawn("bare", || Bare::new(sibling.open(admit())?));
    let bare = [Ok(first)].into_iter().chain(siblings.into_iter().map(further));
    let bare = bare.collect::<Result<Vec<_>, _>>()?;
    let plain = udp::Socket::bind()?;
    worker::answer(&Listening {
        s1ap: Peer { port, ..Peer::s1ap(udp_port.unwrap_or(0)) },
        plain_udp_port: plain.local_addr().map_err(Error::io("name a UDP socket"))?.port(),
    })?;
    let Some(fleet_port) = worker::next_order()? else { return Ok(()) };
    let mut plain = udp::Socket::connect(plain, fleet_port)?;
    worker::answer(&())?;

    while let Some(order) = worker::next_order()? {
        worker::answer(&match order {
            Order::Sctp { payload } => sctp_round(&bare, &payload)?,
            Order::Udp { payload, count } => {
                Span { from: plain.whole_round(&payload, count)?, to: clock::now() }
            }
        })?;
    }
    Ok(())
}
