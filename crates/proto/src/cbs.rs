//! What a warning says to people: its pages of text, and the meaning of its numbers (TS 23.041).
//!
//! The gateway passes content on untouched. This is for display, and for the lab's CBC.

use std::fmt::{self, Display, Formatter};

use bytes::Bytes;

use crate::{MessageId, Serial};

const PAGE_OCTETS: usize = 82;
const PAGE_SEPTETS: usize = 93;
const MAX_PAGES: usize = 15;
const ESCAPE: u8 = 0x1b;

/// The GSM 7-bit default alphabet and its extension table (TS 23.038 6.2.1).
const ALPHABET: &str = "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\u{1b}ÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?\
                        ¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà";
const EXTENDED: &str = "\u{c}^{}\\[~]|€";
const EXTENDED_CODES: [u8; 10] = [0x0a, 0x14, 0x28, 0x29, 0x2f, 0x3c, 0x3d, 0x3e, 0x40, 0x65];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alphabet {
    Gsm7,
    Ucs2,
}

impl Alphabet {
    /// GSM 7-bit if it has every character of `text`, since its pages hold more.
    pub fn fitting(text: &str) -> Self {
        if text.chars().all(|c| septets(c).is_some()) { Self::Gsm7 } else { Self::Ucs2 }
    }

    /// The Data Coding Scheme for text in no stated language.
    pub fn coding_scheme(self) -> u8 {
        match self {
            Self::Gsm7 => 0x0f,
            Self::Ucs2 => 0x48,
        }
    }

