//! The S1AP bytes of a request. They are encoded once, but a node's trimmed copy only when its turn
//! comes, on the thread that sends it.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use pwsgw_proto::s1ap::{Message, WriteReplaceRequest};
use pwsgw_proto::{Dialect, EncodeError, WarningArea};

use crate::nodes::node::Share;
use crate::trim::{LongList, Part};

/// The most octets that an item of a Warning Area List takes.
const ITEM: usize = 7;

pub(crate) struct Pdus {
    standard: Bytes,
    /// For nodes with the status extension, where it differs.
    extended: Option<Bytes>,
    copies: Option<Copies>,
    /// What `standard` has of the list. It may itself be the trimmed copy of the only node.
    share: Share,
}

struct Copies {
    bare: Arc<Bare>,
    /// For each node in turn. `None` is the whole list.
    parts: Vec<Option<Part>>,
    /// By dialect, the one copy for all nodes that have no listed cell of their own.
    unowned: [OnceLock<Option<Bytes>>; 2],
}

/// The request without its list.
struct Bare {
    message: Message,
    octets: usize,
    list: LongList,
}

fn area_of(message: &mut Message) -> Option<&mut Option<WarningArea>> {
    match message {
        Message::WriteReplaceRequest(it) => Some(&mut it.area),
        Message::KillRequest(it) => Some(&mut it.area),
        Message::StatusQuery(it) => Some(&mut it.area),
        _ => None,
    }
}

impl Pdus {
    pub fn for_one(standard: Bytes, share: Share) -> Self {
        Self { standard, extended: None, copies: None, share }
    }

    /// `message` is as a node with the status extension gets it.
    pub fn new(message: &Message) -> Result<Self, EncodeError> {
        let pdu = message.encode()?;
        let (standard, extended) = match message {
            Message::WriteReplaceRequest(it) if it.number_of_reports.is_some() => {
                let standard = WriteReplaceRequest { number_of_reports: None, ..it.clone() };
                (standard.encode()?, Some(pdu))
            }
            _ => (pdu, None),
        };
        Ok(Self { standard, extended, copies: None, share: Share::Whole })
    }

    /// Gives the nodes these parts of the list, in turn.
    pub fn trim(&mut self, mut message: Message, list: LongList, parts: Vec<Option<Part>>) {
        area_of(&mut message).map(Option::take);
        let octets = message.encode().map_or(0, |pdu| pdu.len());
        let bare = Arc::new(Bare { message, octets, list });
        self.copies = Some(Copies { bare, parts, unowned: Default::default() });
    }

    /// The same for the nodes at these places. It shares no counter of a short message, which threads
    /// would contend for.
    pub fn for_places(&self, places: &[u32]) -> Self {
        let is_copied = places.len() > 1 && self.standard.len() < 4096;
        let own = |pdu: &Bytes| if is_copied { pdu.to_vec().into() } else { pdu.clone() };
        let copies = self.copies.as_ref().map(|Copies { bare, parts, .. }| Copies {
            bare: bare.clone(),
            parts: places.iter().map(|place| parts[*place as usize].clone()).collect(),
            unowned: Default::default(),
        });
        Self {
            standard: own(&self.standard),
            extended: self.extended.as_ref().map(own),
            copies,
            share: self.share,
        }
    }

    fn part(&self, place: usize) -> Option<(&Copies, &Part)> {
        let copies = self.copies.as_ref()?;
        Some((copies, copies.parts[place].as_ref()?))
    }

    pub fn share(&self, place: usize) -> Share {
        self.part(place).map_or(self.share, |(_, part)| part.share())
    }

    /// About how many octets the node at a place gets.
    pub fn len(&self, place: usize) -> usize {
        let size =
            |(Copies { bare, .. }, part): (&Copies, _)| bare.octets + ITEM * bare.list.len_of(part);
        self.part(place).map_or(self.standard.len(), size)
    }

    pub fn of(&self, place: usize, dialect: Dialect) -> Cow<'_, Bytes> {
        let copy = self.part(place).and_then(|(Copies { bare, unowned, .. }, part)| {
            let encode = || bare.encode(part, dialect);
            if part.has_own() {
                encode()
            } else {
                unowned[dialect as usize].get_or_init(encode).clone()
            }
        });
        let whole = self.extended.as_ref().filter(|_| dialect == Dialect::Status);
        copy.map_or(Cow::Borrowed(whole.unwrap_or(&self.standard)), Cow::Owned)
    }
}

impl Bare {
    /// It cannot fail where the whole list was encoded, which would otherwise go in its place.
    fn encode(&self, part: &Part, dialect: Dialect) -> Option<Bytes> {
        let mut message = self.message.clone();
        *area_of(&mut message)? = Some(self.list.copy(part));
        if let (Message::WriteReplaceRequest(it), Dialect::Standard) = (&mut message, dialect) {
            it.number_of_reports = None;
        }
        message.encode().ok()
    }
}
