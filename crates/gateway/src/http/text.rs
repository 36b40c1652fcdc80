//! The values that an answer writes as text: identities, times, octets and the names of states.

use std::borrow::Cow;
use std::net::SocketAddr;

use bytes::Bytes;
use pwsgw_core::pool::MemberId;
use pwsgw_core::record::Procedure;
use pwsgw_core::view::{CellState, EnbState, ProbeState, Readiness};
use pwsgw_core::{Concern, Severity};
use pwsgw_proto::{CellCause, Cgi, EnbKind, GlobalEnbId, Plmn, StatusSource, Tai};
use pwsgw_sctp::{PathState, Stack};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Serialize, Serializer};

use crate::clock::rfc3339;
use crate::paths;
use crate::pool::state::MemberState;

/// A value that becomes text only as it is written, so that a long list of them stays small.
#[derive(Clone, Copy)]
pub(super) struct Text<T>(pub T);

pub(super) fn texts<'a, T: Copy + 'a>(items: impl IntoIterator<Item = &'a T>) -> Vec<Text<T>> {
    items.into_iter().copied().map(Text).collect()
}

/// In milliseconds since 1970.
pub(super) type Time = Text<i64>;
pub(super) type Octets = Text<Bytes>;

/// An eNB may send any nibble for a digit.
const PLMN: &str = "[0-9a-f]{3}-[0-9a-f]{2,3}";

fn like(example: &str, pattern: &str) -> Schema {
    json_schema!({ "type": "string", "pattern": format!("^{pattern}$"), "examples": [example] })
}

fn one_of<'a, T: Copy + 'a>(values: impl IntoIterator<Item = &'a T>) -> Schema
where
    Text<T>: Serialize,
{
    json_schema!({ "type": "string", "enum": texts(values) })
}

/// For each type: its description, its name in the document, its text, and its schema.
macro_rules! as_text {
    ($(
        $(#[doc = $doc:literal])+
        $name:literal $type:ty: |$it:ident| $text:expr, $schema:expr;
    )*) => {$(
        impl Serialize for Text<$type> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let $it = &self.0;
                serializer.collect_str(&$text)
            }
        }

        impl JsonSchema for Text<$type> {
            fn schema_name() -> Cow<'static, str> {
                $name.into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                let mut schema = $schema;
                schema.insert("description".to_owned(), concat!($($doc),+).trim().into());
                schema
            }
        }
    )*};
}

as_text! {
    /// RFC 3339 in UTC, to the millisecond.
    "Time" i64: |it| rfc3339(*it), json_schema!({ "type": "string", "format": "date-time" });
    /// An octet string in hex.
    "Octets" Bytes: |it| hex::encode(it), like("6f6d63", "[0-9a-f]*");
    /// An IP address and a port.
    "SocketAddress" SocketAddr: |it| it, like("192.0.2.7:36412", ".+:[0-9]+");
    /// MCC and MNC.
    "Plmn" Plmn: |it| it, like("001-01", PLMN);
    /// A tracking area: PLMN and code.
    "Tai" Tai: |it| it, like("001-01/7", &format!("{PLMN}/[0-9]+"));
    /// A cell: PLMN and 28-bit id.
    "Cgi" Cgi: |it| it, like("001-01/1206017", &format!("{PLMN}/[0-9]+"));
    /// An eNB: PLMN, kind and id.
    "GlobalEnbId" GlobalEnbId: |it| it,
        like("001-01/macro/4711", &format!("{PLMN}/[a-z_]+/[0-9]+"));
    /// A member of a pool: its MME Group ID and MME Code.
    "MemberId" MemberId: |it| it, like("32768/250", "[0-9]+/[0-9]+");

    /// A member that is behind has older requests still to ship. A stopped one has shut down in order, and is
    /// waited for like an unheard one.
    "MemberState" MemberState: |it| it.name(), one_of(&MemberState::ALL);
    /// The kind of an eNB's id (TS 36.413 9.2.1.37).
    "EnbKind" EnbKind: |it| it, one_of(&EnbKind::ALL);
    /// How a warning stands at an eNB. It is confirmed there if it is in one cell at least.
    "EnbState" EnbState: |it| it.name(), one_of(EnbState::ALL);
    /// How a warning stands in a cell. In a silent one it is unconfirmed, and may be on air or not.
    "CellState" CellState: |it| it.name(), one_of(CellState::ALL);
    /// Whether a cell can broadcast. An unreachable one belongs to an eNB that is not connected, or has
    /// failed its last probe.
    "Readiness" Readiness: |it| it.name(), one_of(Readiness::ALL);
    /// What an eNB has made of a probe.
    "ProbeState" ProbeState: |it| it.name(), one_of(ProbeState::ALL);
    /// Why a cell is not ready, or does not air a warning.
    "CellCause" CellCause: |it| it, one_of(&CellCause::ALL);
    /// Whether the eNB gave a count, or the gateway worked it out from the schedule.
    "StatusSource" StatusSource: |it| it.name(),
        one_of(&[StatusSource::Reported, StatusSource::Derived]);
    /// What a request asks for. `resend` and `replayed-stop` are the gateway's own.
    "Procedure" Procedure: |it| it.name(), one_of(Procedure::ALL);
    /// An unconfirmed path has never answered. An inactive one has, and has stopped.
    "PathState" PathState: |it| it, one_of(&paths::STATES);
    /// The implementation of SCTP.
    "Stack" Stack: |it| it, one_of(&[Stack::Kernel, Stack::Udp, Stack::Raw]);
    /// The kind of an alarm, as in the log and the metrics.
    "AlarmKind" Concern: |it| it.name(),
        one_of(Concern::ALL.iter().filter(|it| it.severity() == Severity::Alarm));
}
