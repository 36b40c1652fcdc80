//! The query parameters of the API. One that is unknown or cannot be read is an error.

use std::fmt::Display;
use std::str::FromStr;

use axum::extract::Query;
use axum::http::Uri;
use pwsgw_proto::{GlobalEnbId, Tai, WarningId};
use serde_json::json;

use super::answer::{Answer, Out, Problem};

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 10_000;

pub(super) struct Parameters(Vec<(String, String)>);

impl Parameters {
    pub fn of(uri: &Uri, known: &[&str]) -> Answer<Self> {
        let Query(all) = Query::<Vec<(String, String)>>::try_from_uri(uri)
            .map_err(|error| Problem::bad_request(error.body_text()))?;
        for (place, (name, _)) in all.iter().enumerate() {
            if !known.contains(&name.as_str()) {
                return Err(Problem::bad_request(format!(
                    "{name:?} is not a parameter here; there are: {}",
                    known.join(", ")
                )));
            }
            if all[..place].iter().any(|(earlier, _)| earlier == name) {
                return Err(Problem::bad_request(format!("{name} is given twice")));
            }
        }
        Ok(Self(all))
    }

    /// An empty value is none, as a form sends it.
    pub fn text(&self, name: &str) -> Option<&str> {
        let found = self.0.iter().find(|(given, _)| given == name);
        found.map(|(_, value)| value.trim()).filter(|value| !value.is_empty())
    }

    pub fn get<T: FromStr<Err: Display>>(&self, name: &str) -> Answer<Option<T>> {
        let parsed = self.text(name).map(str::parse).transpose();
        parsed.map_err(|error| Problem::bad_request(format!("{name}: {error}")))
    }

    pub fn choice(&self, name: &str, choices: &[&'static str]) -> Answer<Option<&'static str>> {
        let chosen = self.text(name).map(|text| {
            let found = choices.iter().copied().find(|choice| choice.eq_ignore_ascii_case(text));
            found.ok_or_else(|| {
                Problem::bad_request(format!(
                    "{name}: {text:?} is not one of {}",
                    choices.join(", ")
                ))
            })
        });
        chosen.transpose()
    }

    pub fn page(&self) -> Answer<Page> {
        let (offset, limit) =
            (self.get("offset")?.unwrap_or(0), self.get("limit")?.unwrap_or(DEFAULT_LIMIT));
        Ok(Page { offset, limit: limit.min(MAX_LIMIT), total: 0 })
    }

    pub fn place(&self) -> Answer<Place> {
        Ok(Place { tai: self.get("tai")?, enb: self.get("enb")? })
    }
}

pub(super) fn warning_id((id, serial): &(String, String)) -> Answer<WarningId> {
    format!("{id}/{serial}").parse().map_err(|error| Problem::bad_request(format!("{error}")))
}

/// One page of a list, and the count of all its items.
#[derive(Clone, Copy)]
pub(super) struct Page {
    pub offset: usize,
    pub limit: usize,
    pub total: usize,
}

impl Page {
    /// Counts one more item, and says whether it is on the page.
    pub fn count(&mut self) -> bool {
        self.total += 1;
        self.total > self.offset && self.total - self.offset <= self.limit
    }

    pub fn open(&self, out: &mut Out) {
        out.open_object(&json!({ "offset": self.offset, "limit": self.limit }));
        out.open_list("items");
    }

    /// The total comes last, since it is known only then.
    pub fn close(&self, out: &mut Out) {
        out.close_list();
        out.close_object(&json!({ "total": self.total }));
    }
}

/// An identity in full, or its number in any PLMN.
#[derive(Clone, Copy)]
pub(super) enum Named<T> {
    Fully(T),
    Number(u32),
}

impl<T: FromStr> FromStr for Named<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        let number = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
            Some(hex) => u32::from_str_radix(hex, 16),
            None => text.parse(),
        };
        number.map(Self::Number).or_else(|_| text.parse().map(Self::Fully))
    }
}

impl<T: PartialEq> Named<T> {
    fn is(&self, whole: &T, number: u32) -> bool {
        match self {
            Self::Fully(own) => own == whole,
            Self::Number(own) => *own == number,
        }
    }
}

/// The `tai` and `enb` filters.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub tai: Option<Named<Tai>>,
    pub enb: Option<Named<GlobalEnbId>>,
}

impl Place {
    pub fn has_tai(&self, tai: &Tai) -> bool {
        self.tai.is_none_or(|named| named.is(tai, tai.tac.into()))
    }

    pub fn has_enb(&self, enb: &GlobalEnbId) -> bool {
        self.enb.is_none_or(|named| named.is(enb, enb.id))
    }

    pub fn has(&self, enb: GlobalEnbId, tais: &[Tai]) -> bool {
        self.has_enb(&enb) && tais.iter().any(|tai| self.has_tai(tai))
    }
}
