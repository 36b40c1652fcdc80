//! Writes the packets and files that no tool writes on demand.

use crate::KILL;

pub const RAW_IP: u32 = 101;
pub const BARE_SCTP: u32 = 248;
pub const SCTP: u8 = 132;
pub const UDP: u8 = 17;
pub const FIRST: u8 = 2;
pub const MIDDLE: u8 = 0;
pub const LAST: u8 = 1;
pub const WHOLE: u8 = FIRST | LAST;
pub const S1AP_PORTS: [u16; 2] = [36412, 5000];
pub const OTHER_PORTS: [u16; 2] = [4000, 5000];

fn padded(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

pub fn chunk(kind: u8, flags: u8, fields: &[u32], payload: &[u8]) -> Vec<u8> {
    let length = (4 + 4 * fields.len() + payload.len()) as u16;
    padded([&[kind, flags][..], &length.to_be_bytes(), &Order::Big.words(fields), payload].concat())
}

pub fn data(flags: u8, tsn: u32, ppid: u32, payload: &[u8]) -> Vec<u8> {
    chunk(0, flags, &[tsn, 0, ppid], payload)
}

pub fn sctp(ports: [u16; 2], tag: u32, chunks: &[Vec<u8>]) -> Vec<u8> {
    [Order::Big.halves(&ports), Order::Big.words(&[tag, 0]), chunks.concat()].concat()
}

/// An SCTP packet with a Kill Request.
pub fn kill(tsn: u32) -> Vec<u8> {
    sctp(S1AP_PORTS, 1, &[data(WHOLE, tsn, 18, KILL)])
}

pub fn udp(ports: [u16; 2], payload: &[u8]) -> Vec<u8> {
    [&Order::Big.halves(&[ports[0], ports[1], 8 + payload.len() as u16, 0]), payload].concat()
}

/// From 10.0.0.`host` to 10.0.0.2. `place` is the flags and the offset.
pub fn ipv4_fragment(host: u8, protocol: u8, id: u16, place: u16, payload: &[u8]) -> Vec<u8> {
    let start = Order::Big.halves(&[0x4500, 20 + payload.len() as u16, id, place]);
    [&start[..], &[64, protocol, 0, 0, 10, 0, 0, host, 10, 0, 0, 2], payload].concat()
}

pub fn ipv4(protocol: u8, payload: &[u8]) -> Vec<u8> {
    ipv4_fragment(1, protocol, 0, 0, payload)
}

/// From ::1 to ::2.
pub fn ipv6(protocol: u8, payload: &[u8]) -> Vec<u8> {
    let start = Order::Big.halves(&[0x6000, 0, payload.len() as u16]);
    [&start[..], &[protocol, 64], &1u128.to_be_bytes(), &2u128.to_be_bytes(), payload].concat()
}

/// Frame n has the time of n seconds.
pub fn pcap(link_type: u32, frames: &[Vec<u8>]) -> Vec<u8> {
    let mut file = Order::Little.pcap_header(0xa1b2_c3d4, link_type);
    for (second, frame) in (1..).zip(frames) {
        file.extend(Order::Little.pcap_record([second, 0], frame, frame.len()));
    }
    file
}

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    pub fn bytes<const N: usize>(self, mut big_endian: [u8; N]) -> [u8; N] {
        if self == Self::Little {
            big_endian.reverse();
        }
        big_endian
    }

    pub fn words(self, words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|it| self.bytes(it.to_be_bytes())).collect()
    }

    pub fn halves(self, halves: &[u16]) -> Vec<u8> {
        halves.iter().flat_map(|it| self.bytes(it.to_be_bytes())).collect()
    }

    pub fn pcap_header(self, magic: u32, link_type: u32) -> Vec<u8> {
        [self.words(&[magic]), self.halves(&[2, 4]), self.words(&[0, 0, 65535, link_type])].concat()
    }

    pub fn pcap_record(self, time: [u32; 2], frame: &[u8], kept: usize) -> Vec<u8> {
        [&self.words(&[time[0], time[1], kept as u32, frame.len() as u32]), &frame[..kept]].concat()
    }

    pub fn block(self, block_type: u32, body: &[&[u8]]) -> Vec<u8> {
        let body = padded(body.concat());
        let length = 12 + body.len() as u32;
        [self.words(&[block_type, length]), body, self.words(&[length])].concat()
    }

    pub fn section(self) -> Vec<u8> {
        self.block(0x0a0d_0d0a, &[&self.words(&[0x1a2b_3c4d]), &self.halves(&[1, 0]), &[0xff; 8]])
    }

    pub fn interface(self, link_type: u32, snap_length: u32, options: &[(u16, &[u8])]) -> Vec<u8> {
        let mut body = [self.halves(&[link_type as u16, 0]), self.words(&[snap_length])].concat();
        for (code, value) in options {
            body.extend(padded([&self.halves(&[*code, value.len() as u16]), *value].concat()));
        }
        self.block(1, &[&body])
    }

    pub fn packet(self, interface: u32, ticks: u64, frame: &[u8]) -> Vec<u8> {
        let length = frame.len() as u32;
        let fields = [interface, (ticks >> 32) as u32, ticks as u32, length, length];
        self.block(6, &[&self.words(&fields), frame])
    }
}
