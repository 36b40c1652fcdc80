//! `pwsgw stop`: what a Stop would end, and then the Stop and its answers.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use pwsgw_core::fact::Write;
use pwsgw_core::operator::{LiveWarning, Stop};
use pwsgw_core::record::{self, Procedure, Record};
use pwsgw_core::view::{EnbView, ProbeState};
use pwsgw_proto::{GlobalEnbId, Tai, WarningId};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout};

use super::protocol::{Enb, Preview, Reply, Stopped, Target, Warning};
use super::session::{Outcome, Session, describe, invalid, refused, unknown};
use crate::clock::rfc3339;
use crate::handle::{Heard, Listener};
use crate::inventory::Version;

const LONGEST_REASON: usize = 1000;
const PROGRESS_EVERY: Duration = Duration::from_millis(250);
/// An answer that leaves a cell in doubt is followed by another Kill, within about this time.
const FOLLOW_UP: Duration = Duration::from_secs(3);

fn read(session: &Session, target: &Target) -> Outcome<(Stop, Vec<Vec<Tai>>)> {
    let (mut stop, tais) = (Stop::default(), session.tais(&target.tais)?);
    let warning = (target.warning != Target::ALL).then(|| target.warning.parse());
    stop.warning = warning.transpose().map_err(invalid)?;
    (stop.tais, stop.user_id) = (tais.concat(), session.user_id);
    Ok((stop, tais))
}

pub(super) async fn preview(session: &Session, target: &Target) -> Outcome {
    let (stop, tais) = read(session, target)?;
    let listed = stop.tais.iter().map(Tai::to_string).collect();
    let found = session.gateway.mme.change(move |mme, now| (mme.preview(now, &stop), None)).await?;
    let warning = |it: LiveWarning| Warning {
        warning: it.id.to_string(),
        number: it.number,
        is_stopped: it.is_stopped,
        kind: it.id.message_id.meaning(),
        text: Write::decode(&it.template).and_then(|write| write.read_content().text),
        cbc: it.cbc.to_string(),
        received_at: rfc3339(it.received_unix_ms),
        area: it.area,
        confirmed_enbs: it.confirmed_enbs,
    };
    Ok(Reply::Preview(Preview {
        unknown_tais: unknown(&tais, |tai| found.unknown_tais.binary_search(tai).is_err()),
        warnings: found.warnings.into_iter().map(warning).collect(),
        is_known: found.is_known,
        tais: listed,
        connected_enbs: found.connected_enbs,
        missing_enbs: found.missing_enbs,
    }))
}

pub(super) async fn stop(
    session: &mut Session,
    target: &Target,
    (reason, login): (String, Option<String>),
    shown: Option<Vec<u64>>,
) -> Outcome {
    let (mut stop, _) = read(session, target)?;
    (stop.reason, stop.login) = (reason.trim().to_owned(), login);
    if !(1..=LONGEST_REASON).contains(&stop.reason.chars().count()) {
        return Err(invalid("the reason must have 1 to 1,000 characters"));
    }
    let (warning, tais) = (stop.warning, BTreeSet::from_iter(stop.tais.iter().copied()));
    let (sender, mut records) = mpsc::unbounded_channel();
    let begun = session.gateway.mme.change(move |mme, now| {
        let shown = shown.filter(|_| warning.is_none()).map(BTreeSet::from_iter);
        let is_new = |it: &LiveWarning| shown.as_ref().is_some_and(|all| !all.contains(&it.number));
        let live = shown.as_ref().map(|_| mme.preview(now, &stop).warnings).unwrap_or_default();
        if let Some(new) = live.iter().find(|it| it.is_stopped && is_new(it)) {
            let what = "has come since the list was shown, so nothing is stopped. Look again";
            return (Err(format!("warning {} {what}", new.id)), None);
        }
        let number = mme.stop(now, &stop);
        (number.clone(), number.ok().map(|number| listener(number, &stop, sender)))
    });
    let request = begun.await?.map_err(refused)?;

    let (mut answers, mut told) = (Answers::default(), None::<Instant>);
    while !answers.is_complete() {
        match timeout(PROGRESS_EVERY, records.recv()).await {
            Ok(Some(record)) => answers.note(&record),
            Ok(None) => return Err(crate::handle::Unavailable.into()),
            Err(_) => {}
        }
        if told.is_none_or(|told| told.elapsed() >= PROGRESS_EVERY) && !answers.enbs.is_empty() {
            let (enbs, unanswered) = (answers.enbs.len(), answers.unanswered().count());
            session.say(&Reply::Progress { answered: enbs - unanswered, enbs }).await;
            told = Some(Instant::now());
        }
    }
    let (began, gateway) = (Instant::now(), session.gateway.clone());
    loop {
        std::iter::from_fn(|| records.try_recv().ok()).for_each(|record| answers.note(&record));
        let search = Search {
            warning,
            tais: tais.clone(),
            absent_sites: 0,
            inventory: gateway.shared.inventories.in_force(),
            answers,
            found: Vec::new(),
            is_settling: false,
        };
        let search = gateway.mme.scan(search, Search::visit).await?;
        answers = search.answers;
        if !search.is_settling || began.elapsed() > FOLLOW_UP {
            let (enbs, mut unanswered) = (answers.enbs.len(), search.found);
            unanswered.sort_by_key(|enb| !enb.was_sent_it);
            let (cancelled_cells, absent_sites) = (answers.cells, search.absent_sites);
            let stopped = Stopped { request, enbs, cancelled_cells, unanswered, absent_sites };
            return Ok(Reply::Stopped(stopped));
        }
        tokio::time::sleep(PROGRESS_EVERY).await;
    }
}

