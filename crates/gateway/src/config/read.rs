//! Each kind of value, as people write it. What could mean two things is refused.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;
use pwsgw_proto::text::escape;
use pwsgw_proto::{MessageId, Plmn, Tai};

use super::document::{Node, Value};
use super::fault::{Place, nearest};
use super::write::Toml;

/// A value, or where the fault is and what it is.
pub(super) type Read<T> = Result<T, (Place, String)>;

/// Hands the trimmed text of a single value to `read`. Quotes round a number do no harm.
fn scalar<T>(node: &Node, read: impl FnOnce(&str) -> Result<T, String>) -> Read<T> {
    let result = match &node.value {
        Value::Text(text) if text.contains('\u{fffd}') => {
            Err("the value is not UTF-8; save the file as UTF-8".to_owned())
        }
        Value::Text(text) | Value::Bare(text) => read(text.trim()),
        Value::List(_) => Err("takes one value, not a list; leave out the brackets".to_owned()),
        Value::Table(_) => Err("takes a value, not a table; write key = value".to_owned()),
    };
    result.map_err(|message| (node.place.clone(), message))
}

/// A list, one value, or in an environment variable values with commas between. Repeats go.
pub(super) fn list<T: PartialEq>(
    item: impl Fn(&Node) -> Read<T>,
) -> impl Fn(&Node) -> Read<Vec<T>> {
    move |node| {
        let read: Read<Vec<T>> = match (&node.value, &node.place) {
            (Value::List(nodes), _) => nodes.iter().map(&item).collect(),
            (Value::Text(text), place @ Place::Variable(_)) => (text.split(','))
                .map(|text| item(&Node { place: place.clone(), value: Value::Text(text.into()) }))
                .collect(),
            _ => item(node).map(|value| vec![value]),
        };
        let mut distinct = Vec::new();
        for value in read? {
            if !distinct.contains(&value) {
                distinct.push(value);
            }
        }
        Ok(distinct)
    }
}

/// A list that would mean "all" to one reader and "none" to another if it were empty.
pub(super) fn some<T: PartialEq>(
    item: impl Fn(&Node) -> Read<T>,
    advice: &str,
) -> impl Fn(&Node) -> Read<Vec<T>> {
    move |node| match list(&item)(node)? {
        empty if empty.is_empty() => Err((node.place.clone(), format!("is empty; {advice}"))),
        values => Ok(values),
    }
}

fn within<T: PartialOrd + Toml>(
    value: Option<T>,
    text: &str,
    range: &RangeInclusive<T>,
) -> Result<T, String> {
    value.filter(|value| range.contains(value)).ok_or_else(|| {
        let (least, most) = (range.start().toml(), range.end().toml());
        format!("{text} is out of range; use {least} to {most}")
    })
}

fn integer(text: &str) -> Result<i128, String> {
    let digits = text.to_lowercase().replace('_', "");
    if digits.len() > 1 && digits.starts_with('0') && digits.bytes().all(|b| b.is_ascii_digit()) {
        return Err(format!("{text} could be octal, decimal or hex; drop the 0, or write 0x"));
    }
    let number = digits.strip_prefix("0x").map_or(digits.parse(), |x| i128::from_str_radix(x, 16));
    number.map_err(|_| format!("{text:?} is not a whole number; write plain digits, as in 1400"))
}

pub(super) fn number<T>(range: RangeInclusive<T>) -> impl Fn(&Node) -> Read<T>
where
    T: TryFrom<i128> + PartialOrd + Toml,
{
    move |node| scalar(node, |text| within(integer(text)?.try_into().ok(), text, &range))
}

/// A part of a whole, from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    millionths: u32,
}

impl Share {
    pub(super) const fn percent(percent: u32) -> Self {
        Self { millionths: percent * 10_000 }
    }

    pub fn get(self) -> f64 {
        f64::from(self.millionths) / 1e6
    }
}

/// A number from 0 to 1 with a point or a comma, or a percentage with its sign.
pub(super) fn share(node: &Node) -> Read<Share> {
    scalar(node, |text| {
        let (digits, whole) = text.strip_suffix('%').map_or((text, 1.0), |digits| (digits, 100.0));
        let share = digits.trim().replace(',', ".").parse::<f64>().map(|number| number / whole);
        let share = share.ok().filter(|share| (0.0..=1.0).contains(share));
        let share = share.map(|share| Share { millionths: (share * 1e6).round() as u32 });
        share.ok_or_else(|| format!("{text:?} is not a share from 0 to 1; write 0.9 or \"90%\""))
    })
}

