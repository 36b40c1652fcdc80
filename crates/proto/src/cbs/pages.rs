//! The pages of a Warning Message Content (TS 23.041 9.3.35), read as one text.

use super::coding::{Alphabet, Coding, Prefix};
use super::gsm7::{self, RETURN, Tables};

pub(super) const PAGE_OCTETS: usize = 82;
pub(super) const MAX_PAGES: usize = 15;

const LINE_FEED: u8 = 0x0a;
/// Elements of a User Data Header (TS 23.040 9.2.3.24).
const SINGLE_SHIFT: u8 = 0x24;
const LOCKING_SHIFT: u8 = 0x25;

/// A page, divided where its length octet says.
struct Page<'a> {
    used: &'a [u8],
    padding: &'a [u8],
}

pub(super) struct Pages<'a> {
    pages: Vec<Page<'a>>,
    /// A fault that leaves the text readable.
    pub fault: Option<String>,
}

pub(super) struct Text {
    pub text: String,
    pub language: Option<String>,
}

impl<'a> Pages<'a> {
    pub fn read(content: &'a [u8]) -> Result<Self, String> {
        let Some((count @ 1.., rest)) = content.split_first() else {
            return Err("the content has no page".to_owned());
        };
        let count = usize::from(*count);
        let (needed, found) = (1 + count * (PAGE_OCTETS + 1), content.len());
        let sizes = || format!("a page count of {count} needs {needed} octets, not {found}");
        if found < needed {
            return Err(sizes());
        }
        let mut fault = (found > needed).then(sizes);
        if count > MAX_PAGES {
            fault = Some(format!("there are {count} pages, and {MAX_PAGES} are allowed"));
        }
        let mut pages = Vec::new();
        for (number, page) in (1..=count).zip(rest.chunks(PAGE_OCTETS + 1)) {
            let length = usize::from(page[PAGE_OCTETS]);
            if length > PAGE_OCTETS {
                fault = Some(format!("page {number} claims {length} of its {PAGE_OCTETS} octets"));
            }
            let (used, padding) = page[..PAGE_OCTETS].split_at(length.min(PAGE_OCTETS));
            pages.push(Page { used, padding });
        }
        Ok(Self { pages, fault })
    }

    pub fn text(&self, coding: Coding) -> Result<Text, String> {
        let text = match coding.alphabet {
            Alphabet::Gsm7 => self.gsm7(coding.prefix)?,
            Alphabet::Ucs2 => self.ucs2(coding.prefix)?,
        };
        let language = match coding.prefix {
            Prefix::Language => self.language(),
            _ => coding.language.map(str::to_owned),
        };
        Ok(Text { text, language })
    }

    /// In both alphabets the language is the first two septets.
    fn language(&self) -> Option<String> {
        let letters = gsm7::unpack(self.pages[0].used.get(..2)?);
        let is_a_code = letters.iter().all(u8::is_ascii_alphabetic);
        is_a_code.then(|| String::from_utf8_lossy(&letters).to_lowercase())
    }

    fn gsm7(&self, prefix: Prefix) -> Result<String, String> {
        let mut language = Language::of_length(3);
        let mut parts = Vec::new();
        let mut tables_of_parts = Vec::new();
        for page in &self.pages {
            let (start, tables);
            let septets = page.septets();
            if prefix == Prefix::UserDataHeader {
                let header = Header::read(page.used)?;
                // Fill bits bring the text to the boundary of a septet.
                (start, tables) = ((header.octets * 8).div_ceil(7), header.tables);
            } else {
                (start, tables) = (language.length_in(&septets, prefix), Tables::default());
            }
            parts.push(septets.get(start..).unwrap_or_default().to_vec());
            tables_of_parts.push(tables);
        }
        remove_padding(&mut parts, &[RETURN]);
        let mut message = Vec::new();
        for (part, tables) in parts.into_iter().zip(tables_of_parts) {
            message.extend(part.into_iter().map(|code| (code, tables)));
        }
        Ok(gsm7::text(message))
    }

