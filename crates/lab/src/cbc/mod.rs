//! A Cell Broadcast Centre with one association to a gateway.

mod link;
mod outcome;
mod requests;

use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::Dialect;
use pwsgw_proto::errors::{Verdict, judge};
use pwsgw_proto::sbcap::{Cause, Message};
use pwsgw_sctp::{DownReason, Settings};

use self::link::{Link, News};
pub use self::outcome::Outcome;
pub use self::requests::{primary_notification, query, reload, stop, warning};
use crate::driver::Driver;
use crate::error::ensure;
use crate::{Error, Peer, clock, peer};

#[derive(Clone, Debug)]
pub struct Options {
    pub sctp: Settings,
    /// Our addresses; with none, the system picks.
    pub local: Vec<IpAddr>,
    /// How long to wait for the association, and for each response.
    pub timeout: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self { sctp: peer::caller_settings(), local: Vec::new(), timeout: Duration::from_secs(60) }
    }
}

#[derive(Clone, Debug)]
pub struct Arrival {
    /// By [`clock::now`], when the association delivered it.
    pub at: Duration,
    pub message: Message,
    pub bytes: Bytes,
}

/// A message that no call was waiting for is kept for a later one. Dropping the CBC closes its
/// association in order.
pub struct Cbc {
    link: Driver<Link>,
    news: Receiver<News>,
    unclaimed: VecDeque<Arrival>,
    ended: Option<DownReason>,
    timeout: Duration,
}

impl Cbc {
    /// On the `udp` stack.
    pub fn connect(peer: Peer) -> Result<Self, Error> {
        Self::connect_with(peer, Options::default())
    }

    pub fn connect_with(peer: Peer, options: Options) -> Result<Self, Error> {
        let Options { sctp, local, timeout } = options;
        let (tell, news) = channel();
        let link = Driver::spawn("cbc", move || Link::new(sctp, peer.connect_from(local), tell))?;
        let reason = match news.recv_timeout(timeout) {
            Ok(News::Down(reason)) => reason.to_string(),
            Err(_) => format!("no answer in {}", humantime::format_duration(timeout)),
            Ok(_) => {
                return Ok(Self { link, news, unclaimed: VecDeque::new(), ended: None, timeout });
            }
        };
        Err(Error::Unreachable { peer, reason })
    }

    /// Sends a request and waits for its response, or for an Error Indication.
    pub fn request(&mut self, request: impl Into<Message>) -> Result<Outcome, Error> {
        let request = request.into();
        let mut outcome = self.begin(&request)?;
        ensure(self.await_response(&mut outcome, self.timeout)?, || {
            let timeout = humantime::format_duration(self.timeout);
            format!("the gateway did not answer a {} in {timeout}", request.title())
        })?;
        Ok(outcome)
    }

    /// Sends a request without waiting for its response.
    pub(crate) fn begin(&self, request: &Message) -> Result<Outcome, Error> {
        Ok(Outcome::of(request, self.send([request.encode()?])?))
    }

    /// Tells whether the response, or an Error Indication, has come within `patience`.
    pub(crate) fn await_response(
        &mut self,
        outcome: &mut Outcome,
        patience: Duration,
    ) -> Result<bool, Error> {
        Ok(self.take(patience, |arrival| outcome.take_response(arrival))?.is_some())
    }

    /// Sends any bytes as messages, without waiting, and tells when the first left.
    pub fn send(&self, messages: impl IntoIterator<Item = Bytes>) -> Result<Duration, Error> {
        let messages = Vec::from_iter(messages);
        self.link.call(|link| {
            link.ended.map_or(Ok(()), |reason| Err(Error::Disconnected(reason)))?;
            link.backlog.extend(messages);
            let now = clock::now();
            link.send().map_err(|error| Error::Unmet(format!("cannot send: {error}")))?;
            Ok(now)
        })
    }

