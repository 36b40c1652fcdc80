//! The identities of the field, each with one text form that `Display` writes and `FromStr` reads.

use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Text that is not the identity that was asked for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is not {expected}")]
pub struct ParseError {
    text: String,
    expected: &'static str,
}

fn not(expected: &'static str, text: &str) -> ParseError {
    ParseError { text: text.to_owned(), expected }
}

/// A decimal or `0x` number of at most `bits` bits.
fn number(text: &str, bits: u32) -> Option<u32> {
    let text = text.trim();
    let value = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => text.parse(),
    };
    value.ok().filter(|value| value >> bits == 0)
}

/// Splits `001-01/7` into its PLMN and the number after it.
fn within_plmn(text: &str, bits: u32) -> Option<(Plmn, u32)> {
    let (plmn, value) = text.rsplit_once(['/', ':', '-'])?;
    Some((plmn.parse().ok()?, number(value, bits)?))
}

macro_rules! identity {
    ($($item:item)*) => {$(
        #[derive(
            Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize,
        )]
        $item
    )*};
}

identity! {
    /// A PLMN as its three octets on the wire, written `001-01`. MNC `01` is not MNC `001`.
    ///
    /// S1AP keeps the digits of a three-digit MNC in order (TS 36.413 9.2.3.8), unlike NAS.
    pub struct Plmn(pub [u8; 3]);

    /// A tracking area, written `001-01/7`.
    pub struct Tai {
        pub plmn: Plmn,
        pub tac: u16,
    }

    /// An E-UTRAN cell, written `001-01/1206017`. The id has 28 bits.
    pub struct Cgi {
        pub plmn: Plmn,
        pub id: u32,
    }

    /// An emergency area: 24 bits that the operator assigns.
    pub struct EmergencyAreaId(pub u32);

    /// How many leading bits of its cells' ids an eNB's id has (TS 36.413 9.2.1.37).
    pub enum EnbKind {
        #[default]
        Macro,
        Home,
        ShortMacro,
        LongMacro,
    }

    /// An eNB, written `001-01/macro/4711`. The kind is part of the identity, and id 0 is valid.
    pub struct GlobalEnbId {
        pub plmn: Plmn,
        pub kind: EnbKind,
        pub id: u32,
    }

    /// The Message Identifier: what kind of warning this is (TS 23.041 9.4.1.2.2).
    pub struct MessageId(pub u16);

    /// The Serial Number: which warning of its kind this is (TS 23.041 9.4.1.2.1).
    pub struct Serial(pub u16);

    /// What names a warning everywhere, written `4370/12288`.
    pub struct WarningId {
        pub message_id: MessageId,
        pub serial: Serial,
    }
}

/// Each sorts by its fields in turn, which are compared as one number.
macro_rules! sorted_by {
    ($($type:ty: |$this:ident| $key:expr;)*) => {$(
        impl Ord for $type {
            #[inline]
            fn cmp(&self, other: &Self) -> Ordering {
                let key = |$this: &Self| $key;
                key(self).cmp(&key(other))
            }
        }

        impl PartialOrd for $type {
            #[inline]
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }
    )*};
}

sorted_by! {
    Plmn: |it| it.before(0);
    Tai: |it| it.plmn.before(it.tac.into());
    Cgi: |it| it.plmn.before(it.id.into());
    GlobalEnbId: |it| it.plmn.before((it.kind as u64) << 32 | u64::from(it.id));
    WarningId: |it| u32::from(it.message_id.0) << 16 | u32::from(it.serial.0);
    EmergencyAreaId: |it| it.0;
    EnbKind: |it| *it as u8;
    MessageId: |it| it.0;
    Serial: |it| it.0;
}

impl Plmn {
    /// Its octets, and then a number of up to 40 bits.
    #[inline]
    fn before(self, rest: u64) -> u64 {
        let [a, b, c] = self.0;
        u64::from_be_bytes([a, b, c, 0, 0, 0, 0, 0]) | rest
    }
}

impl Display for Plmn {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [a, b, c] = self.0;
        // Long lists have one for each item, so it is written in one piece.
        let [one, two, three, four, five, six] = [a, a >> 4, b, b >> 4, c, c >> 4]
            .map(|digit| b"0123456789abcdef"[usize::from(digit & 15)]);
        let text: &[u8] = match four {
            b'f' => &[one, two, three, b'-', five, six],
            _ => &[one, two, three, b'-', four, five, six],
        };
        f.write_str(str::from_utf8(text).map_err(|_| fmt::Error)?)
    }
}

impl FromStr for Plmn {
    type Err = ParseError;