    /// Handsets read UCS-2 as UTF-16, with surrogate pairs and a byte order mark.
    fn ucs2(&self, prefix: Prefix) -> Result<String, String> {
        let mut language = Language::of_length(2);
        let mut unit: fn([u8; 2]) -> u16 = u16::from_be_bytes;
        let mut parts = Vec::new();
        for page in &self.pages {
            let start = match prefix {
                Prefix::UserDataHeader => Header::read(page.used)?.octets,
                _ => language.length_in(page.used, prefix),
            };
            let mut pairs = page.used[start..].as_chunks().0;
            match pairs {
                [[0xfe, 0xff], rest @ ..] => (unit, pairs) = (u16::from_be_bytes, rest),
                [[0xff, 0xfe], rest @ ..] => (unit, pairs) = (u16::from_le_bytes, rest),
                _ => {}
            }
            parts.push(pairs.iter().copied().map(unit).collect());
        }
        remove_padding(&mut parts, &[RETURN.into(), 0]);
        Ok(String::from_utf16_lossy(&parts.concat()))
    }
}

impl Page<'_> {
    fn septets(&self) -> Vec<u8> {
        let mut septets = gsm7::unpack(self.used);
        // Seven spare bits should hold a return. On a page filled with zeros they are no "@".
        let is_zero_filled = !self.padding.is_empty() && self.padding.iter().all(|it| *it == 0);
        if is_zero_filled && self.used.len().is_multiple_of(7) && septets.last() == Some(&0) {
            septets.pop();
        }
        septets
    }
}

/// Some senders count a page's padding in its length. A return whose line feed begins the next
/// page is text.
fn remove_padding<T: Copy + PartialEq + From<u8>>(parts: &mut [Vec<T>], padding: &[T]) {
    let mut next_begins_with = None;
    for part in parts.iter_mut().rev() {
        let text = part.iter().rposition(|code| !padding.contains(code)).map_or(0, |at| at + 1);
        if part[text..] != [RETURN.into()] || next_begins_with != Some(LINE_FEED.into()) {
            part.truncate(text);
        }
        next_begins_with = part.first().copied();
    }
}

/// The language indication. It belongs on each page, but some senders put it on the first only.
struct Language {
    length: usize,
    on_first_page: Option<Vec<u8>>,
}

impl Language {
    fn of_length(length: usize) -> Self {
        Self { length, on_first_page: None }
    }

    /// How much of the next page is not text.
    fn length_in(&mut self, page: &[u8], prefix: Prefix) -> usize {
        if prefix != Prefix::Language {
            return 0;
        }
        let start = &page[..self.length.min(page.len())];
        let first = self.on_first_page.get_or_insert_with(|| start.to_vec());
        if first == start { start.len() } else { 0 }
    }
}

/// A User Data Header (TS 23.040 9.2.3.24), of which only the shift tables bear on the text.
struct Header {
    octets: usize,
    tables: Tables,
}

impl Header {
    fn read(page: &[u8]) -> Result<Self, String> {
        let mut tables = Tables::default();
        let Some((length, rest)) = page.split_first() else {
            return Ok(Self { octets: 0, tables });
        };
        let Some(mut elements) = rest.get(..usize::from(*length)) else {
            return Err("a User Data Header is longer than its page".to_owned());
        };
        while let [id, length, rest @ ..] = elements {
            let Some((data, rest)) = rest.split_at_checked(usize::from(*length)) else { break };
            match (*id, data) {
                (SINGLE_SHIFT, [language]) => tables.shift_singly(*language),
                (LOCKING_SHIFT, [language]) => tables.lock(*language),
                _ => {}
            }
            elements = rest;
        }
        // A header whose elements do not add up to its length is ignored as a whole.
        if !elements.is_empty() {
            tables = Tables::default();
        }
        Ok(Self { octets: 1 + usize::from(*length), tables })
    }
}
