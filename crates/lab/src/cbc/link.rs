//! The CBC's association. It stamps and keeps what arrives, and decodes nothing.

use std::collections::VecDeque;
use std::sync::mpsc::Sender;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::{Protocol, sbcap};
use pwsgw_sctp::{AssocId, Connect, DownReason, Endpoint, Event, Outgoing, SendError, Settings};

use crate::driver::{Node, Wake};
use crate::{Error, clock};

pub(super) enum News {
    Up,
    Message { at: Duration, payload: Bytes },
    Down(DownReason),
}

pub(super) struct Link {
    pub endpoint: Endpoint,
    pub association: AssocId,
    pub ended: Option<DownReason>,
    pub last_heard: Duration,
    pub backlog: VecDeque<Bytes>,
    news: Sender<News>,
    closing: bool,
}

impl Link {
    pub fn new(settings: Settings, connect: Connect, news: Sender<News>) -> Result<Self, Error> {
        let mut endpoint = Endpoint::new(settings)?;
        Ok(Self {
            association: endpoint.connect(connect)?,
            endpoint,
            ended: None,
            last_heard: Duration::ZERO,
            backlog: VecDeque::new(),
            news,
            closing: false,
        })
    }

    /// Sends as much of the backlog as the association takes.
    pub fn send(&mut self) -> Result<(), SendError> {
        while let Some(payload) = self.backlog.pop_front() {
            let message =
                Outgoing { stream: 0, ppid: sbcap::Message::PPID, payload, receipt: None };
            match self.endpoint.send(self.association, &message) {
                Err(SendError::Busy) => {
                    self.backlog.push_front(message.payload);
                    break;
                }
                sent => sent?,
            }
        }
        self.endpoint.flush();
        Ok(())
    }
}

impl Node for Link {
    fn endpoint(&mut self) -> &mut Endpoint {
        &mut self.endpoint
    }

    fn on_event(&mut self, event: Event) {
        let news = match event {
            Event::Up { .. } => News::Up,
            Event::Message { payload, .. } => {
                self.last_heard = clock::now();
                News::Message { at: self.last_heard, payload }
            }
            Event::Down { reason, .. } => {
                self.ended = Some(reason);
                News::Down(reason)
            }
            Event::Writable { .. } => {
                if self.send().is_err() {
                    self.endpoint.abort(self.association);
                }
                return;
            }
            _ => return,
        };
        // Nobody listens while the link closes.
        let _ = self.news.send(news);
    }

    fn turn(&mut self) -> Wake {
        Wake::Never
    }

    /// An orderly shutdown acknowledges what was read, so the gateway does not send it again.
    fn close(&mut self) -> bool {
        if !std::mem::replace(&mut self.closing, true) {
            self.endpoint.shutdown(self.association);
        }
        self.ended.is_some()
    }
}