    /// Sends writes and Stops, and fails unless each is accepted. Other messages are dropped meanwhile.
    pub(crate) fn send_accepted(
        &mut self,
        requests: Vec<Bytes>,
        patience: Duration,
    ) -> Result<(), Error> {
        let mut awaited = requests.len();
        self.send(requests)?;
        while awaited > 0 {
            let cause = match self.receive(patience)?.map(|arrival| arrival.message) {
                Some(Message::WriteReplaceResponse(it)) => Some(it.cause),
                Some(Message::StopResponse(it)) => Some(it.cause),
                Some(_) => continue,
                None => None,
            };
            ensure(cause == Some(Cause::ACCEPTED), || format!("a request got {cause:?}"))?;
            awaited -= 1;
        }
        Ok(())
    }

    /// Adds a request's indications and reports to `outcome` until it is `done`, or none has come
    /// for `patience`. Tells whether it is done.
    pub fn gather(
        &mut self,
        outcome: &mut Outcome,
        patience: Duration,
        mut done: impl FnMut(&Outcome) -> bool,
    ) -> Result<bool, Error> {
        while !done(outcome) {
            if self.take(patience, |arrival| outcome.take_result(arrival))?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Gathers until at least `count` cells are reported, and fails if they are not.
    pub fn gather_cells(
        &mut self,
        outcome: &mut Outcome,
        count: usize,
        patience: Duration,
    ) -> Result<(), Error> {
        let done = self.gather(outcome, patience, |outcome| outcome.cells.len() >= count)?;
        ensure(done, || format!("only {} of {count} cells were reported", outcome.cells.len()))
    }

    /// The oldest message that nothing has claimed, or the next within `patience`.
    pub fn receive(&mut self, patience: Duration) -> Result<Option<Arrival>, Error> {
        self.take(patience, |_| true)
    }

    /// The oldest message that is `wanted`, or the next within `patience`.
    pub fn take(
        &mut self,
        patience: Duration,
        mut wanted: impl FnMut(&Arrival) -> bool,
    ) -> Result<Option<Arrival>, Error> {
        if let Some(position) = self.unclaimed.iter().position(&mut wanted) {
            return Ok(self.unclaimed.remove(position));
        }
        let deadline = clock::now().saturating_add(patience);
        loop {
            if let Some(reason) = self.ended {
                return Err(Error::Disconnected(reason));
            }
            match self.news.recv_timeout(deadline.saturating_sub(clock::now())) {
                Ok(News::Message { at, payload }) => {
                    let arrival = Arrival { at, message: decode(&payload)?, bytes: payload };
                    if wanted(&arrival) {
                        return Ok(Some(arrival));
                    }
                    self.unclaimed.push_back(arrival);
                }
                Ok(News::Up) => {}
                Ok(News::Down(reason)) => self.ended = Some(reason),
                Err(RecvTimeoutError::Disconnected) => self.ended = Some(DownReason::Failed),
                Err(RecvTimeoutError::Timeout) => return Ok(None),
            }
        }
    }

    /// When the latest message arrived, read or not.
    pub fn last_heard(&self) -> Duration {
        self.link.call(|link| link.last_heard)
    }

    /// While paused, the gateway's messages wait in the receive window, which closes.
    pub fn pause_reading(&self, paused: bool) {
        self.link.call(move |link| link.endpoint.pause_reading(link.association, paused));
    }

    /// Ends the association with an ABORT.
    pub fn abort(self) {
        self.link.call(|link| link.endpoint.abort(link.association));
    }
}

/// Strict, since the lab is there to find a gateway's faults.
fn decode(bytes: &[u8]) -> Result<Message, Error> {
    let fault = match judge(bytes, Dialect::Status, true) {
        Verdict::Execute { message, .. } => return Ok(message),
        Verdict::Refuse(objection) => objection.reason,
        Verdict::Drop(header) => format!("procedure {} is unknown", header.procedure),
    };
    Err(Error::Unmet(format!("the gateway sent a faulty message: {fault}")))
}
