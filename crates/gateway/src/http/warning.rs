//! A warning, as the list and the trace record show it.

use pwsgw_core::fact::Write;
use pwsgw_core::pool::MemberId;
use pwsgw_core::view::{self, CellState, EnbState, WarningSummary};
use pwsgw_proto::{Cgi, Dialect, Protocol, Tai, WarningId, s1ap, sbcap};
use pwsgw_store::{Error, Reader, StoredWarning};
use schemars::JsonSchema;
use serde::Serialize;

use super::content::{self, Schedule, Wording};
use super::severity::Severity;
use super::text::{Text, Time, texts};
use super::timeline;
use super::totals::Totals;

/// Of a geo-fence's shapes, and of each polygon's points, a warning shows this many.
const SHAPES_SHOWN: usize = 5;
/// Of the TAIs and of the cells that a warning has not reached, the list shows this many.
pub(super) const NOT_REACHED_LISTED: usize = 100;

/// A warning. One that was refused, or whose end has not been recorded, has no counts.
#[derive(Serialize, JsonSchema)]
pub(super) struct Warning {
    #[serde(flatten)]
    id: content::WarningId,
    /// What TS 23.041 assigns the message id to.
    kind: String,
    #[serde(flatten)]
    wording: Wording,
    state: Option<WarningState>,
    /// The name of the CBC that sent it.
    cbc: Option<String>,
    received_at: Option<Time>,
    ended_at: Option<Time>,
    #[serde(flatten)]
    schedule: Schedule,
    enbs: Option<EnbCounts>,
    cells: Option<CellCounts>,
    /// That of its first write. An id and serial that is used again after it has ended, or with
    /// another text elsewhere, is another warning with another number.
    number: Option<u64>,
    /// Why the standard airs no text on its schedule, if it does not, or why it was refused.
    reason: Option<String>,
    not_reached: Option<NotReached>,
    severity: Severity,
    /// The place of its severity, from 1 for the gravest.
    #[schemars(range(min = 1, max = 6))]
    rank: u8,
    /// Where it was written for, in words. Only the first few items of a list are named.
    area_text: Option<String>,
    /// How many eNBs may still air this id and serial, and have yet to answer its Kill.
    unstopped_enbs: u32,
    /// The members of the pool that its writes went through. Null without a pool.
    members: Option<Vec<Text<MemberId>>>,
}

/// Whether a warning is wanted on air, and if not, why.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum WarningState {
    Live,
    Stopped,
    Expired,
    Replaced,
    Refused,
}

/// At how many eNBs a warning is in each state.
#[derive(Serialize, JsonSchema)]
struct EnbCounts {
    /// The sum of the others. It includes those that have set up in its area since it was sent,
    /// and the planned sites that are absent.
    targeted: u32,
    confirmed: u32,
    failed: u32,
    silent: u32,
    pending: u32,
}

/// In how many cells a warning is in each state.
#[derive(Serialize, JsonSchema)]
struct CellCounts {
    confirmed: u32,
    failed: u32,
    silent: u32,
    stopped: u32,
    expired: u32,
}

/// What a warning's writes list, and no eNB serves or has confirmed.
#[derive(Serialize, JsonSchema)]
struct NotReached {
    /// A list shows the first 100, and the trace record all.
    tais: Vec<Text<Tai>>,
    /// A list shows the first 100, and the trace record all.
    cells: Vec<Text<Cgi>>,
    tais_total: usize,
    cells_total: usize,
}

impl Warning {
    /// One of which nothing is known but its name.
    pub fn bare(id: WarningId) -> Self {
        Self::written(id, None)
    }

