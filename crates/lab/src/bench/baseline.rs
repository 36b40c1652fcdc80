//! The baseline's process: the bare SCTP sender, and the sender of plain UDP.
//!
//! The bare sender is handed finished bytes. It sends them to every association within the stack's
//! pacing window, and counts the replies without reading them. Its clock starts at its own first
//! send, while the gateway's starts at the CBC.

use std::net::Ipv4Addr;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::s1ap::{Gummeis, Message, SetupResponse};
use pwsgw_proto::{Plmn, Protocol};
use pwsgw_sctp::{AssocId, Endpoint, Event, Listen, Outgoing, SendError, Settings};
use serde::{Deserialize, Serialize};

use super::rig::PATIENCE;
use super::udp;
use crate::driver::{Driver, Node, Wake};
use crate::{Error, Peer, clock, worker};

/// The first order. The answer is [`Listening`].
#[derive(Serialize, Deserialize)]
pub(super) struct Start {
    pub stack: String,
    pub heartbeat: Duration,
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
    started: Duration,
    done: SyncSender<Result<Span, SendError>>,
}

struct Bare {
    endpoint: Endpoint,
    port: u16,
    setup_response: Outgoing,
    enbs: Vec<AssocId>,
    /// By [`AssocId::index`].
    is_set_up: Vec<bool>,
    round: Option<Round>,
}

impl Bare {
    fn new(settings: Settings) -> Result<Self, Error> {
        let max_message = settings.max_message;
        let mut endpoint = Endpoint::new(settings)?;
        let listener = endpoint.listen(Listen {
            addresses: vec![Ipv4Addr::LOCALHOST.into()],
            port: 0,
            max_associations: crate::fleet::MAX_ENBS * 2,
            max_message,
            admit: Box::new(|address| address.is_loopback()),
        })?;
        let plmns = vec![Plmn([0x00, 0xf1, 0x10])];
        let gummeis = vec![Gummeis { plmns, group_ids: vec![32_769], codes: vec![251] }];
        Ok(Self {
            port: endpoint.listener_port(listener).expect("it has just been made"),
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
            let span = Span { from: round.started, to: clock::now() };
            let _ = round.done.send(sent.map(|()| span));
            self.round = None;
        }
        Wake::Never
    }
}

fn outgoing(payload: Bytes) -> Outgoing {
    Outgoing { stream: 0, ppid: Message::PPID, payload, receipt: None }
}

fn sctp_round(bare: &Driver<Bare>, payload: Bytes) -> Result<Span, Error> {
    let (done, result) = sync_channel(1);
    bare.call(|bare| {
        let (message, started) = (outgoing(payload), clock::now());
        bare.round = Some(Round { message, sent: 0, replies: 0, started, done });
    });
    let fault = match result.recv_timeout(PATIENCE) {
        Ok(Ok(span)) => return Ok(span),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "replies are missing".into(),
    };
    Err(Error::Unmet(format!("the bare sender's round failed: {fault}")))
}

pub(crate) fn serve() -> Result<(), Error> {
    let Some(Start { stack, heartbeat }) = worker::next_order()? else { return Ok(()) };
    let settings =
        Settings { stack: stack.parse()?, udp_port: 0, heartbeat, ..Settings::default() };
    let bare = Driver::spawn("bare", || Bare::new(settings))?;
    let (port, udp_port) = bare.call(|bare| (bare.port, bare.endpoint.udp_port()));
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
            Order::Sctp { payload } => sctp_round(&bare, payload)?,
            Order::Udp { payload, count } => {
                let from = clock::now();
                plain.round(&payload, count)?;
                Span { from, to: clock::now() }
            }
        })?;
    }
    Ok(())
}
