//! Numbers, times, words and identities, as people write them. What could mean two things is
//! refused.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use pwsgw_proto::{MessageId, Tai};

use super::fault::{Read, nearest};

fn integer(text: &str) -> Read<i128> {
    let digits = text.to_lowercase().replace('_', "");
    if digits.len() > 1 && digits.starts_with('0') && digits.bytes().all(|b| b.is_ascii_digit()) {
        return Err(format!("{text} could be octal, decimal or hex; drop the 0, or write 0x"));
    }
    let number = digits.strip_prefix("0x").map_or(digits.parse(), |x| i128::from_str_radix(x, 16));
    number.map_err(|_| format!("{text:?} is not a whole number; write plain digits, as in 1400"))
}

fn within<T: TryFrom<i128>>(number: i128, text: &str, range: RangeInclusive<u64>) -> Read<T> {
    match T::try_from(number) {
        Ok(value) if u64::try_from(number).is_ok_and(|it| range.contains(&it)) => Ok(value),
        _ => Err(format!("{text} is out of range; use {} to {}", range.start(), range.end())),
    }
}

pub fn number<T: TryFrom<i128>>(text: &str, range: RangeInclusive<u64>) -> Read<T> {
    within(integer(text)?, text, range)
}

/// A code point by its number, or by its name in IANA's registry.
pub fn dscp(text: &str) -> Read<u8> {
    match text.to_lowercase().replace([' ', '-', '_'], "").as_bytes() {
        b"be" | b"df" | b"default" | b"besteffort" => Ok(0),
        b"le" => Ok(1),
        b"va" | b"voiceadmit" => Ok(44),
        b"nqb" => Ok(45),
        b"ef" => Ok(46),
        [b'c', b's', class @ b'0'..=b'7'] => Ok((class - b'0') * 8),
        [b'a', b'f', class @ b'1'..=b'4', drop @ b'1'..=b'3'] => {
            Ok((class - b'0') * 8 + (drop - b'0') * 2)
        }
        [b'a'..=b'z', ..] => Err(format!(
            "{text:?} is not a DSCP; write 0 to 63, CS0 to CS7, AF11 to AF43, EF, VA, LE or DF"
        )),
        _ => number(text, 0..=63),
    }
}

/// A part of a whole, from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    pub(super) millionths: u32,
}

impl Share {
    pub fn get(self) -> f64 {
        f64::from(self.millionths) / 1e6
    }
}

/// A number from 0 to 1 with a point or a comma, or a percentage with its sign.
pub fn share(text: &str) -> Read<Share> {
    let (digits, whole) = text.strip_suffix('%').map_or((text, 1.0), |digits| (digits, 100.0));
    match digits.trim().replace(',', ".").parse::<f64>().map(|number| number / whole) {
        Ok(share @ 0.0..=1.0) => Ok(Share { millionths: (share * 1e6).round() as u32 }),
        _ => Err(format!("{text:?} is not a share from 0 to 1; write 0.9 or \"90%\"")),
    }
}

/// Bytes, as a number or with a binary unit.
pub fn size<T: TryFrom<i128>>(text: &str, range: RangeInclusive<u64>) -> Read<T> {
    let lower = text.to_lowercase();
    let end = lower.find(char::is_alphabetic).filter(|_| !lower.starts_with("0x"));
    let (digits, unit) = lower.split_at(end.unwrap_or(lower.len()));
    let scale = match unit {
        "" | "b" | "bytes" => 1,
        "kib" => 1 << 10,
        "mib" => 1 << 20,
        "gib" => 1 << 30,
        "tib" => 1 << 40,
        "k" | "kb" | "m" | "mb" | "g" | "gb" | "t" | "tb" => {
            return Err(format!("{text} could be decimal or binary; use KiB, MiB or GiB"));
        }
        _ => return Err(format!("{text:?} is not a size; write 65536 or \"64KiB\"")),
    };
    // Three digits after a point could be thousands.
    let bytes = match digits.trim().split_once('.') {
        Some((whole, part)) if scale > 1 && (1..=2).contains(&part.len()) => {
            let hundredths = format!("{whole}{part:0<2}").parse::<u64>();
            let hundredths = hundredths.map_err(|_| format!("{text:?} is not a size"))?;
            i128::from(hundredths) * scale / 100
        }
        _ => integer(digits.trim())?.saturating_mul(scale),
    };
    within(bytes, text, range)
}

