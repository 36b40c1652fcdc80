//! Text made into pages, for the lab's CBC.

use bytes::Bytes;

use super::coding::Alphabet;
use super::gsm7;
use super::pages::{MAX_PAGES, PAGE_OCTETS};

const PAGE_SEPTETS: usize = 93;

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

/// The Warning Message Content for `text`: a page count, then each padded page and its length.
pub fn encode(text: &str, alphabet: Alphabet) -> Result<Bytes, TextError> {
    let (capacity, padding): (usize, &[u8]) = match alphabet {
        Alphabet::Gsm7 => (PAGE_SEPTETS, b"\r"),
        Alphabet::Ucs2 => (PAGE_OCTETS, b"\0\r"),
    };
    let mut pages: Vec<Vec<u8>> = Vec::new();
    for c in text.chars() {
        let units = match alphabet {
            Alphabet::Gsm7 => gsm7::septets(c).ok_or(TextError::NotGsm7(c))?,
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
            Alphabet::Gsm7 => (gsm7::pack(&page), (used * 7).div_ceil(8)),
            Alphabet::Ucs2 => (page, used),
        };
        content.extend(octets);
        content.push(used as u8);
    }
    Ok(content.into())
}
