//! The calling side of the handshake (RFC 9260 section 5.1).

use std::time::Duration;

use super::outbox::Route;
use super::pacer::Mark;
use super::wire::{Chunk, Init, Offer, flag, kind};
use super::{Context, Outcome};
use crate::DownReason;

pub struct Dial {
    pub route: Route,
    pub ours: Offer,
    /// The peer's offer and its cookie, once it has answered.
    pub answer: Option<(Offer, Vec<u8>)>,
    /// None while it waits for its turn in the upkeep window.
    pub retry_due: Option<Duration>,
    /// When the cookie set out, in our INIT ACK or in our first COOKIE ECHO.
    pub cookie_sent: Duration,
    pub refused_send: bool,
    pub paused: bool,
    pub max_message: usize,
    attempts: u16,
    mark: Mark,
}

impl Dial {
    pub fn new(cx: &mut Context, route: Route, streams: u16) -> Self {
        let ours = cx.secrets.offer(cx.settings.receive_buffer, streams);
        Self::answered(cx, route, ours, cx.now, usize::MAX)
    }

    /// The same record for a peer that called us, made once its cookie is back.
    pub fn answered(
        cx: &Context,
        route: Route,
        ours: Offer,
        cookie_sent: Duration,
        max_message: usize,
    ) -> Self {
        Self {
            route,
            ours,
            answer: None,
            retry_due: None,
            cookie_sent,
            refused_send: false,
            paused: false,
            max_message: max_message.min(cx.settings.max_message),
            attempts: 0,
            mark: Mark::default(),
        }
    }

    /// Sends INIT or COOKIE ECHO, for the first time or again.
    pub fn attempt(&mut self, cx: &mut Context) -> Outcome {
        if self.attempts >= cx.settings.max_retransmissions.saturating_add(1) {
            return Err(DownReason::TimedOut);
        }
        if let Some((theirs, cookie)) = &self.answer {
            cx.outbox.control(&self.route, theirs.tag, kind::COOKIE_ECHO, 0, cookie);
        } else {
            cx.scratch.clear();
            self.ours.put(&mut cx.scratch);
            cx.outbox.control(&self.route, 0, kind::INIT, 0, &cx.scratch);
        }
        self.mark = cx.upkeep.charge(cx.now, 1, 0);
        self.retry_due = Some(cx.now + cx.settings.backoff(self.attempts));
        self.attempts += 1;
        Ok(())
    }

    /// Takes the first chunk of a packet, and returns the peer's offer once the handshake is done.
    pub fn on_chunk(
        &mut self,
        cx: &mut Context,
        tag: u32,
        chunk: Chunk<'_>,
    ) -> Result<Option<Offer>, DownReason> {
        let theirs = self.answer.as_ref().map(|(theirs, _)| *theirs);
        if chunk.kind == kind::SHUTDOWN_ACK {
            // It belongs to an association that we no longer have (section 8.5.1).
            cx.outbox.control(&self.route, tag, kind::SHUTDOWN_COMPLETE, flag::REFLECTED, &[]);
            return Ok(None);
        }
        let expected = if chunk.is_reflected() { theirs } else { Some(self.ours) };
        if expected.is_none_or(|offer| offer.tag != tag) {
            return Ok(None);
        }
        cx.upkeep.release(cx.now, self.mark, None);
        match chunk.kind {
            kind::ABORT => Err(DownReason::Refused),
            kind::COOKIE_ACK => Ok(theirs),
            kind::HEARTBEAT => {
                if let Some(Offer { tag, .. }) = theirs {
                    cx.outbox.control(&self.route, tag, kind::HEARTBEAT_ACK, 0, chunk.value);
                }
                Ok(None)
            }
            kind::INIT_ACK if theirs.is_none() => {
                let Some(Init { offer, cookie: Some(cookie), acceptable: true, .. }) =
                    Init::parse(chunk)
                else {
                    return Err(DownReason::ProtocolViolation);
                };
                self.answer = Some((offer, cookie.to_vec()));
                (self.attempts, self.cookie_sent) = (0, cx.now);
                self.attempt(cx).map(|()| None)
            }
            _ => Ok(None),
        }
    }
}
