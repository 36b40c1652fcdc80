//! Identities in text columns. They are written as the API writes them, and a list has spaces
//! between its items. A peer may send a PLMN whose digits are not decimal, so these read any.

use std::fmt::Display;
use std::net::SocketAddr;

use pwsgw_core::fact::Position;
use pwsgw_core::pool::MemberId;
use pwsgw_proto::{CellCause, Cgi, EmergencyAreaId, GlobalEnbId, Plmn, Tai};
use rusqlite::types::Type;
use rusqlite::{Result, Row};

pub(crate) trait Text: Sized {
    fn read(text: &str) -> Option<Self>;

    /// Whether a message can carry it.
    fn is_in_range(&self) -> bool {
        true
    }
}

impl Text for Plmn {
    fn read(text: &str) -> Option<Self> {
        let digits = text.chars().filter(|it| *it != '-').map(|it| Some(it.to_digit(16)? as u8));
        let [a, b, c, d, e, f] = match digits.collect::<Option<Vec<u8>>>()?[..] {
            [a, b, c, e, f] => [a, b, c, 15, e, f],
            ref digits => digits.try_into().ok()?,
        };
        Some(Self([b << 4 | a, d << 4 | c, f << 4 | e]))
    }
}

impl Text for Tai {
    fn read(text: &str) -> Option<Self> {
        let (plmn, tac) = text.split_once('/')?;
        Some(Self { plmn: Plmn::read(plmn)?, tac: tac.parse().ok()? })
    }
}

impl Text for Cgi {
    fn read(text: &str) -> Option<Self> {
        let (plmn, id) = text.split_once('/')?;
        Some(Self { plmn: Plmn::read(plmn)?, id: id.parse().ok()? })
    }

    fn is_in_range(&self) -> bool {
        self.id < 1 << 28
    }
}

impl Text for GlobalEnbId {
    fn read(text: &str) -> Option<Self> {
        let (plmn, (kind, id)) =
            text.split_once('/').and_then(|it| Some((it.0, it.1.split_once('/')?)))?;
        Some(Self { plmn: Plmn::read(plmn)?, kind: kind.parse().ok()?, id: id.parse().ok()? })
    }

    fn is_in_range(&self) -> bool {
        self.id < 1 << self.kind.bits()
    }
}

impl Text for EmergencyAreaId {
    fn read(text: &str) -> Option<Self> {
        text.parse().ok().map(Self)
    }

    fn is_in_range(&self) -> bool {
        self.0 < 1 << 24
    }
}

impl Text for CellCause {
    fn read(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|cause| cause.name() == text)
    }
}

impl Text for Position {
    fn read(text: &str) -> Option<Self> {
        text.parse().ok().map(Self)
    }
}

impl Text for SocketAddr {
    fn read(text: &str) -> Option<Self> {
        text.parse().ok()
    }
}

impl Text for MemberId {
    fn read(text: &str) -> Option<Self> {
        text.parse().ok()
    }
}

pub(crate) fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}

/// The error for a value that is not what its column holds.
pub(crate) fn unreadable(column: &str) -> rusqlite::Error {
    let why = format!("a value of the column {column} cannot be read");
    rusqlite::Error::FromSqlConversionFailure(0, Type::Blob, why.into())
}

/// The items of a list. `NULL` has none.
pub(crate) fn items<T: Text>(row: &Row, column: &str) -> Result<Vec<T>> {
    let text = row.get::<_, Option<String>>(column)?.unwrap_or_default();
    text.split_whitespace().map(|item| T::read(item).ok_or_else(|| unreadable(column))).collect()
}

pub(crate) fn optional<T: Text>(row: &Row, column: &str) -> Result<Option<T>> {
    Ok(items(row, column)?.pop())
}

pub(crate) fn one<T: Text>(row: &Row, column: &str) -> Result<T> {
    optional(row, column)?.ok_or_else(|| unreadable(column))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_plmn_reads_as_it_was_written() {
        for [_, a, b, c] in (0..1u32 << 24).step_by(251).map(u32::to_be_bytes) {
            assert_eq!(Plmn::read(&Plmn([a, b, c]).to_string()), Some(Plmn([a, b, c])));
        }
    }
}