pub fn time(text: &str, milliseconds: RangeInclusive<u64>) -> Read<Duration> {
    if text != "0" && text.parse::<f64>().is_ok() {
        return Err(format!("{text} has no unit; write \"{text}s\", or ms, min, h or d"));
    }
    if text.split(|c: char| !c.is_alphabetic()).any(|unit| unit == "M") {
        return Err(format!("{text} could be minutes or months; use min or d"));
    }
    let [least, most] = [*milliseconds.start(), *milliseconds.end()].map(Duration::from_millis);
    let fits = |time: &Duration| (least..=most).contains(time);
    let [minutes, months] = ["min", "months"].map(|unit| spelt_out(&text.to_lowercase(), unit));
    match [&minutes, &months].map(|reading| humantime::parse_duration(reading)) {
        [Ok(a), Ok(b)] if a != b && fits(&a) && fits(&b) => {
            Err(format!("{text} could be minutes or months; write {minutes:?} or {months:?}"))
        }
        [Ok(time), _] if fits(&time) => Ok(time),
        [Ok(_), _] => {
            let [least, most] = [least, most].map(time_as_text);
            Err(format!("{text} is out of range; use {least:?} to {most:?}"))
        }
        _ => Err(format!("{text:?} is not a time; write a number and ms, s, min, h or d")),
    }
}

/// Writes `unit` for each bare `m`, unless its neighbours show it to be minutes, as in `1h 30m`.
fn spelt_out(text: &str, unit: &str) -> String {
    let is_letter = |c: &char| c.is_alphabetic();
    let characters: Vec<char> = text.chars().collect();
    // Numbers and units take turns, so the next unit is two parts on.
    let parts = characters.chunk_by(|a, b| is_letter(a) == is_letter(b));
    let mut parts: Vec<String> = parts.map(String::from_iter).collect();
    for at in 0..parts.len() {
        let follows_hours = at >= 2 && parts[at - 2].starts_with(['w', 'd', 'h']);
        let precedes_seconds = parts.get(at + 2).is_some_and(|next| next.starts_with('s'));
        match parts[at].as_str() {
            "m" if !follows_hours && !precedes_seconds => parts[at] = unit.to_owned(),
            "mo" | "mos" | "mon" | "mth" | "mths" => parts[at] = "months".to_owned(),
            _ => {}
        }
    }
    parts.concat()
}

/// In days if that is exact, or else in the largest unit that is.
pub fn time_as_text(time: Duration) -> String {
    for unit in ["d", "y", "months", "h", "min", "s", "ms"] {
        let one = humantime::parse_duration(&format!("1{unit}")).unwrap_or_default().as_nanos();
        if !time.is_zero() && time.as_nanos().is_multiple_of(one) {
            return format!("{}{unit}", time.as_nanos() / one);
        }
    }
    if time.is_zero() { "0s".to_owned() } else { format!("{}ns", time.as_nanos()) }
}

/// Each value with its name, and then any other words for it.
pub type Choices<T> = [(&'static str, T)];

pub fn choice<T: Copy>(text: &str, choices: &Choices<T>) -> Read<T> {
    let mut names = Vec::new();
    for (words, value) in choices {
        if words.split(' ').any(|word| word.eq_ignore_ascii_case(text)) {
            return Ok(*value);
        }
        names.extend(words.split(' ').next());
    }
    let guess = nearest(text, &names).map(|name| format!("; did you mean {name:?}?"));
    Err(format!("{text:?} is not one of {}{}", names.join(", "), guess.unwrap_or_default()))
}

pub fn choice_as_text<T: PartialEq>(value: &T, choices: &Choices<T>) -> Option<&'static str> {
    choices.iter().find(|(_, it)| it == value)?.0.split(' ').next()
}

pub fn flag(text: &str) -> Read<bool> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        _ => Err(format!("{text:?} is neither true nor false")),
    }
}

