//! The forms that values take, for `#[serde(with)]`: how each is read, and how it is written back.

use std::collections::HashSet;
use std::hash::Hash;
use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use config::{Value, ValueKind};
use ipnet::IpNet;
use pwsgw_pool::Url;
use pwsgw_proto::{Plmn, Tai};
use pwsgw_sctp::Stack;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use tracing::Level;

use super::addresses;
use super::fault::Read;
use super::file::{items, secret_text, text};
use super::values::{self, Choices, Share, choice, choice_as_text};

/// A form is `Name<BOUNDS>: Type = |value| reading => writing`.
macro_rules! forms {
    ($(
        $name:ident $(<$($bound:ident),+>)?: $type:ty = |$it:ident| $read:expr => $write:expr;
    )*) => {$(
        pub struct $name $(<$(const $bound: u64),+>)?;

        impl $(<$(const $bound: u64),+>)? $name $(<$($bound),+>)? {
            pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<$type, D::Error> {
                let read = |$it: &Value| -> Read<$type> { $read };
                read(&Value::deserialize(input)?).map_err(de::Error::custom)
            }

            #[allow(clippy::ptr_arg, reason = "one signature serves lists and single values")]
            pub fn serialize<S: Serializer>($it: &$type, output: S) -> Result<S::Ok, S::Error> {
                $write.serialize(output)
            }
        }
    )*};
}

forms! {
    Flag: bool = |it| values::flag(&text(it)?) => it;
    U8<MIN, MAX>: u8 = |it| values::number(&text(it)?, MIN..=MAX) => it;
    U16<MIN, MAX>: u16 = |it| values::number(&text(it)?, MIN..=MAX) => it;
    U32<MIN, MAX>: u32 = |it| values::number(&text(it)?, MIN..=MAX) => it;
    Count<MIN, MAX>: usize = |it| values::number(&text(it)?, MIN..=MAX) => it;
    CountOrAuto<MIN, MAX>: Option<usize> =
        |it| unless("auto", it, || {
            let text = text(it)?;
            let fault = |_| format!("{text:?} is neither a whole number from {MIN} to {MAX} nor \"auto\"");
            values::number(&text, MIN..=MAX).map_err(fault)
        })
        => it.map_or(toml::Value::from("auto"), |count| (count as i64).into());
    Dscp: u8 = |it| values::dscp(&text(it)?) => it;
    Part: Share = |it| values::share(&text(it)?) => it.get();
    Time<MIN_MS, MAX_MS>: Duration = |it| values::time(&text(it)?, MIN_MS..=MAX_MS)
        => values::time_as_text(*it);
    TimeOrOff<MIN_MS, MAX_MS>: Option<Duration> =
        |it| unless("off", it, || values::time(&text(it)?, MIN_MS..=MAX_MS))
        => it.map_or("off".to_owned(), values::time_as_text);
    Size<MIN, MAX>: usize = |it| values::size(&text(it)?, MIN..=MAX) => it;
    SizeOrOff<MIN, MAX>: Option<u64> =
        |it| unless("off", it, || values::size(&text(it)?, MIN..=MAX))
        => it.map_or(toml::Value::from("off"), |bytes| (bytes as i64).into());

    FileName: PathBuf = |it| values::file_name(&text(it)?) => it.to_string_lossy();
    FileNameOrNone: Option<PathBuf> = |it| unless("", it, || values::file_name(&text(it)?))
        => it.clone().unwrap_or_default().to_string_lossy();
    DatabaseOrNone: Option<Url> =
        |it| unless("", it, || secret_text(it)?.parse().map_err(|it: pwsgw_pool::Error| it.to_string()))
        => it.as_ref().map(Url::to_string).unwrap_or_default();
    MmeName: String = |it| values::mme_name(&text(it)?) => it;
    CbcName: String = |it| values::cbc_name(&text(it)?) => it;
    StackName: Stack = |it| choice(&text(it)?, STACKS) => choice_as_text(it, STACKS);
    LevelName: Level = |it| choice(&text(it)?, LEVELS) => choice_as_text(it, LEVELS);
    FormatName: LogFormat = |it| choice(&text(it)?, FORMATS) => choice_as_text(it, FORMATS);
    Whose: CbcIndications = |it| choice(&text(it)?, WHOSE) => choice_as_text(it, WHOSE);

    Plmns: Vec<Plmn> = |it| plmns(it) => each(it, Plmn::to_string);
    ServedPlmns: Vec<Plmn> = |it| served_plmns(it) => each(it, Plmn::to_string);
    Tais: Vec<Tai> = |it| list(it, |item| values::tais(&text(item)?)) => values::tais_as_text(it);
    MessageIds: Vec<RangeInclusive<u16>> = |it| message_ids(it) => match &it[..] {
        [] => toml::Value::from("none"),
        ranges => each(ranges, values::range_as_text).into(),
    };
    MessageIdsOrNone: Vec<RangeInclusive<u16>> =
        |it| if items(it).is_empty() { Ok(Vec::new()) } else { message_ids(it) }
        => each(it, values::range_as_text);

    Ranges: Vec<IpNet> = |it| ranges(it) => each(it, addresses::range_as_text);
    RangesOrAny: Option<Vec<IpNet>> =
        |it| unless("any", it, || ranges_or_none(it))
        => it.as_ref().map_or(toml::Value::from("any"), |it| each(it, addresses::range_as_text).into());
    EnbRanges: Vec<IpNet> =
        |it| ranges(filled(it, "list the eNBs' ranges, or write \"0.0.0.0/0\" for any")?)
        => each(it, addresses::range_as_text);
    CbcRanges: Vec<IpNet> =
        |it| ranges(filled(it, "list the addresses that the CBC connects from")?)
        => each(it, addresses::range_as_text);
    Listen: Vec<IpAddr> = |it| listen(it) => it;
    Endpoint: SocketAddr = |it| Ok(addresses::endpoint(&text(it)?)?.1) => it;
}