    /// Reads `001-01`, `001/01` and `00101`.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let mut digits = text.trim().as_bytes().to_vec();
        if matches!(digits.get(3), Some(b'-' | b'/' | b' ')) {
            digits.remove(3);
        }
        let values: Option<Vec<u8>> =
            digits.iter().map(|digit| digit.is_ascii_digit().then(|| digit - b'0')).collect();
        let [a, b, c, d, e, f] = match values.as_deref() {
            Some(&[a, b, c, e, f]) => [a, b, c, 15, e, f],
            Some(&[a, b, c, d, e, f]) => [a, b, c, d, e, f],
            _ => return Err(not("a PLMN: three digits, then two or three, as in 001-01", text)),
        };
        Ok(Self([b << 4 | a, d << 4 | c, f << 4 | e]))
    }
}

impl Display for Tai {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.plmn, self.tac)
    }
}

impl FromStr for Tai {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        within_plmn(text, 16)
            .map(|(plmn, tac)| Self { plmn, tac: tac as u16 })
            .ok_or_else(|| not("a TAI: a PLMN and a code up to 65535, as in 001-01/7", text))
    }
}

impl Display for Cgi {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.plmn, self.id)
    }
}

impl FromStr for Cgi {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        within_plmn(text, 28)
            .map(|(plmn, id)| Self { plmn, id })
            .ok_or_else(|| not("a cell: a PLMN and a 28-bit id, as in 001-01/257", text))
    }
}

impl FromStr for EmergencyAreaId {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        number(text, 24).map(Self).ok_or_else(|| not("an emergency area: a 24-bit number", text))
    }
}

impl EnbKind {
    /// In the order of the ASN.1 CHOICE.
    pub const ALL: [Self; 4] = [Self::Macro, Self::Home, Self::ShortMacro, Self::LongMacro];

    #[inline]
    pub fn bits(self) -> u32 {
        match self {
            Self::Macro => 20,
            Self::Home => 28,
            Self::ShortMacro => 18,
            Self::LongMacro => 21,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Macro => "macro",
            Self::Home => "home",
            Self::ShortMacro => "short_macro",
            Self::LongMacro => "long_macro",
        }
    }
}

impl Display for EnbKind {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for EnbKind {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let name = text.trim().to_ascii_lowercase().replace('-', "_");
        let short = |kind: &Self| kind.name().strip_suffix("_macro") == Some(&name);
        (Self::ALL.into_iter().find(|kind| kind.name() == name || short(kind)))
            .ok_or_else(|| not("a kind of eNB: macro, home, short_macro or long_macro", text))
    }
}

impl GlobalEnbId {
    /// The first and last cell whose id begins with this eNB's. A HeNB gateway has others too.
    #[inline]
    pub fn cells(self) -> std::ops::RangeInclusive<Cgi> {
        let spare = 28 - self.kind.bits();
        let first = self.id << spare;
        Cgi { plmn: self.plmn, id: first }..=Cgi { plmn: self.plmn, id: first | ((1 << spare) - 1) }
    }
}

impl Display for GlobalEnbId {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}/{}", self.plmn, self.kind, self.id)
    }
}

impl FromStr for GlobalEnbId {
    type Err = ParseError;

    /// Reads `001-01/macro/4711`. The kind may be left out for a macro eNB.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let read = || {
            let (rest, id) = text.rsplit_once(['/', ':'])?;
            let (plmn, kind) = match rest.parse() {
                Ok(plmn) => (plmn, EnbKind::Macro),
                Err(_) => {
                    let (plmn, kind) = rest.rsplit_once(['/', ':'])?;
                    (plmn.parse().ok()?, kind.parse().ok()?)
                }
            };
            Some(Self { plmn, kind, id: number(id, kind.bits())? })
        };
        read().ok_or_else(|| not("an eNB: PLMN, kind and id, as in 001-01/macro/4711", text))
    }
}

impl FromStr for MessageId {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let id = number(text, 16).ok_or_else(|| not("a message id from 0 to 65535", text))?;
        Ok(Self(id as u16))
    }
}

impl FromStr for Serial {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let serial = number(text, 16).ok_or_else(|| not("a serial from 0 to 65535", text))?;
        Ok(Self(serial as u16))
    }
}

impl WarningId {
    pub const fn new(message_id: u16, serial: u16) -> Self {
        Self { message_id: MessageId(message_id), serial: Serial(serial) }
    }
}

impl Display for WarningId {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.message_id, self.serial)
    }
}

impl FromStr for WarningId {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (message_id, serial) = (text.split_once('/'))
            .ok_or_else(|| not("a warning: message id and serial, as in 4370/12288", text))?;
        Ok(Self { message_id: message_id.parse()?, serial: serial.parse()? })
    }
}

macro_rules! forward {
    ($trait:path, for $($type:ty),*; |$this:ident| $shown:expr) => {$(
        impl $trait for $type {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                let $this = self;
                Display::fmt($shown, f)
            }
        }
    )*};
}

forward!(Display, for EmergencyAreaId, MessageId, Serial; |id| &id.0);
forward!(
    fmt::Debug,
    for Plmn, Tai, Cgi, EmergencyAreaId, EnbKind, GlobalEnbId, MessageId, Serial, WarningId;
    |id| id
);
