//! The messages that were found, and what was skipped or refused on the way.

use crate::contents::Contents;
use crate::frame::Frame;
use crate::reassembly::Reassembly;
use crate::recent::RecentChunks;
use crate::sctp::{Data, Packet};

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    pub bytes: Vec<u8>,
    /// The name of the protocol that its frame's PPID or port stands for.
    pub protocol: Option<&'static str>,
}

impl Message {
    pub(crate) fn of(data: Data) -> Self {
        Self { protocol: data.protocol(), bytes: data.payload }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Findings {
    pub messages: Vec<Message>,
    /// A sentence for each thing that was skipped.
    pub skipped: Vec<String>,
    /// A sentence for each message that is there and cannot be had.
    pub faults: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Finder {
    findings: Findings,
    reassembly: Reassembly<Data, ()>,
    fragments_seen: RecentChunks,
}

fn placed(line: Option<usize>, words: &str) -> String {
    line.map_or_else(|| words.to_owned(), |line| format!("line {line}: {words}"))
}

impl Finder {
    pub fn skip(&mut self, line: Option<usize>, what: &str) {
        self.findings.skipped.push(placed(line, &format!("skipped {what}")));
    }

    pub fn add(&mut self, line: Option<usize>, contents: Contents) {
        match contents {
            Contents::Messages { messages, zeros } => {
                for bytes in messages {
                    self.findings.messages.push(Message { bytes, protocol: None });
                }
                match zeros {
                    0 => {}
                    1 => self.skip(line, "1 zero byte of padding"),
                    _ => self.skip(line, &format!("{zeros} zero bytes of padding")),
                }
            }
            Contents::Frame(Frame::Sctp { headers, packet }) => {
                self.skip(line, &format!("a frame's headers ({})", headers.join(", ")));
                self.add_packet(line, packet);
            }
            Contents::Frame(Frame::IpFragment) => {
                self.skip(line, "an IP fragment, which tshark -x reassembles after the last one");
            }
            Contents::Frame(Frame::CutShort) => {
                self.findings.faults.push(placed(line, "a frame is cut short"));
            }
            Contents::Faulty(fault) | Contents::Ambiguous(fault) => {
                self.findings.faults.push(placed(line, &fault));
            }
        }
    }

    fn add_packet(&mut self, line: Option<usize>, packet: Packet) {
        if !packet.others.is_empty() {
            self.skip(line, &format!("SCTP chunks without data ({})", packet.others.join(", ")));
        }
        for chunk in packet.data {
            if !chunk.is_whole() && self.fragments_seen.repeats(&chunk) {
                continue;
            }
            let Some(data) = self.reassembly.add(chunk, ()) else { continue };
            if data.is_ours() {
                self.findings.messages.push(Message::of(data));
            } else {
                self.skip(line, &format!("a message of another protocol (PPID {})", data.ppid));
            }
        }
    }

    /// Adds what Wireshark has reassembled, unless its fragments have given the same.
    pub fn add_reassembled(&mut self, line: Option<usize>, contents: Contents) {
        let Contents::Messages { messages, .. } = &contents else {
            return self.add(line, contents);
        };
        let left_over = self.left_over();
        for message in messages {
            self.reassembly.settle(message);
        }
        if self.left_over() < left_over {
            self.add(line, contents);
        } else {
            self.skip(line, "a reassembled copy of the frames' data");
        }
    }

    /// How many fragments of our protocols belong to no whole message.
    fn left_over(&self) -> usize {
        self.reassembly.left_over().filter(|it| it.protocol().is_some()).count()
    }

    pub fn finish(mut self) -> Findings {
        if let count @ 1.. = self.left_over() {
            self.findings.faults.push(format!(
                "a message in SCTP fragments is not whole ({count} found); give all of its frames"
            ));
        }
        self.findings
    }
}
