//! The response that nearly every eNB gives to a warning or a Kill, read by its fixed offsets. The
//! general decoder takes several times as long, and a test holds the two equal.

use super::procedure::{KILL, WRITE_REPLACE};
use crate::{Cgi, Plmn, ReportedCell, WarningId};

/// A faultless response whose body is under 128 octets, with an id, a serial, a plain list of cells and no more.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct UsualResponse<'a> {
    pub procedure: u8,
    pub warning: WarningId,
    items: &'a [u8],
    item_octets: usize,
}

impl<'a> UsualResponse<'a> {
    /// `None` for any other message, which is for [`crate::errors::judge`].
    #[inline]
    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        #[rustfmt::skip]
        let [
            0x20, procedure, 0, length @ 0..0x80, 0, 0, 3,
            0, 111, 0, 2, id_high, id_low,
            0, 112, 0, 2, serial_high, serial_low,
            0, ie, 0x40, list_length, 0, 0, last,
            ref list @ ..
        ] = *bytes else { return None };
        // The four bits that open an item end the one before it, unless a count stands between them.
        let (items, item_octets) = match (procedure, ie, list) {
            (WRITE_REPLACE, 120, [0, items @ ..]) => (items, 7),
            (KILL, 141, items) => (items, 10),
            _ => return None,
        };
        let is_bare = |item: &[u8]| matches!(*item, [_, _, _, _, _, _, end] | [0, _, _, _, _, _, _, end, _, _] if end & 0xf == 0);
        let is_usual = usize::from(length) == bytes.len() - 4
            && usize::from(list_length) == list.len() + 3
            && items.len() == (usize::from(last) + 1) * item_octets
            && items.chunks_exact(item_octets).all(is_bare);
        let [id, serial] = [[id_high, id_low], [serial_high, serial_low]].map(u16::from_be_bytes);
        is_usual.then_some(Self {
            procedure,
            warning: WarningId::new(id, serial),
            items,
            item_octets,
        })
    }

    #[inline]
    pub fn cells(self) -> impl Iterator<Item = ReportedCell> + 'a {
        self.items.chunks_exact(self.item_octets).map(|item| {
            let (cell, count) =
                if item.len() == 7 { (item, [0; 2]) } else { (&item[1..], [item[8], item[9]]) };
            let plmn = Plmn([cell[0], cell[1], cell[2]]);
            let id = u32::from_be_bytes([cell[3], cell[4], cell[5], cell[6]]) >> 4;
            ReportedCell { cell: Cgi { plmn, id }, broadcasts: u16::from_be_bytes(count) }
        })
    }
}