    fn written(id: WarningId, write: Option<s1ap::WriteReplaceRequest>) -> Self {
        let write = write.as_ref();
        let severity = Severity::of(id.message_id, write.and_then(|it| it.warning_type));
        Self {
            id: id.into(),
            kind: id.message_id.meaning(),
            wording: write.map(|it| Wording::of(it, SHAPES_SHOWN)).unwrap_or_default(),
            state: None,
            cbc: None,
            received_at: None,
            ended_at: None,
            schedule: write.map(Schedule::of).unwrap_or_default(),
            enbs: None,
            cells: None,
            number: None,
            reason: None,
            not_reached: None,
            severity,
            rank: severity.rank(),
            area_text: None,
            unstopped_enbs: 0,
            members: None,
        }
    }

    /// `most` bounds the lists of what it has not reached.
    pub fn of(summary: &WarningSummary, totals: &Totals, most: usize) -> Self {
        let WarningSummary { number, view, tais_not_reached, cells_not_reached, .. } = summary;
        let tally = &view.tally;
        Self {
            state: Some(match view.state {
                view::WarningState::Live => WarningState::Live,
                view::WarningState::Stopped => WarningState::Stopped,
                view::WarningState::Expired => WarningState::Expired,
                view::WarningState::Replaced => WarningState::Replaced,
            }),
            cbc: Some(view.cbc.to_string()),
            received_at: Some(Text(view.received_unix_ms)),
            ended_at: view.ended_unix_ms.map(Text),
            enbs: Some(EnbCounts {
                targeted: tally.targeted(),
                confirmed: tally.enbs(EnbState::Confirmed),
                failed: tally.enbs(EnbState::Failed),
                silent: tally.enbs(EnbState::Silent),
                pending: tally.enbs(EnbState::Pending),
            }),
            cells: Some(CellCounts {
                confirmed: tally.cells(CellState::Confirmed),
                failed: tally.cells(CellState::Failed),
                silent: tally.cells(CellState::Silent),
                stopped: tally.cells(CellState::Stopped),
                expired: tally.cells(CellState::Expired),
            }),
            number: Some(*number),
            reason: view.reason().map(str::to_owned),
            not_reached: Some(NotReached {
                tais: texts(tais_not_reached.iter().take(most)),
                cells: texts(cells_not_reached.iter().take(most)),
                tais_total: tais_not_reached.len(),
                cells_total: cells_not_reached.len(),
            }),
            area_text: summary.area.clone(),
            unstopped_enbs: totals.census.enbs_owed(view.id),
            members: totals.writers.get(number).map(texts),
            ..Self::written(view.id, Write::decode(&view.template))
        }
    }

    /// The same for one that is not in memory.
    pub fn stored(
        reader: &Reader,
        number: u64,
        totals: &Totals,
        most: usize,
    ) -> Result<Option<Self>, Error> {
        let Some(StoredWarning { id, is_refused, summary, .. }) = reader.numbered(number)? else {
            return Ok(None);
        };
        if let Some(summary) = summary {
            let writers = |this| timeline::writers(reader, this, (number, &summary.view));
            let members = totals.member.map(writers).transpose()?.as_ref().map(texts);
            return Ok(Some(Self { members, ..Self::of(&summary, totals, most) }));
        }
        let origin = reader.origin(number)?.map(|(member, _)| member);
        let request = reader.request(number)?;
        let write = request.as_ref().and_then(|request| {
            match sbcap::Message::decode(&request.pdu, Dialect::Status).ok()?.message? {
                sbcap::Message::WriteReplaceRequest(write) => Some(write.to_s1ap()),
                _ => None,
            }
        });
        Ok(Some(Self {
            state: is_refused.then_some(WarningState::Refused),
            cbc: request.as_ref().map(|it| it.cbc.to_string()),
            received_at: request.as_ref().map(|it| Text(it.received_unix_ms)),
            number: Some(number),
            reason: request.and_then(|it| it.reason),
            members: origin.or(totals.member).map(|member| vec![Text(member)]),
            ..Self::written(id, write)
        }))
    }
}

pub(super) fn severity_of(view: &view::WarningView) -> Severity {
    Severity::of(view.id.message_id, Write::decode(&view.template).and_then(|it| it.warning_type))
}
