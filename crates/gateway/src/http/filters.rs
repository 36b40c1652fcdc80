//! The parameters by which several routes pick what they show.

use pwsgw_proto::{GlobalEnbId, Tai, WarningId};

use super::parameters::{Form, Parameter, Parameters};
use super::problem::{Answer, Problem};
use crate::named::Named;
use crate::period::Period;

pub(super) const TAI: Parameter = Parameter {
    name: "tai",
    description: "Only in this tracking area. A code alone stands for any PLMN.",
    form: Form::NumberOr {
        most: u32::MAX,
        pattern: "^(0x[0-9a-fA-F]{1,8}|[0-9]{3}-[0-9]{2,3}/([0-9]{1,5}|0x[0-9a-fA-F]{1,4}))$",
    },
    examples: &["001-01/7", "7", "0x7"],
};
pub(super) const ENB: Parameter = Parameter {
    name: "enb",
    description: "Only at this eNB. An id alone stands for any PLMN and kind.",
    form: Form::NumberOr {
        most: u32::MAX,
        pattern: "^(0x[0-9a-fA-F]{1,8}|[0-9]{3}-[0-9]{2,3}/((macro|home|short_macro|long_macro)/)?\
                  ([0-9]{1,9}|0x[0-9a-fA-F]{1,7}))$",
    },
    examples: &["001-01/macro/4711", "4711", "0x1267"],
};

pub(super) const SINCE: Parameter = Parameter {
    name: "since",
    description: "Only from this time on, by an item's `received_at` or `since`. It is RFC 3339, \
                  a date, a date and a time in UTC, or a time ago.",
    form: Form::Text,
    examples: &["2027-01-02T10:00:00Z", "2027-01-02T11:00:00+01:00", "2027-01-02 10:00", "7d"],
};
pub(super) const UNTIL: Parameter = Parameter {
    name: "until",
    description: "Only up to and including this time, which is written as `since` is and must \
                  not be before it. A date includes its whole day.",
    form: Form::Text,
    examples: &["2037-01-02T10:00:00Z", "2037-01-02", "1s"],
};

pub(super) const WORDS: Parameter = Parameter {
    name: "q",
    description: "Only those with this text in their id, name or addresses, in either case.",
    form: Form::Text,
    examples: &["harbour"],
};

const SIXTEEN_BITS: Form = Form::NumberOr { most: 65_535, pattern: "^0x[0-9a-fA-F]{1,4}$" };

pub(super) const MESSAGE_ID: Parameter = Parameter {
    name: "message_id",
    description: "The warning's Message Identifier.",
    form: SIXTEEN_BITS,
    examples: &["4370", "0x1112"],
};
pub(super) const SERIAL: Parameter = Parameter {
    name: "serial",
    description: "The warning's Serial Number.",
    form: SIXTEEN_BITS,
    examples: &["12288", "0x3000"],
};
pub(super) const WARNING: Parameter = Parameter {
    name: "warning",
    description: "A warning's message id and serial.",
    form: Form::Pattern("^([0-9]{1,5}|0x[0-9a-fA-F]{1,4})/([0-9]{1,5}|0x[0-9a-fA-F]{1,4})$"),
    examples: &["4370/12288"],
};
pub(super) const NUMBER: Parameter = Parameter {
    name: "number",
    description: "Picks one of several warnings with this id and serial. Without it, that is the \
                  last that is live, or else the last.",
    form: Form::Count,
    examples: &["1"],
};

/// The warning that the path names.
pub(super) fn warning_id(given: &Parameters) -> Answer<WarningId> {
    let (id, serial) = (given.in_path(&MESSAGE_ID), given.in_path(&SERIAL));
    format!("{id}/{serial}").parse().map_err(Problem::bad_request)
}

pub(super) fn period(given: &Parameters) -> Answer<Period> {
    Period::parse(given.text(&SINCE), given.text(&UNTIL)).map_err(Problem::bad_request)
}

/// The `q` filter, in lower case.
pub(super) struct Words(String);

impl Words {
    pub fn of(given: &Parameters) -> Option<Self> {
        given.text(&WORDS).map(|text| Self(text.to_lowercase()))
    }

    pub fn are_in(&self, texts: impl IntoIterator<Item = String>) -> bool {
        texts.into_iter().any(|text| text.to_lowercase().contains(&self.0))
    }
}

/// The `tai` and `enb` filters.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub tai: Option<Named<Tai>>,
    pub enb: Option<Named<GlobalEnbId>>,
}

impl Place {
    pub fn of(given: &Parameters) -> Answer<Self> {
        Ok(Self { tai: given.get(&TAI)?, enb: given.get(&ENB)? })
    }

    pub fn has_tai(&self, tai: &Tai) -> bool {
        self.tai.is_none_or(|named| named.is(tai, tai.tac.into()))
    }

    pub fn has_enb(&self, enb: &GlobalEnbId) -> bool {
        self.enb.is_none_or(|named| named.is(enb, enb.id))
    }

    pub fn has(&self, enb: GlobalEnbId, tais: &[Tai]) -> bool {
        self.has_enb(&enb) && (self.tai.is_none() || tais.iter().any(|tai| self.has_tai(tai)))
    }
}