/// Whose requests a CBC gets the results of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CbcIndications {
    All,
    Own,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogFormat {
    /// `Journal` under systemd, else `Text`.
    Auto,
    Text,
    Journal,
    Json,
}

const WHOSE: &Choices<CbcIndications> =
    &[("all", CbcIndications::All), ("own", CbcIndications::Own), ("none", CbcIndications::None)];

const FORMATS: &Choices<LogFormat> = &[
    ("auto", LogFormat::Auto),
    ("text", LogFormat::Text),
    ("journal", LogFormat::Journal),
    ("json", LogFormat::Json),
];

/// A level of syslog or Python that we lack stands for the next that hides none of its lines.
const LEVELS: &Choices<Level> = &[
    ("error err severe crit critical fatal alert emerg emergency panic", Level::ERROR),
    ("warn warning warnings", Level::WARN),
    ("info information informational notice", Level::INFO),
    ("debug dbg debugging", Level::DEBUG),
    ("trace", Level::TRACE),
];

const STACKS: &Choices<Stack> =
    &[("kernel", Stack::Kernel), ("udp", Stack::Udp), ("raw", Stack::Raw)];

/// A list, or one item alone. An item may stand for several values, and repeats go.
fn list<T: Clone + Eq + Hash, Values: IntoIterator<Item = T>>(
    value: &Value,
    read: impl Fn(&Value) -> Read<Values>,
) -> Read<Vec<T>> {
    let (mut values, mut seen) = (Vec::new(), HashSet::new());
    for item in items(value) {
        values.extend(read(item)?.into_iter().filter(|it| seen.insert(it.clone())));
    }
    Ok(values)
}

fn each<T>(values: &[T], as_text: impl Fn(&T) -> String) -> Vec<String> {
    values.iter().map(as_text).collect()
}

/// Refuses an empty list, which would mean "all" to one reader and "none" to another.
fn filled<'a>(value: &'a Value, advice: &str) -> Read<&'a Value> {
    if items(value).is_empty() { Err(format!("is empty; {advice}")) } else { Ok(value) }
}

/// `None` for the `word` that stands for nothing.
fn unless<T>(word: &str, value: &Value, read: impl FnOnce() -> Read<T>) -> Read<Option<T>> {
    let is_the_word = text(value).is_ok_and(|text| text.eq_ignore_ascii_case(word));
    if is_the_word { Ok(None) } else { read().map(Some) }
}

fn ranges_or_none(value: &Value) -> Read<Vec<IpNet>> {
    let advised = |fault| format!("{fault}. It may also be \"any\" or \"none\", without brackets");
    Ok(unless("none", value, || ranges(value).map_err(advised))?.unwrap_or_default())
}

fn plmns(value: &Value) -> Read<Vec<Plmn>> {
    list(value, |item| match item.kind {
        ValueKind::I64(bare) => Err(format!(
            "the bare number {bare} may have lost leading zeros; \
             write MCC and MNC in quotes, as in \"001-01\""
        )),
        _ => text(item)?.parse::<Plmn>().map(Some).map_err(|error| error.to_string()),
    })
}

/// S1 Setup Response has room for 32 (maxnoofPLMNsPerMME).
fn served_plmns(value: &Value) -> Read<Vec<Plmn>> {
    match plmns(filled(value, "list the PLMNs that the eNBs broadcast")?)? {
        many if many.len() > 32 => Err(format!("has {} PLMNs; S1AP carries 32", many.len())),
        plmns => Ok(plmns),
    }
}

fn message_ids(value: &Value) -> Read<Vec<RangeInclusive<u16>>> {
    let value = filled(value, "write \"all\", \"none\", or ranges such as \"4370-4399\"")?;
    let read = || list(value, |item| values::message_ids(&text(item)?).map(Some));
    Ok(unless("none", value, read)?.unwrap_or_default())
}

fn ranges(value: &Value) -> Read<Vec<IpNet>> {
    list(value, |item| addresses::range(&text(item)?).map(Some))
}

/// The addresses of names are added once they have been looked up.
fn listen(value: &Value) -> Read<Vec<IpAddr>> {
    let value = filled(value, "name an address of this host, or \"0.0.0.0\" for all")?;
    list(value, |item| Ok(addresses::host(&text(item)?)?.address()))
}
