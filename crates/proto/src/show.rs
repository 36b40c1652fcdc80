//! The value of each type of IE, as people read it.

use bytes::Bytes;

use crate::area::Heading;
use crate::cbs::WarningType;
use crate::errors::Diagnostics;
use crate::s1ap::{Gummeis, Name, ResetType, SupportedTa, TimeToWait, UeIds};
use crate::{AreaReport, CellStatus, Cgi, EmergencyAreaId, GlobalEnbId, MessageId, Plmn, Serial};
use crate::{StatusSource, Tai, WarningArea, s1ap, sbcap};

pub(crate) trait Show {
    /// One line, or one for each item of a list.
    fn show(&self) -> String;
}

macro_rules! show {
    ($($($type:ty),+ => |$value:pat_param| $text:expr;)*) => {$($(
        impl Show for $type {
            fn show(&self) -> String {
                let $value = self;
                $text
            }
        }
    )+)*};
}

impl<T: Show> Show for Vec<T> {
    fn show(&self) -> String {
        self.iter().map(Show::show).collect::<Vec<_>>().join("\n")
    }
}

fn inline<T: Show>(items: &[T]) -> String {
    items.iter().map(Show::show).collect::<Vec<_>>().join(", ")
}

fn parts(parts: impl IntoIterator<Item = Option<String>>) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

show! {
    u8, u16, u32, Plmn, GlobalEnbId, Name, sbcap::Cause, s1ap::Cause => |value| value.to_string();
    () => |()| "true".to_owned();
    Bytes => |octets| hex::encode(octets);
    Tai => |tai| format!("TAI {tai}");
    Cgi => |cell| format!("cell {cell}");
    EmergencyAreaId => |area| format!("emergency area {area}");
    MessageId => |id| format!("{id} ({})", id.meaning());
    Serial => |serial| format!("{serial} (0x{:04x}: {})", serial.0, serial.meaning());
    WarningType => |kind| format!("{:04x} ({kind})", kind.0);
    TimeToWait => |time| format!("{} s", time.seconds());
    StatusSource => |source| source.name().to_owned();
    WarningArea => |area| match area {
        WarningArea::Cells(cells) => cells.show(),
        WarningArea::Tais(tais) => tais.show(),
        WarningArea::EmergencyAreas(areas) => areas.show(),
    };
    AreaReport => |report| {
        let lines = report.iter().map(|(heading, reported)| {
            let heading = match heading {
                Heading::Cells => None,
                Heading::Tai(tai) => Some(tai.show()),
                Heading::EmergencyArea(area) => Some(area.show()),
            };
            let count = (reported.broadcasts > 0).then(|| format!("{} broadcasts", reported.broadcasts));
            parts([heading, Some(reported.cell.show()), count])
        });
        lines.collect::<Vec<_>>().join("\n")
    };
    CellStatus => |status| parts([
        Some(status.cell.show()),
        status.broadcasts.map(|count| format!("{count} broadcasts")),
        status.cause.map(|cause| cause.to_string()),
    ]);
    SupportedTa => |ta| parts([
        Some(format!("TAC {} in {}", ta.tac, inline(&ta.plmns))),
        ta.rat_type.map(|rat| format!("RAT type {rat}")),
    ]);
    Gummeis => |item| format!(
        "PLMN {}; group {}; code {}",
        inline(&item.plmns),
        inline(&item.group_ids),
        inline(&item.codes),
    );
    UeIds => |ids| parts([
        ids.mme.map(|id| format!("MME UE {id}")),
        ids.enb.map(|id| format!("eNB UE {id}")),
    ]);
    ResetType => |reset| match reset {
        ResetType::All => "all".to_owned(),
        ResetType::Partial(items) => items.show(),
    };
    Diagnostics => |diagnostics| {
        let header = [
            diagnostics.procedure.map(|code| format!("procedure {code}")),
            diagnostics.trigger.map(|kind| kind.to_string()),
            diagnostics.criticality.map(|criticality| criticality.to_string()),
        ];
        parts(header.into_iter().chain(diagnostics.ies.iter().map(|ie| {
            let error = if ie.missing { "missing" } else { "not understood" };
            Some(format!("IE {} ({}) {error}", ie.id, ie.criticality))
        })))
    };
}
