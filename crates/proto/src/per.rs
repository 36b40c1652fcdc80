//! Aligned PER for the shapes and identities that both protocols use.

pub(crate) use oxirush_aper::{Reader, Writer};

use bytes::Bytes;

use crate::ids::{Cgi, EmergencyAreaId, EnbKind, GlobalEnbId, MessageId, Plmn, Serial, Tai};
use crate::pdu::{Criticality, EncodeError};

/// Why a value cannot be read. The standards treat the two differently.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unreadable {
    /// Not valid PER for its type: a transfer syntax error.
    #[error("{0}")]
    Malformed(Box<str>),
    /// Valid, from a later release than ours: an abstract syntax error.
    #[error("it holds an extension that we do not know")]
    Unknown,
}

impl From<oxirush_aper::Error> for Unreadable {
    fn from(error: oxirush_aper::Error) -> Self {
        Self::Malformed(error.reason().into())
    }
}

pub(crate) type Read<T> = Result<T, Unreadable>;
pub(crate) type Written = Result<(), EncodeError>;

/// The upper bound of most lists.
pub(crate) const MAX_LIST: usize = 65_535;

/// An extensible SEQUENCE whose only optional member is its `iE-Extensions`.
#[inline]
pub(crate) fn read_sequence<T>(
    r: &mut Reader,
    members: impl FnOnce(&mut Reader) -> Read<T>,
) -> Read<T> {
    let preamble = r.bits(2)?;
    let value = members(r)?;
    skip_tail(r, preamble & 2 != 0, preamble & 1 != 0)?;
    Ok(value)
}

#[inline]
pub(crate) fn begin_sequence(w: &mut Writer) {
    w.bits(0, 2);
}

/// Skips what follows the members that we know of a SEQUENCE.
#[inline]
pub(crate) fn skip_tail(r: &mut Reader, additions: bool, extensions: bool) -> Read<()> {
    if extensions {
        read_extensions(r, |_, _| Ok(false))?;
    }
    if additions {
        r.skip_additions()?;
    }
    Ok(())
}

/// Offers each entry of an `iE-Extensions` to `known`. One that is left and marked reject makes
/// the whole IE one that we do not understand.
#[cold]
pub(crate) fn read_extensions(
    r: &mut Reader,
    mut known: impl FnMut(u16, &[u8]) -> Read<bool>,
) -> Read<()> {
    for _ in 0..r.size(1, MAX_LIST)? {
        let (id, criticality) = (read_u16(r)?, Criticality::read(r)?);
        if !known(id, &r.open_type()?)? && criticality == Criticality::Reject {
            return Err(Unreadable::Unknown);
        }
    }
    Ok(())
}

/// Reads a value that fills `octets`.
#[inline]
pub(crate) fn read_whole<T>(octets: &[u8], read: impl FnOnce(&mut Reader) -> Read<T>) -> Read<T> {
    let mut r = Reader::new(octets);
    let value = read(&mut r)?;
    r.finish()?;
    Ok(value)
}

/// An id, a criticality and an open type: an IE, or an entry of an extension container.
#[inline]
pub(crate) fn write_field(
    w: &mut Writer,
    id: u16,
    criticality: Criticality,
    value: impl FnOnce(&mut Writer) -> Written,
) -> Written {
    write_u16(w, &id)?;
    criticality.write(w);
    write_open(w, value)
}

#[inline]
pub(crate) fn write_open(w: &mut Writer, value: impl FnOnce(&mut Writer) -> Written) -> Written {
    let start = w.begin_open_type();
    value(w)?;
    w.end_open_type(start);
    Ok(())
}

#[inline]
pub(crate) fn read_list<T>(
    r: &mut Reader,
    max: usize,
    mut item: impl FnMut(&mut Reader) -> Read<T>,
) -> Read<Vec<T>> {
    let count = r.size(1, max)?;
    // The count is only a claim: reserve no more than the remaining octets can hold.
    let mut items = Vec::with_capacity(count.min(r.remaining() / 8));
    for _ in 0..count {
        items.push(item(r)?);
    }
    Ok(items)
}

#[inline]
pub(crate) fn write_list<T>(
    w: &mut Writer,
    items: &[T],
    max: usize,
    mut item: impl FnMut(&mut Writer, &T) -> Written,
) -> Written {
    w.size(items.len(), 1, max)?;
    items.iter().try_for_each(|value| item(w, value))
}

/// The index in an extensible CHOICE or ENUMERATED, of which we know `root` + `additions`.
#[inline]
pub(crate) fn read_index(r: &mut Reader, root: u64, additions: u64) -> Read<usize> {
    if !r.bit()? {
        return Ok(r.unsigned(0, root - 1)? as usize);
    }
    match r.small()? {
        index if index < additions => Ok((root + index) as usize),
        _ => Err(Unreadable::Unknown),
    }
}

/// An extensible ENUMERATED that we only carry, so that any later value will do.
pub(crate) fn read_any_index(r: &mut Reader, root: u64) -> Read<u8> {
    Ok(read_index(r, root, 256 - root)? as u8)
}

pub(crate) fn write_index(w: &mut Writer, index: u8, root: u64) -> Written {
    w.index(index.into(), root, true);
    Ok(())
}

#[inline]
pub(crate) fn read_u16(r: &mut Reader) -> Read<u16> {
    Ok(r.unsigned(0, 65_535)? as u16)
}

#[inline]
pub(crate) fn write_u16(w: &mut Writer, value: &u16) -> Written {
    w.octets(&value.to_be_bytes());
    Ok(())
}