/// Bytes, as a number or with a binary unit.
pub(super) fn size(range: RangeInclusive<usize>) -> impl Fn(&Node) -> Read<usize> {
    move |node| {
        scalar(node, |text| {
            let lower = text.to_lowercase();
            let end = lower.find(char::is_alphabetic).filter(|_| !lower.starts_with("0x"));
            let (digits, unit) = lower.split_at(end.unwrap_or(lower.len()));
            let scale = match unit {
                "" | "b" | "bytes" => 1,
                "kib" => 1 << 10,
                "mib" => 1 << 20,
                "gib" => 1 << 30,
                "k" | "kb" | "m" | "mb" | "g" | "gb" => {
                    return Err(format!("{text} could be decimal or binary; use KiB, MiB or GiB"));
                }
                _ => return Err(format!("{text:?} is not a size; write 65536 or \"64KiB\"")),
            };
            let bytes = integer(digits.trim())?.checked_mul(scale);
            within(bytes.and_then(|bytes| bytes.try_into().ok()), text, &range)
        })
    }
}

pub(super) fn size_or_off(range: RangeInclusive<usize>) -> impl Fn(&Node) -> Read<Option<u64>> {
    move |node| match &node.value {
        Value::Text(text) if text.trim().eq_ignore_ascii_case("off") => Ok(None),
        _ => size(range.clone())(node).map(|bytes| Some(bytes as u64)),
    }
}

pub(super) fn duration(range: RangeInclusive<Duration>) -> impl Fn(&Node) -> Read<Duration> {
    move |node| {
        scalar(node, |text| {
            if text != "0" && text.parse::<f64>().is_ok() {
                return Err(format!("{text} has no unit; write \"{text}s\", or ms, min, h or d"));
            }
            if text.split(|c: char| !c.is_alphabetic()).any(|unit| unit == "M") {
                return Err(format!("{text} could be minutes or months; use min or d"));
            }
            let time = humantime::parse_duration(&text.to_lowercase()).map_err(|_| {
                format!("{text:?} is not a time; write a number and ms, s, min, h or d")
            })?;
            within(Some(time), text, &range)
        })
    }
}

pub(super) fn flag(node: &Node) -> Read<bool> {
    scalar(node, |text| match text.to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        _ => Err(format!("{text:?} is neither true nor false")),
    })
}

/// One of a few words.
pub(super) trait Choice: Copy + PartialEq + 'static {
    const ALL: &[(&str, Self)];
}

pub(super) fn choice<T: Choice>(node: &Node) -> Read<T> {
    scalar(node, |text| {
        let found = T::ALL.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        found.map(|(_, value)| *value).ok_or_else(|| {
            let names: Vec<&str> = T::ALL.iter().map(|(name, _)| *name).collect();
            let guess = nearest(text, &names).map(|name| format!("; did you mean {name:?}?"));
            format!("{text:?} is not one of {}{}", names.join(", "), guess.unwrap_or_default())
        })
    })
}

pub(super) fn plmn(node: &Node) -> Read<Plmn> {
    scalar(node, |text| match node.value {
        Value::Bare(_) => Err(format!(
            "the bare number {text} may have lost leading zeros; \
             write MCC and MNC in quotes, as in \"001-01\""
        )),
        _ => text.parse::<Plmn>().map_err(|error| error.to_string()),
    })
}

pub(super) fn tai(node: &Node) -> Read<Tai> {
    scalar(node, |text| {
        let tai = text.parse::<Tai>().map_err(|error| error.to_string())?;
        // Equipment often shows a TAC as four hex digits.
        integer(text.rsplit(['/', ':', '-']).next().unwrap_or(text).trim()).map(|_| tai)
    })
}

pub(super) fn message_ids(node: &Node) -> Read<Vec<RangeInclusive<u16>>> {
    if matches!(&node.value, Value::Text(text) if text.trim().eq_ignore_ascii_case("none")) {
        return Ok(Vec::new());
    }
    some(message_id_range, "write \"all\", \"none\", or ranges such as \"4370-4399\"")(node)
}