/// Passes on the records of a Stop, and those of the Kills that make it good.
fn listener(number: u64, stop: &Stop, records: mpsc::UnboundedSender<Record>) -> Listener {
    let (sender, warning, mut numbers) = (stop.sender(), stop.warning, BTreeSet::from([number]));
    Box::new(move |heard| {
        let Heard::Record(record) = heard else { return true };
        let is_its = match record {
            Record::Request(it) if it.procedure == Procedure::ReplayedStop => {
                *it.cbc == sender && warning.is_none_or(|id| it.warning == Some(id)) && {
                    numbers.insert(it.number)
                }
            }
            Record::Request(it) => it.number == number,
            Record::Outcomes(it) => numbers.contains(&it.request),
            _ => false,
        };
        if is_its { records.send(record.clone()).is_ok() } else { !records.is_closed() }
    })
}

#[derive(Default)]
struct Answers {
    /// `None` while an eNB's answer is awaited.
    enbs: BTreeMap<GlobalEnbId, Option<ProbeState>>,
    awaited: usize,
    /// The Stop's own record has come.
    has_begun: bool,
    cells: usize,
}

impl Answers {
    fn is_complete(&self) -> bool {
        self.has_begun && self.awaited == 0
    }

    fn unanswered(&self) -> impl Iterator<Item = &GlobalEnbId> {
        self.enbs.iter().filter(|it| *it.1 != Some(ProbeState::Answered)).map(|it| it.0)
    }

    fn set(&mut self, enb: GlobalEnbId, state: Option<ProbeState>) {
        let before = self.enbs.insert(enb, state);
        self.awaited += usize::from(state.is_none());
        self.awaited -= usize::from(before == Some(None));
    }

    fn note(&mut self, record: &Record) {
        match record {
            Record::Request(it) => {
                self.has_begun |= it.procedure != Procedure::ReplayedStop;
                it.targets.sent.iter().for_each(|enb| self.set(*enb, None));
                it.targets.absent.iter().for_each(|enb| self.set(*enb, Some(ProbeState::Missing)));
            }
            Record::Outcomes(outcomes) => {
                self.cells += outcomes.cells.len();
                for it in &outcomes.enbs {
                    let state = match it.outcome {
                        record::Outcome::Confirmed | record::Outcome::Empty => ProbeState::Answered,
                        record::Outcome::Failed => ProbeState::Refused,
                        record::Outcome::Silent => ProbeState::Silent,
                        record::Outcome::Unreachable => ProbeState::Missing,
                    };
                    self.set(it.enb, Some(state));
                }
            }
            _ => {}
        }
    }
}

/// Finds the eNBs that have not answered, or may air the warning in spite of their answer.
struct Search {
    warning: Option<WarningId>,
    tais: BTreeSet<Tai>,
    absent_sites: usize,
    inventory: Option<Arc<Version>>,
    answers: Answers,
    found: Vec<Enb>,
    /// One of the latter is connected, so it is about to get another Kill.
    is_settling: bool,
}

impl Search {
    fn visit(&mut self, enb: EnbView<'_>) {
        let Some(state) = self.answers.enbs.get(&enb.id()).copied() else {
            let is_in_area =
                self.tais.is_empty() || enb.tais().iter().any(|tai| self.tais.contains(tai));
            self.absent_sites += usize::from(enb.is_absent() && is_in_area);
            return;
        };
        let is_stopped = |id: WarningId| self.warning.is_none_or(|own| own == id);
        let is_owed = || enb.owed().iter().copied().any(is_stopped);
        let state = match state {
            Some(ProbeState::Answered) if !is_owed() => return,
            Some(ProbeState::Answered) | None => {
                self.is_settling |= enb.is_connected();
                ProbeState::Silent
            }
            Some(state) => state,
        };
        let was_sent_it = enb.coverage().any(|it| is_stopped(it.id) && !it.is_unsent);
        self.found.push(Enb { was_sent_it, ..describe(enb, state, self.inventory.as_deref()) });
    }
}
