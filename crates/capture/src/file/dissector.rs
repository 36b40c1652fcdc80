//! Follows the frames of a capture down to their messages, and holds the fragments between frames.

use std::time::Duration;

use etherparse::IpNumber;

use super::exported::Exported;
use super::loss::{self, Loss};
use super::origin::Origin;
use super::record::{Captured, Record};
use super::report::{Fault, Report, Skip};
use crate::envelope;
use crate::findings::Message;
use crate::frame::Link;
use crate::ip::{Carried, Datagram};
use crate::reassembly::{Fragment, Reassembly};
use crate::recent::{Recent, RecentChunks};
use crate::sctp::{self, Data, Packet};

/// Beyond these, the fragments that have waited longest are given up.
const MOST_SCTP_BYTES: usize = 256 << 20;
const MOST_IP_BYTES: usize = 16 << 20;
/// After this a datagram's identification may be another's (RFC 8200 4.5).
const IP_REASSEMBLY_TIME: Duration = Duration::from_secs(60);
/// The longest link header that we know, and IPv6's. A frame cut within these may be anything.
const LONGEST_HEADERS: usize = 66;

#[derive(Default)]
pub struct Dissector {
    pub report: Report,
    datagrams: Reassembly<Datagram, Origin>,
    /// Far fewer than IPv4 has identifications, since those come round again.
    fragments_seen: Recent<4096>,
    messages: Reassembly<Data, Origin>,
    chunks_seen: RecentChunks,
}

impl Dissector {
    pub fn add(&mut self, number: u64, record: &Record) {
        match record {
            Record::Frame(frame) => self.add_frame(Origin::new(number, frame.time), frame),
            Record::Other => self.report.skip(Skip::OtherFrame),
            Record::Faulty(cause) => self.report.fault(number, Fault::Damage, cause),
        }
        while self.messages.size() > MOST_SCTP_BYTES {
            self.give_up_message(&format!("did not come within {} MiB", MOST_SCTP_BYTES >> 20));
        }
    }

    /// `stop` says why the file was not read to its end.
    pub fn finish(&mut self, stop: Option<String>) {
        while self.datagrams.oldest().is_some() {
            self.give_up_datagram();
        }
        while self.messages.oldest().is_some() {
            self.give_up_message("is not in the capture");
        }
        self.report.finish(stop);
    }

    fn add_frame(&mut self, origin: Origin, frame: &Captured) {
        let (kept, length) = (frame.bytes.len(), frame.length);
        let loss = (kept < length).then_some(Loss::SnapLength { kept, length });
        let link = match frame.link_type {
            0 | 108 => Link::BsdLoopback,
            1 => Link::Ethernet,
            // Older files have their system's own number for raw IP, which is 14 on OpenBSD.
            12 | 14 | 101 | 228 | 229 => Link::Ip,
            113 => Link::LinuxCooked,
            248 => Link::Sctp,
            252 => return self.add_exported(origin, frame.bytes, loss),
            276 => Link::LinuxCooked2,
            other => {
                let cause = format_args!(
                    "its link type {other} is not read. Try: tshark -r FILE -x | pwsgw decode"
                );
                return self.report.fault(origin.frame, Fault::LinkType(other), cause);
            }
        };
        self.add_link(origin, link, frame.bytes, loss);
    }

    fn add_exported(&mut self, origin: Origin, frame: &[u8], loss: Option<Loss>) {
        let Some(exported) = Exported::read(frame) else {
            return match loss {
                Some(loss) => self.lose(origin, loss),
                None => self.report.fault(origin.frame, Fault::Damage, "its PDU's tags do not end"),
            };
        };
        match (exported.protocol(), loss) {
            (None, _) if exported.is_ip() => self.add_link(origin, Link::Ip, exported.bytes, loss),
            (None, _) => self.report.skip(Skip::OtherFrame),
            (_, Some(loss)) => self.lose(origin, loss),
            (protocol, None) => self.report.message(
                Origin { addresses: exported.addresses(), ports: exported.ports(), ..origin },
                Message { bytes: exported.bytes.to_vec(), protocol },
            ),
        }
    }

    fn add_link(&mut self, origin: Origin, link: Link, frame: &[u8], loss: Option<Loss>) {
        if link == Link::Sctp {
            return self.add_packet(origin, &Carried { bytes: frame, udp_ports: None }, loss);
        }
        match (link.datagram(frame), loss) {
            (Some((_, datagram)), _) if datagram.may_carry_sctp() => {
                let origin = Origin { addresses: Some(datagram.addresses), ..origin };
                if datagram.is_cut_short {
                    self.add_datagram(origin, &datagram, loss.or(Some(Loss::IpLength)));
                } else if datagram.is_fragment() {
                    self.add_fragment(origin, datagram);
                } else {
                    self.add_datagram(origin, &datagram, None);
                }
            }
            (None, Some(loss)) if frame.len() < LONGEST_HEADERS => self.lose(origin, loss),
            _ => self.report.skip(Skip::OtherFrame),
        }
    }