fn message_id_range(node: &Node) -> Read<RangeInclusive<u16>> {
    scalar(node, |text| {
        if text.eq_ignore_ascii_case("all") {
            return Ok(0..=u16::MAX);
        }
        let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
        match (first.parse(), last.parse()) {
            (Ok(MessageId(first)), Ok(MessageId(last))) if first <= last => Ok(first..=last),
            (Ok(first), Ok(last)) => Err(format!("{text} runs backwards; write {last}-{first}")),
            _ => Err(format!("{text:?} is not an id up to 65535 or a range such as 4370-4399")),
        }
    })
}

fn ip(text: &str) -> Option<IpAddr> {
    if text.eq_ignore_ascii_case("localhost") {
        return Some(Ipv4Addr::LOCALHOST.into());
    }
    let bare = text.strip_prefix('[').and_then(|text| text.strip_suffix(']')).unwrap_or(text);
    bare.parse::<IpAddr>().ok().map(|address| address.to_canonical())
}

pub(super) fn address(node: &Node) -> Read<IpAddr> {
    scalar(node, |text| match (ip(text), text.parse::<SocketAddr>()) {
        (Some(address), _) if !address.is_multicast() => Ok(address),
        (_, Ok(both)) => Err(format!("write \"{}\" here, and port = {}", both.ip(), both.port())),
        _ => Err(format!("{text:?} is not a host's IP address, such as 192.0.2.1 or 2001:db8::1")),
    })
}

/// An address, or a range in CIDR form.
pub(super) fn network(node: &Node) -> Read<IpNet> {
    scalar(node, |text| {
        let read = || match text.split_once('/') {
            None => ip(text).map(IpNet::from),
            Some((written, length)) => {
                let address = ip(written)?;
                let is_mapped = address.is_ipv4() && written.contains(':');
                let length = length.parse::<u8>().ok()?.checked_sub(96 * u8::from(is_mapped))?;
                IpNet::new(address, length).ok()
            }
        };
        match read() {
            Some(net) if net.addr().is_unspecified() && !text.contains('/') => {
                Err(format!("no peer has the address {text}; write a range, as in 192.0.2.0/24"))
            }
            Some(net) if net == net.trunc() => Ok(net),
            Some(net) => Err(format!(
                "{text} could be one host or its network; write \"{}\" or \"{}\"",
                net.addr(),
                net.trunc()
            )),
            None => Err(format!("{text:?} is not an IP address or a range such as 192.0.2.0/24")),
        }
    })
}

pub(super) fn endpoint(node: &Node) -> Read<SocketAddr> {
    scalar(node, |text| {
        let named = || {
            let port = text.to_lowercase().strip_prefix("localhost:")?.parse().ok()?;
            Some((Ipv4Addr::LOCALHOST, port).into())
        };
        (text.parse().ok().or_else(named))
            .ok_or_else(|| format!("{text:?} is not an IP address and port, as in 127.0.0.1:9868"))
    })
}

pub(super) fn path(node: &Node) -> Read<PathBuf> {
    scalar(node, |text| {
        if text.is_empty() || text.ends_with('/') || text.contains(char::is_control) {
            Err(format!("{text:?} is not a file's name, such as \"pwsgw.db\""))
        } else if text.starts_with(['~', '$']) {
            Err(format!("{text:?} is not expanded as a shell would; write the whole path"))
        } else {
            Ok(text.into())
        }
    })
}

/// MMEname is a PrintableString of 1 to 150 characters (TS 36.413 9.1.8.5).
pub(super) fn mme_name(node: &Node) -> Read<String> {
    const SIGNS: &str = " '()+,-./:=?";
    scalar(node, |text| {
        match text.chars().find(|c| !c.is_ascii_alphanumeric() && !SIGNS.contains(*c)) {
            Some(c) => Err(format!("S1AP cannot carry {c:?}; use A-Z, a-z, 0-9, space and{SIGNS}")),
            None if (1..=150).contains(&text.len()) => Ok(text.to_owned()),
            None => Err("must have 1 to 150 characters".to_owned()),
        }
    })
}

pub(super) fn cbc_name(node: &Node) -> Read<String> {
    scalar(node, |text| {
        let fits = (1..=64).contains(&text.chars().count()) && escape(text.as_bytes()) == text;
        fits.then(|| text.to_owned()).ok_or("must have 1 to 64 printable characters".to_owned())
    })
}
