//! How identities, octets and spans stand in an entry's JSON.

use std::fmt::{self, Display, Formatter};
use std::marker::PhantomData;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::{CellCause, text};
use serde::de::{Error, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::text::Text;

/// A value as the store's text columns have it.
#[derive(Clone, Copy)]
pub(super) struct Written<T>(pub T);

impl<T: Display> Serialize for Written<T> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(&self.0)
    }
}

struct Reading<T>(PhantomData<T>);

impl<T: Text> Visitor<'_> for Reading<T> {
    type Value = Written<T>;

    fn expecting(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("an identity as the API writes it")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Self::Value, E> {
        let value = T::read(text).filter(Text::is_in_range);
        value.map(Written).ok_or_else(|| E::custom("a value is not what its member holds"))
    }
}

impl<'de, T: Text> Deserialize<'de> for Written<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_str(Reading(PhantomData))
    }
}

pub(super) fn written<T: Copy>(items: &[T]) -> Vec<Written<T>> {
    items.iter().copied().map(Written).collect()
}

pub(super) fn values<T>(items: Vec<Written<T>>) -> Vec<T> {
    items.into_iter().map(|it| it.0).collect()
}

#[derive(Clone)]
pub(super) struct Hex(pub Bytes);

impl Display for Hex {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(&self.0))
    }
}

impl Text for Hex {
    fn read(text: &str) -> Option<Self> {
        hex::decode(text).ok().map(|octets| Self(octets.into()))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Cause(pub CellCause);

impl Display for Cause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}

impl Text for Cause {
    fn read(text: &str) -> Option<Self> {
        Some(Self(CellCause::read(text).unwrap_or(CellCause::Unspecified)))
    }
}

pub(super) fn micros(span: Duration) -> u64 {
    span.as_micros().try_into().unwrap_or(u64::MAX)
}

/// No span is longer than a few years, so no sum of them overflows.
pub(super) fn span(micros: u64) -> Duration {
    Duration::from_micros(micros.min((1 << 48) - 1))
}

/// Whoever can write to the database chooses the text, and PostgreSQL takes no NUL in it.
pub(super) fn printable(text: &str) -> String {
    text::escape(text.as_bytes())
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
