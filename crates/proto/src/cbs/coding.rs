//! The Data Coding Scheme (TS 23.038 clause 5).

use super::gsm7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alphabet {
    Gsm7,
    Ucs2,
}

impl Alphabet {
    /// GSM 7-bit if it has every character of `text`, since its pages hold more.
    pub fn fitting(text: &str) -> Self {
        if text.chars().all(|c| gsm7::septets(c).is_some()) { Self::Gsm7 } else { Self::Ucs2 }
    }

    /// The Data Coding Scheme for text in no stated language.
    pub fn coding_scheme(self) -> u8 {
        match self {
            Self::Gsm7 => 0x0f,
            Self::Ucs2 => 0x48,
        }
    }
}

/// The languages of the coding groups 0000 and 0010, as ISO 639 codes.
const GROUP_0: [&str; 15] =
    ["de", "en", "it", "fr", "es", "nl", "sv", "da", "pt", "fi", "no", "el", "tr", "hu", "pl"];
const GROUP_2: [&str; 5] = ["cs", "he", "ar", "ru", "is"];

/// What stands before the text on each page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Prefix {
    None,
    Language,
    UserDataHeader,
}

/// How pages of text are to be read.
#[derive(Clone, Copy)]
pub(super) struct Coding {
    pub alphabet: Alphabet,
    pub prefix: Prefix,
    pub language: Option<&'static str>,
}

impl Coding {
    /// A reserved coding is read as the default alphabet, as the clause asks of a receiver.
    /// The error says what the content is, if it is not text.
    pub fn of(scheme: u8) -> Result<Self, &'static str> {
        const DATA: &str = "8-bit data";
        let plain = Self { alphabet: Alphabet::Gsm7, prefix: Prefix::None, language: None };
        let low = usize::from(scheme & 0x0f);
        let stated_alphabet = match scheme >> 2 & 3 {
            1 => Err(DATA),
            2 => Ok(Alphabet::Ucs2),
            _ => Ok(Alphabet::Gsm7),
        };
        Ok(match scheme {
            0x00..=0x0e => Self { language: Some(GROUP_0[low]), ..plain },
            0x10 => Self { prefix: Prefix::Language, ..plain },
            0x11 => Self { alphabet: Alphabet::Ucs2, prefix: Prefix::Language, ..plain },
            0x20 | 0x24 => Self { language: Some(GROUP_2[low]), ..plain },
            // The default alphabet has no Hebrew, Arabic or Cyrillic letters.
            0x21..=0x23 => Self { alphabet: Alphabet::Ucs2, language: Some(GROUP_2[low]), ..plain },
            0x40..=0x5f => Self { alphabet: stated_alphabet?, ..plain },
            0x60..=0x7f => return Err("compressed content (TS 23.042)"),
            0x90..=0x9f => {
                Self { alphabet: stated_alphabet?, prefix: Prefix::UserDataHeader, ..plain }
            }
            0xd0..=0xdf => return Err("a message of the I1 protocol (TS 24.294)"),
            0xe0..=0xef => return Err("a WAP datagram"),
            0xf4..=0xf7 | 0xfc..=0xff => return Err(DATA),
            _ => plain,
        })
    }
}
