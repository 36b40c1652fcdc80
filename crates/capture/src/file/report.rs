//! What is said of a capture. However long it is, the faults take a few lines and the rest one.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt::Display;

use super::origin::Origin;
use crate::findings::Message;

/// So many frames are named for each kind of fault, and so many PPIDs.
const LISTED: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    SnapLength,
    IpFragments,
    SctpFragments,
    Damage,
    LinkType(u16),
}

impl Fault {
    fn listed(self) -> u64 {
        if let Self::LinkType(_) = self { 1 } else { LISTED as u64 }
    }

    fn more(self, count: u64) -> String {
        let frames = counted(count, "more frame");
        match self {
            Self::SnapLength => format!("{frames} cut by the snap length"),
            Self::IpFragments => format!("{frames} of IP datagrams that are not whole"),
            Self::SctpFragments => {
                format!("{} of messages in SCTP fragments", counted(count, "more part"))
            }
            Self::Damage => format!("{frames} with damage"),
            Self::LinkType(number) => format!("{frames} of link type {number}"),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Skip {
    OtherFrame,
    OtherMessage,
    NoData,
    RepeatedChunk,
    RepeatedFragment,
    /// Not whole, and with no sign of our protocols.
    Incomplete,
}

#[derive(Default)]
pub struct Report {
    found: VecDeque<Result<(Origin, Message), String>>,
    faults: BTreeMap<Fault, u64>,
    skips: BTreeMap<Skip, u64>,
    other_ppids: BTreeSet<u32>,
}

impl Report {
    pub fn take(&mut self) -> Option<Result<(Origin, Message), String>> {
        self.found.pop_front()
    }

    pub fn message(&mut self, origin: Origin, message: Message) {
        self.found.push_back(Ok((origin, message)));
    }

    pub fn fault(&mut self, frame: u64, fault: Fault, cause: impl Display) {
        let count = self.faults.entry(fault).or_default();
        *count += 1;
        if *count <= fault.listed() {
            self.found.push_back(Err(format!("frame {frame}: {cause}")));
        }
    }

    pub fn skip(&mut self, skip: Skip) {
        *self.skips.entry(skip).or_default() += 1;
    }

    pub fn skip_message(&mut self, ppid: u32) {
        self.skip(Skip::OtherMessage);
        if self.other_ppids.len() <= LISTED {
            self.other_ppids.insert(ppid);
        }
    }

    /// Counts the faults that were not listed. `stop` says why the file was not read to its end.
    pub fn finish(&mut self, stop: Option<String>) {
        for (fault, count) in &self.faults {
            if let more @ 1.. = count.saturating_sub(fault.listed()) {
                self.found.push_back(Err(format!("could not read {}", fault.more(more))));
            }
        }
        self.found.extend(stop.map(Err));
    }

    pub fn skipped(&self) -> Option<String> {
        let mut ppids: Vec<_> = self.other_ppids.iter().map(u32::to_string).collect();
        if let Some(last) = ppids.get_mut(LISTED) {
            "…".clone_into(last);
        }
        let ppids = ppids.join(", ");
        let parts = self.skips.iter().map(|(skip, &count)| match skip {
            Skip::OtherFrame => format!("{} without SCTP", counted(count, "frame")),
            Skip::OtherMessage => {
                format!("{} of other protocols (PPID {ppids})", counted(count, "message"))
            }
            Skip::NoData => format!("{} without data", counted(count, "SCTP packet")),
            Skip::RepeatedChunk => counted(count, "repeated chunk"),
            Skip::RepeatedFragment => counted(count, "repeated IP fragment"),
            Skip::Incomplete => {
                format!("{} with no sign of SBc-AP or S1AP", counted(count, "incomplete packet"))
            }
        });
        let parts: Vec<_> = parts.collect();
        (!parts.is_empty()).then(|| format!("skipped {}", parts.join(", ")))
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
