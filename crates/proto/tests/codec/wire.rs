//! PDUs put together by hand, so that they can be as wrong as a test needs.

pub const REJECT: u8 = 0x00;
pub const IGNORE: u8 = 0x40;
pub const NOTIFY: u8 = 0x80;

pub const INITIATING: u8 = 0x00;
pub const SUCCESSFUL: u8 = 0x20;
pub const UNSUCCESSFUL: u8 = 0x40;

/// An id, a criticality and a value in hex.
pub type Ie<'a> = (u16, u8, &'a str);

pub fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).expect("hex")
}

fn with_length(value: &[u8]) -> Vec<u8> {
    match value.len() {
        length @ 0..128 => [&[length as u8], value].concat(),
        length => [&(0x8000 | length as u16).to_be_bytes(), value].concat(),
    }
}

fn fields(count: usize, ies: &[Ie]) -> Vec<u8> {
    let mut out = (count as u16).to_be_bytes().to_vec();
    for (id, criticality, value) in ies {
        out.extend([&id.to_be_bytes()[..], &[*criticality], &with_length(&bytes(value))].concat());
    }
    out
}

/// `header` is the kind of message, the procedure and its criticality.
pub fn pdu(header: [u8; 3], ies: &[Ie]) -> Vec<u8> {
    [&header[..], &with_length(&[&[0], &fields(ies.len(), ies)[..]].concat())].concat()
}

/// An SBc-AP message with `protocolExtensions`.
pub fn extended_pdu(header: [u8; 3], ies: &[Ie], later: &[Ie]) -> Vec<u8> {
    let body = [vec![0x40], fields(ies.len(), ies), fields(later.len() - 1, later)].concat();
    [&header[..], &with_length(&body)].concat()
}

/// Takes an open type, fragments and all, off the front of `rest`.
fn open_type(rest: &mut &[u8]) -> Vec<u8> {
    let mut value = Vec::new();
    loop {
        let first = usize::from(rest[0]);
        let (start, length) = match first {
            0..0x80 => (1, first),
            0x80..0xc0 => (2, (first & 0x3f) << 8 | usize::from(rest[1])),
            _ => (1, (first & 7) * 16_384),
        };
        value.extend(&rest[start..][..length]);
        *rest = &rest[start + length..];
        if first < 0xc0 {
            return value;
        }
    }
}

pub fn body(pdu: &[u8]) -> Vec<u8> {
    open_type(&mut &pdu[3..])
}

/// The id, criticality and value of each of a PDU's `protocolIEs`.
pub fn ies(pdu: &[u8]) -> Vec<(u16, u8, Vec<u8>)> {
    let body = body(pdu);
    let mut rest = &body[3..];
    let ie = |_| {
        let (id, criticality) = (u16::from_be_bytes([rest[0], rest[1]]), rest[2]);
        rest = &rest[3..];
        (id, criticality, open_type(&mut rest))
    };
    (0..u16::from_be_bytes([body[1], body[2]])).map(ie).collect()
}