pub(crate) fn read_u8(r: &mut Reader) -> Read<u8> {
    Ok(r.octet()?)
}

pub(crate) fn write_u8(w: &mut Writer, value: &u8) -> Written {
    w.octet(*value);
    Ok(())
}

pub(crate) fn read_octets(r: &mut Reader, min: usize, max: usize) -> Read<Bytes> {
    Ok(r.octet_string(min, max)?.into_vec().into())
}

/// `ENUMERATED { true }` has no bits, and an open type without bits is one octet.
pub(crate) fn read_flag(r: &mut Reader) -> Read<()> {
    read_u8(r).map(drop)
}

pub(crate) fn write_flag(w: &mut Writer, (): &()) -> Written {
    write_u8(w, &0)
}

/// An IE that we recognise and have no use for, kept as it came.
pub(crate) fn read_opaque(r: &mut Reader) -> Read<Bytes> {
    Ok(Bytes::copy_from_slice(r.octets(r.remaining() / 8)?))
}

pub(crate) fn write_opaque(w: &mut Writer, value: &Bytes) -> Written {
    w.octets(value);
    Ok(())
}

#[inline]
pub(crate) fn read_message_id(r: &mut Reader) -> Read<MessageId> {
    read_u16(r).map(MessageId)
}

#[inline]
pub(crate) fn read_serial(r: &mut Reader) -> Read<Serial> {
    read_u16(r).map(Serial)
}

#[inline]
pub(crate) fn read_plmn(r: &mut Reader) -> Read<Plmn> {
    Ok(Plmn(r.octet_array()?))
}

#[inline]
pub(crate) fn write_plmn(w: &mut Writer, plmn: &Plmn) -> Written {
    w.octets(&plmn.0);
    Ok(())
}

/// A fixed BIT STRING of more than 16 bits, which is octet-aligned.
#[inline]
fn read_bits(r: &mut Reader, bits: u32) -> Read<u32> {
    r.align();
    Ok(r.bits(bits as usize)? as u32)
}

#[inline]
fn check_fits(value: u32, bits: u32) -> Written {
    #[cold]
    fn too_large(value: u32, bits: u32) -> EncodeError {
        EncodeError::new(format!("{value} does not fit in {bits} bits"))
    }
    if value >> bits == 0 { Ok(()) } else { Err(too_large(value, bits)) }
}

#[inline]
fn write_bits(w: &mut Writer, value: u32, bits: u32) -> Written {
    check_fits(value, bits)?;
    w.align();
    w.bits(value.into(), bits as usize);
    Ok(())
}

#[inline]
pub(crate) fn read_cgi(r: &mut Reader) -> Read<Cgi> {
    read_sequence(r, |r| Ok(Cgi { plmn: read_plmn(r)?, id: read_bits(r, 28)? }))
}

#[inline]
pub(crate) fn write_cgi(w: &mut Writer, cell: &Cgi) -> Written {
    check_fits(cell.id, 28)?;
    let ([a, b, c], [d, e, f, _]) = (cell.plmn.0, (cell.id << 4).to_be_bytes());
    begin_sequence(w);
    // Lists have up to 65,535 of these, and whole octets are written much faster than bits.
    w.octets(&[a, b, c, d, e, f]);
    w.bits((cell.id & 0xf).into(), 4);
    Ok(())
}

/// A TAI has an extension marker in S1AP and none in SBc-AP.
#[inline]
pub(crate) fn read_tai<const EXTENSIBLE: bool>(r: &mut Reader) -> Read<Tai> {
    let additions = EXTENSIBLE && r.bit()?;
    let extensions = r.bit()?;
    let tai = Tai { plmn: read_plmn(r)?, tac: read_u16(r)? };
    skip_tail(r, additions, extensions)?;
    Ok(tai)
}

#[inline]
pub(crate) fn write_tai<const EXTENSIBLE: bool>(w: &mut Writer, tai: &Tai) -> Written {
    w.bits(0, 1 + usize::from(EXTENSIBLE));
    write_plmn(w, &tai.plmn)?;
    write_u16(w, &tai.tac)
}

pub(crate) fn read_emergency_area(r: &mut Reader) -> Read<EmergencyAreaId> {
    read_bits(r, 24).map(EmergencyAreaId)
}

pub(crate) fn write_emergency_area(w: &mut Writer, area: &EmergencyAreaId) -> Written {
    write_bits(w, area.0, 24)
}

pub(crate) fn read_enb(r: &mut Reader) -> Read<GlobalEnbId> {
    read_sequence(r, |r| {
        let plmn = read_plmn(r)?;
        let index = read_index(r, 2, 2)?;
        let kind = EnbKind::ALL[index];
        let id = match index {
            0 | 1 => read_bits(r, kind.bits())?,
            _ => read_whole(&r.open_type()?, |r| read_bits(r, kind.bits()))?,
        };
        Ok(GlobalEnbId { plmn, kind, id })
    })
}

pub(crate) fn write_enb(w: &mut Writer, enb: &GlobalEnbId) -> Written {
    begin_sequence(w);
    write_plmn(w, &enb.plmn)?;
    write_index(w, enb.kind as u8, 2)?;
    match enb.kind {
        EnbKind::Macro | EnbKind::Home => write_bits(w, enb.id, enb.kind.bits()),
        _ => write_open(w, |w| write_bits(w, enb.id, enb.kind.bits())),
    }
}
