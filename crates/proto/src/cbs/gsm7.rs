//! The GSM 7-bit alphabet: characters as septets, and septets packed into octets (TS 23.038 6).

use super::tables::{LOCKING_SHIFT, SINGLE_SHIFT};

pub(super) const RETURN: u8 = 0x0d;
const ESCAPE: u8 = 0x1b;

/// The tables in force, by National Language Identifier.
#[derive(Clone, Copy, Default)]
pub(super) struct Tables {
    locking: usize,
    single: usize,
}

impl Tables {
    /// An unknown language is ignored, here and in [`Self::shift_singly`].
    pub fn lock(&mut self, language: u8) {
        if usize::from(language) < LOCKING_SHIFT.len() {
            self.locking = language.into();
        }
    }

    pub fn shift_singly(&mut self, language: u8) {
        if usize::from(language) < SINGLE_SHIFT.len() {
            self.single = language.into();
        }
    }

    fn plain(self, code: u8) -> char {
        LOCKING_SHIFT[self.locking].chars().nth(code.into()).unwrap_or(' ')
    }

    /// A code that the single shift table lacks stands for its plain character (6.2.1.1).
    fn escaped(self, code: u8) -> char {
        match SINGLE_SHIFT[self.single].chars().nth(code.into()) {
            None | Some(' ') => self.plain(code),
            Some(c) => c,
        }
    }
}

/// The code of a character in the default alphabet, or the escape and its code in the extension.
pub(super) fn septets(c: char) -> Option<Vec<u8>> {
    let code_in = |table: &str| (0..).zip(table.chars()).find(|it| it.1 == c && it.0 != ESCAPE);
    match code_in(LOCKING_SHIFT[0]) {
        Some((code, _)) => Some(vec![code]),
        None => Some(vec![ESCAPE, code_in(SINGLE_SHIFT[0])?.0]),
    }
}

/// The text of a whole message, so that an escape may end one page and its code begin the next.
pub(super) fn text(septets: impl IntoIterator<Item = (u8, Tables)>) -> String {
    let mut septets = septets.into_iter();
    let mut text = String::new();
    while let Some((code, tables)) = septets.next() {
        if code != ESCAPE {
            text.push(tables.plain(code));
        } else if let Some((code, _)) = septets.next() {
            text.push(tables.escaped(code));
        }
    }
    text
}

pub(super) fn pack(septets: &[u8]) -> Vec<u8> {
    let mut octets = vec![0; (septets.len() * 7).div_ceil(8)];
    for bit in 0..septets.len() * 7 {
        octets[bit / 8] |= (septets[bit / 7] >> (bit % 7) & 1) << (bit % 8);
    }
    octets
}

pub(super) fn unpack(octets: &[u8]) -> Vec<u8> {
    let mut septets = vec![0; octets.len() * 8 / 7];
    for bit in 0..septets.len() * 7 {
        septets[bit / 7] |= (octets[bit / 8] >> (bit % 8) & 1) << (bit % 7);
    }
    septets
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_table_has_128_characters() {
        for table in LOCKING_SHIFT.iter().chain(&SINGLE_SHIFT) {
            assert_eq!(table.chars().count(), 128, "{table}");
        }
    }
}