pub fn file_name(text: &str) -> Read<PathBuf> {
    if text.is_empty() || text.ends_with('/') || text.contains(char::is_control) {
        Err(format!("{text:?} is not a file's name, such as \"pwsgw.db\""))
    } else if text.starts_with(['~', '$']) {
        Err(format!("{text:?} is not expanded as a shell would; write the whole path"))
    } else {
        Ok(text.into())
    }
}

/// MMEname is a PrintableString of 1 to 150 characters (TS 36.413 9.1.8.5).
pub fn mme_name(text: &str) -> Read<String> {
    const SIGNS: &str = " '()+,-./:=?";
    match text.chars().find(|c| !c.is_ascii_alphanumeric() && !SIGNS.contains(*c)) {
        Some(c) => Err(format!("S1AP cannot carry {c:?}; use A-Z, a-z, 0-9, space and{SIGNS}")),
        None if (1..=150).contains(&text.len()) => Ok(text.to_owned()),
        None => Err("must have 1 to 150 characters".to_owned()),
    }
}

pub fn cbc_name(text: &str) -> Read<String> {
    // Fewer than are escaped in output, so that a name with a soft hyphen stays valid.
    let is_refused = |c: char| {
        c.is_control()
            || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let fits = (1..=64).contains(&text.chars().count()) && !text.contains(is_refused);
    fits.then(|| text.to_owned()).ok_or("must have 1 to 64 printable characters".to_owned())
}

/// `001-01/7`, or the range `001-01/7-20`.
pub fn tais(text: &str) -> Read<Vec<Tai>> {
    let dashed = text.replace('–', "-").replace("..", "-");
    let (first, last) = match dashed.rsplit_once('-') {
        Some((first, last)) if first.parse::<Tai>().is_ok() => (first, Some(last.trim())),
        _ => (text, None),
    };
    let Tai { plmn, tac } = first.parse::<Tai>().map_err(|error| error.to_string())?;
    // Equipment often shows a TAC as four hex digits, which `integer` refuses.
    let first = first.rsplit(['/', ':', '-']).next().unwrap_or(first).trim();
    integer(first)?;
    let last = last.unwrap_or(first);
    let is_hex = |code: &str| code.contains(['x', 'X']);
    if is_hex(first) && !is_hex(last) {
        return Err(format!("{last} could be decimal or hex in {text}; write both ends alike"));
    }
    match number(last, 0..=u16::MAX.into())? {
        end if end < tac => Err(format!("{text} runs backwards; write {plmn}/{last}-{first}")),
        end => Ok((tac..=end).map(|tac| Tai { plmn, tac }).collect()),
    }
}

pub fn tais_as_text(tais: &[Tai]) -> Vec<String> {
    let runs = tais.chunk_by(|a, b| a.plmn == b.plmn && a.tac.checked_add(1) == Some(b.tac));
    let codes = |run: &[Tai]| range_as_text(&(run[0].tac..=run[run.len() - 1].tac));
    runs.map(|run| format!("{}/{}", run[0].plmn, codes(run))).collect()
}

pub fn message_ids(text: &str) -> Read<RangeInclusive<u16>> {
    if text.eq_ignore_ascii_case("all") {
        return Ok(0..=u16::MAX);
    }
    let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        (Ok(MessageId(first)), Ok(MessageId(last))) if first <= last => Ok(first..=last),
        (Ok(first), Ok(last)) => Err(format!("{text} runs backwards; write {last}-{first}")),
        _ => Err(format!("{text:?} is not an id up to 65535 or a range such as 4370-4399")),
    }
}

pub fn range_as_text(range: &RangeInclusive<u16>) -> String {
    let (first, last) = (range.start(), range.end());
    if first == last { first.to_string() } else { format!("{first}-{last}") }
}
