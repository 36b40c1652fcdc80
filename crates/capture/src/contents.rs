//! What a run of bytes holds.

use crate::envelope;
use crate::frame::{Frame, Link};

/// No stack of link, IP and tunnel headers is longer.
const LONGEST_HEADERS: usize = 256;
/// Ethernet with three VLAN tags, IPv6, UDP and SCTP's ports fit in these.
const KNOWN_HEADERS: usize = 80;

#[derive(Clone, PartialEq)]
pub enum Contents {
    Messages {
        messages: Vec<Vec<u8>>,
        zeros: usize,
    },
    Frame(Frame),
    /// It begins like a message or a frame, and does not add up.
    Faulty(String),
    /// It adds up in two ways.
    Ambiguous(String),
}

impl Contents {
    /// `None` if the bytes begin like neither a message nor a frame.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let mut readings = Vec::new();
        for link in Link::ALL {
            readings.extend(Frame::read(link, bytes).map(Self::Frame));
        }
        readings.extend(envelope::begins(bytes).then(|| Self::messages(bytes)));
        if readings.iter().filter(|it| it.is_sound()).count() > 1 {
            let advice = "these bytes fit two kinds of header; give the message's bytes alone";
            return Some(Self::Ambiguous(advice.to_owned()));
        }
        // Wireshark's details have rows of bits, such as 0000 0001, which are no broken message.
        let is_bits = bytes.iter().all(|byte| byte & 0xee == 0);
        readings.into_iter().min_by_key(|it| !it.is_sound()).filter(|it| it.is_sound() || !is_bits)
    }

    /// Looks behind headers that we do not know, such as a tunnel's, and says how long they are.
    /// What is found must reach to the end.
    pub fn behind_headers(bytes: &[u8]) -> Option<(usize, Self)> {
        for at in 1..bytes.len().min(LONGEST_HEADERS) {
            let rest = &bytes[at..];
            if let Some(frame) = Frame::read(Link::Sctp, rest) {
                return Some((at, Self::Frame(frame)));
            }
            // Headers often have a 3 among zeros, which reads as a message without IEs.
            let has_ies = envelope::begins(rest) && envelope::length(rest) > envelope::SHORTEST;
            if has_ies && Self::messages(rest).is_sound() {
                return Some((at, Self::messages(rest)));
            }
        }
        None
    }

    fn messages(bytes: &[u8]) -> Self {
        let envelope::Split { messages, zeros, rest } = envelope::split(bytes);
        for message in &messages {
            if let Err(reason) = envelope::check(message) {
                return Self::Faulty(format!(
                    "these {} bytes are no message: {reason}",
                    message.len()
                ));
            }
        }
        if envelope::begins(rest) {
            let (found, needed) = (rest.len(), envelope::length(rest));
            Self::Faulty(format!("a message is cut short: there are {found} bytes of its {needed}"))
        } else if !rest.is_empty() {
            let length: usize = messages.iter().map(|message| message.len()).sum();
            Self::Faulty(format!(
                "a message ends after {length} of these {} bytes, and the rest is neither zeros nor \
                 a message. Remove the rest, or correct the message's length",
                bytes.len()
            ))
        } else {
            Self::Messages { messages: messages.into_iter().map(<[u8]>::to_vec).collect(), zeros }
        }
    }

    pub fn is_sound(&self) -> bool {
        matches!(self, Self::Messages { .. } | Self::Frame(Frame::Sctp { .. } | Frame::IpFragment))
    }

    /// Whether both give the same messages, whatever their padding.
    pub fn agrees_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Messages { messages, .. }, Self::Messages { messages: others, .. }) => {
                messages == others
            }
            _ => self == other,
        }
    }

    /// Whether further bytes could make these a whole message or frame.
    pub fn wants_more(bytes: &[u8]) -> bool {
        if let Some(frame) = Link::ALL.into_iter().find_map(|link| Frame::read(link, bytes)) {
            return frame == Frame::CutShort;
        }
        if !envelope::begins(bytes) {
            return bytes.len() < KNOWN_HEADERS;
        }
        let rest = envelope::split(bytes).rest;
        envelope::begins(rest) || (1..envelope::HEAD).contains(&rest.len())
    }
}