    fn add_fragment(&mut self, origin: Origin, fragment: Datagram) {
        if self.fragments_seen.repeats(&fragment) {
            return self.report.skip(Skip::RepeatedFragment);
        }
        let has_expired = |then: &Origin| {
            let times = origin.time.zip(then.time);
            times.is_some_and(|(now, then)| now.since_epoch > then.since_epoch + IP_REASSEMBLY_TIME)
        };
        while self.datagrams.size() > MOST_IP_BYTES
            || self.datagrams.oldest().is_some_and(|run| has_expired(&run.last().1))
        {
            self.give_up_datagram();
        }
        if let Some(datagram) = self.datagrams.add(fragment, origin) {
            self.add_datagram(origin, &datagram, None);
        }
    }

    /// Its first fragments may still hold whole chunks.
    fn give_up_datagram(&mut self) {
        if let Some((part, origin)) = self.datagrams.take_oldest().and_then(|run| run.joined()) {
            self.add_datagram(origin, &part, Some(Loss::IpFragment));
        }
    }

    fn add_datagram(&mut self, origin: Origin, datagram: &Datagram, loss: Option<Loss>) {
        let may_be_ours = datagram.protocol == IpNumber::SCTP || datagram.span().is_first;
        match (datagram.carried(), loss) {
            (Some(carried), _) => self.add_packet(origin, &carried, loss),
            (None, Some(loss)) if may_be_ours => self.lose(origin, loss),
            (None, Some(_)) => self.report.skip(Skip::Incomplete),
            (None, None) => self.report.skip(Skip::OtherFrame),
        }
    }

    fn add_packet(&mut self, origin: Origin, carried: &Carried, loss: Option<Loss>) {
        let (packet, rest) = Packet::read_start(carried.bytes);
        let adds_up = rest.is_empty() && !packet.is_empty();
        if loss.is_none() && !adds_up && !carried.is_surely_sctp() {
            return self.report.skip(Skip::OtherFrame);
        }
        let loss = loss.or((!adds_up).then_some(Loss::ChunkLength));
        let loss = loss.filter(|loss| loss.may_hide_data(rest));
        let is_ours = loss.is_some() && loss::may_be_ours(carried, &packet, rest);
        let has_data = !packet.data.is_empty();
        for chunk in packet.data {
            let (ports, udp_ports) = (Some(chunk.flow.ports), carried.udp_ports);
            self.add_chunk(Origin { ports, udp_ports, ..origin }, chunk);
        }
        match loss {
            Some(loss) if is_ours => self.lose(origin, loss),
            Some(_) => self.report.skip(Skip::Incomplete),
            None if has_data => {}
            None if adds_up || carried.is_surely_sctp() => self.report.skip(Skip::NoData),
            None => self.report.skip(Skip::Incomplete),
        }
    }

    fn add_chunk(&mut self, origin: Origin, chunk: Data) {
        // No association has the tag 0. A tool has made such headers up, and its TSNs mean nothing.
        if chunk.flow.tag != 0 && self.chunks_seen.repeats(&chunk) {
            return self.report.skip(Skip::RepeatedChunk);
        }
        let Some(data) = self.messages.add(chunk, origin) else { return };
        // Our ports are among those that any protocol's client may be given.
        let names_another = data.ppid != 0 && sctp::protocol_of(data.ppid).is_none();
        if data.is_ours() && (!names_another || envelope::begins(&data.payload)) {
            self.report.message(origin, Message::of(data));
        } else {
            self.report.skip_message(data.ppid);
        }
    }

    fn give_up_message(&mut self, why: &str) {
        let Some(run) = self.messages.take_oldest() else { return };
        let (first, last) = (run.first(), run.last());
        let is_unnamed = first.0.ppid == 0 && envelope::begins(&first.0.payload);
        let Some(protocol) = first.0.protocol().or(is_unnamed.then_some("SBc-AP or S1AP")) else {
            return self.report.skip(Skip::Incomplete);
        };
        let (side, (chunk, origin)) =
            if run.span().is_last { ("before", first) } else { ("after", last) };
        let cause = format_args!(
            "an {protocol} message is not whole: the SCTP fragment {side} TSN {} {why}",
            chunk.tsn
        );
        self.report.fault(origin.frame, Fault::SctpFragments, cause);
    }

    fn lose(&mut self, origin: Origin, loss: Loss) {
        self.report.fault(origin.frame, loss.fault(), loss);
    }
}