    /// TS 23.038 clause 5. `None` for binary, compressed and reserved codings.
    fn of(coding_scheme: u8) -> Option<Self> {
        match coding_scheme {
            0x00..=0x10 | 0x20..=0x3f => Some(Self::Gsm7),
            0x11 => Some(Self::Ucs2),
            0x40..=0x5f if coding_scheme & 0x0c == 0 => Some(Self::Gsm7),
            0x40..=0x5f if coding_scheme & 0x0c == 8 => Some(Self::Ucs2),
            0xf0..=0xf3 => Some(Self::Gsm7),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TextError {
    #[error("the text is empty")]
    Empty,
    #[error("{0:?} is not in the GSM 7-bit alphabet: use UCS-2")]
    NotGsm7(char),
    #[error("{0:?} is outside UCS-2, so handsets cannot be sent it")]
    NotUcs2(char),
    #[error("the text needs {0} pages, and a warning has 15 at most")]
    TooLong(usize),
}

fn septets(c: char) -> Option<Vec<u8>> {
    let plain = ALPHABET.chars().position(|known| known == c && c != '\u{1b}');
    let extended = || EXTENDED.chars().position(|known| known == c);
    plain.map(|code| vec![code as u8]).or_else(|| Some(vec![ESCAPE, EXTENDED_CODES[extended()?]]))
}

/// The Warning Message Content for `text`: a page count, then each padded page and its length.
pub fn encode(text: &str, alphabet: Alphabet) -> Result<Bytes, TextError> {
    let (capacity, padding): (usize, &[u8]) = match alphabet {
        Alphabet::Gsm7 => (PAGE_SEPTETS, b"\r"),
        Alphabet::Ucs2 => (PAGE_OCTETS, b"\0\r"),
    };
    let mut pages: Vec<Vec<u8>> = Vec::new();
    for c in text.chars() {
        let units = match alphabet {
            Alphabet::Gsm7 => septets(c).ok_or(TextError::NotGsm7(c))?,
            Alphabet::Ucs2 => {
                u16::try_from(c).map_err(|_| TextError::NotUcs2(c))?.to_be_bytes().into()
            }
        };
        match pages.last_mut() {
            Some(page) if page.len() + units.len() <= capacity => page.extend(units),
            _ => pages.push(units),
        }
    }
    match pages.len() {
        0 => return Err(TextError::Empty),
        1..=MAX_PAGES => {}
        count => return Err(TextError::TooLong(count)),
    }
    let mut content = vec![pages.len() as u8];
    for mut page in pages {
        let used = page.len();
        page.extend(padding.iter().cycle().take(capacity - used));
        let (octets, used) = match alphabet {
            Alphabet::Gsm7 => (pack(&page), (used * 7).div_ceil(8)),
            Alphabet::Ucs2 => (page, used),
        };
        content.extend(octets);
        content.push(used as u8);
    }
    Ok(content.into())
}

fn pack(septets: &[u8]) -> Vec<u8> {
    let mut octets = vec![0; PAGE_OCTETS];
    for bit in 0..septets.len() * 7 {
        octets[bit / 8] |= (septets[bit / 7] >> (bit % 7) & 1) << (bit % 8);
    }
    octets
}

fn unpack(octets: &[u8]) -> String {
    let bit = |at: usize| octets[at / 8] >> (at % 8) & 1;
    let mut septets = (0..octets.len() * 8 / 7)
        .map(|septet| (0..7).fold(0, |value, at| value | bit(septet * 7 + at) << at));
    let mut text = String::new();
    while let Some(mut code) = septets.next() {
        let mut extended = None;
        if code == ESCAPE {
            code = septets.next().unwrap_or(b' ');
            let known = EXTENDED_CODES.iter().position(|known| *known == code);
            extended = known.and_then(|at| EXTENDED.chars().nth(at));
        }
        text.extend(extended.or(ALPHABET.chars().nth(code.into())));
    }
    text
}

/// The text of a warning, unless its content is not pages of text.
pub fn decode(coding_scheme: u8, content: &[u8]) -> Option<String> {
    let alphabet = Alphabet::of(coding_scheme)?;
    let (count, pages) = content.split_first()?;
    if *count == 0 || pages.len() != usize::from(*count) * (PAGE_OCTETS + 1) {
        return None;
    }
    let mut text = String::new();
    for page in pages.chunks(PAGE_OCTETS + 1) {
        let used = &page[..usize::from(page[PAGE_OCTETS]).min(PAGE_OCTETS)];
        let part = match alphabet {
            Alphabet::Gsm7 => unpack(used),
            Alphabet::Ucs2 => {
                let language = if coding_scheme == 0x11 { used.len().min(2) } else { 0 };
                let units = used[language..].chunks_exact(2);
                let units: Vec<u16> = units.map(|u| u16::from_be_bytes([u[0], u[1]])).collect();
                String::from_utf16_lossy(&units)
            }
        };
        text.push_str(part.trim_end_matches('\r'));
    }
    Some(text)
}

/// The Warning Type of an ETWS primary notification (TS 23.041 9.3.24).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WarningType(pub u16);

impl WarningType {
    /// By the value of the type's first seven bits.
    pub const KINDS: [&str; 5] =
        ["earthquake", "tsunami", "earthquake-and-tsunami", "test", "other"];

    pub fn new(kind: u8, user_alert: bool, popup: bool) -> Self {
        Self(u16::from(kind) << 9 | u16::from(user_alert) << 8 | u16::from(popup) << 7)
    }
}

impl Display for WarningType {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(Self::KINDS.get(usize::from(self.0 >> 9)).unwrap_or(&"reserved"))?;
        for (bit, name) in [(8, ", user alert"), (7, ", popup")] {
            if self.0 >> bit & 1 != 0 {
                f.write_str(name)?;
            }
        }
        Ok(())
    }
}

impl MessageId {
    /// What TS 23.041 9.4.1.2.2 assigns the id to.
    pub fn meaning(self) -> String {
        let name = match self.0 {
            4352 => "ETWS earthquake",
            4353 => "ETWS tsunami",
            4354 => "ETWS earthquake and tsunami",
            4355 => "ETWS test",
            4356 => "ETWS other emergency",
            4370 => "CMAS Presidential / EU-Alert 1",
            4371 | 4372 => "CMAS Extreme / EU-Alert 2",
            4373..=4378 => "CMAS Severe / EU-Alert 3",
            4379 => "CMAS Amber / EU-Amber",
            4380 => "CMAS monthly test",
            4381 => "CMAS exercise",
            4382 => "CMAS operator-defined",
            4383..=4395 => return Self(self.0 - 13).meaning() + ", additional language",
            4396 => "CMAS Public Safety / EU-Alert 4",
            4398 => "CMAS state or local test",
            4397 | 4399 => return Self(self.0 - 1).meaning() + ", additional language",
            4400 => "CMAS geo-fencing trigger",
            4401..=4411 => "warning for devices without a user interface",
            4412..=4422 => "ETWS for devices without a user interface",
            4357..=4369 | 4423..=6399 => "reserved for public warnings",
            6400 => "EU-Info",
            0..=999 => "allocated by the GSMA",
            40_960..=45_055 => "operator-specific",
            _ => "not a public warning id",
        };
        name.to_owned()
    }
}

impl Serial {
    /// Its three parts in words (TS 23.041 9.4.1.2.1).
    pub fn meaning(self) -> String {
        let scopes = ["cell, shown at once", "PLMN", "tracking area", "cell"];
        let (scope, code, update) = (self.0 >> 14, self.0 >> 4 & 0x3ff, self.0 & 15);
        format!("scope {}, code {code}, update {update}", scopes[usize::from(scope)])
    }
}
