//! `pwsgw stop`: what a Stop would end, and then the Stop and its answers.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use pwsgw_core::fact::Write;
use pwsgw_core::operator::{LiveWarning, Stop};
use pwsgw_core::view::{EnbView, ProbeState};
use pwsgw_proto::{Tai, WarningId};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout};

use super::answers::{Answers, listener};
use super::protocol::{Enb, Preview, Reply, Stopped, StoppedInPool, Target, Warning};
use super::session::{Outcome, Session, describe, invalid, refused, unknown};
use crate::clock::rfc3339;
use crate::inventory::Version;

const LONGEST_REASON: usize = 1000;
const PROGRESS_EVERY: Duration = Duration::from_millis(250);
/// An answer that leaves a cell in doubt is followed by another Kill, within about this time.
const FOLLOW_UP: Duration = Duration::from_secs(3);
/// The other members' Kills are awaited until nothing has been told for this long, and no longer in all.
const OTHERS_SILENT_FOR: Duration = Duration::from_secs(5);
const OTHERS_AT_MOST: Duration = Duration::from_secs(60);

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
    let partial = session.gateway.shared.partial();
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
        enbs_of_others: session.gateway.shared.member().map(|_| found.enbs_of_others),
        partial,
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
    let (is_member, mut last_news) = (gateway.shared.pool.is_some(), began);
    loop {
        while let Ok(news) = records.try_recv() {
            answers.note(&news);
            last_news = Instant::now();
        }
        let (inventory, partial) =
            (gateway.shared.inventories.in_force(), gateway.shared.partial());
        let (tais, found) = (tais.clone(), Found::default());
        let search = Search { warning, tais, is_member, inventory, answers, found };
        let Search { answers: noted, found, .. } = gateway.mme.scan(search, Search::visit).await?;
        answers = noted;
        // What has come during the scan may be why an eNB is no longer owed its Kill.
        let has_news = is_member && !records.is_empty();
        let (is_waiting, enbs) = (found.is_settling && began.elapsed() < FOLLOW_UP, found.enbs);
        let awaits_others = found.awaits_others && last_news.elapsed() < OTHERS_SILENT_FOR;
        if !is_waiting && (!awaits_others && !has_news || began.elapsed() > OTHERS_AT_MOST) {
            let Found { mut unanswered, through_others, unneeded, absent_sites, .. } = found;
            unanswered.sort_by_key(|enb| !enb.was_sent_it);
            let pool = gateway.shared.pool.as_ref().map(|pool| {
                let view = pool.view();
                let (partial, is_unread) =
                    (partial.or(view.partial.clone()), view.read_at.is_none());
                StoppedInPool { through_others, unneeded, partial, is_unread }
            });
            let enbs = if is_member { enbs } else { answers.enbs.len() };
            let cancelled_cells = answers.cells + found.cells_of_others;
            let stopped =
                Stopped { request, enbs, cancelled_cells, unanswered, absent_sites, pool };
            return Ok(Reply::Stopped(stopped));
        }
        if awaits_others {
            session.say(&Reply::Progress { answered: enbs - found.unanswered.len(), enbs }).await;
        }
        tokio::time::sleep(PROGRESS_EVERY).await;
    }
}

/// Finds the eNBs that have not answered, or may air the warning in spite of their answer.
struct Search {
    warning: Option<WarningId>,
    tais: BTreeSet<Tai>,
    is_member: bool,
    inventory: Option<Arc<Version>>,
    answers: Answers,
    found: Found,
}

#[derive(Default)]
struct Found {
    /// How many the Stop is for, and which of them are left.
    enbs: usize,
    unanswered: Vec<Enb>,
    absent_sites: usize,
    through_others: usize,
    cells_of_others: usize,
    unneeded: usize,
    /// One that has answered is still owed a Kill and is connected, so it is about to get another.
    is_settling: bool,
    /// Another member is about to tell of one.
    awaits_others: bool,
}

impl Search {
    fn visit(&mut self, enb: EnbView<'_>) {
        let (own, found) = (self.answers.enbs.get(&enb.id()).copied(), &mut self.found);
        let is_in_area =
            || self.tais.is_empty() || enb.tais().iter().any(|tai| self.tais.contains(tai));
        // One that has set up here since then is seen to like any that returns.
        let is_of_others = || self.is_member && !enb.is_absent() && !enb.is_connected_here();
        if own.is_none() && !(is_of_others() && is_in_area()) {
            found.absent_sites += usize::from(enb.is_absent() && is_in_area());
            return;
        }
        let told = self.answers.told.get(&enb.id());
        found.cells_of_others += told.map_or(0, |(_, cells)| *cells);
        let told = told.map(|(state, _)| *state);
        let is_stopped = |id: WarningId| self.warning.is_none_or(|own| own == id);
        let is_owed = || enb.owed().iter().copied().any(is_stopped);
        let is_reached = enb.members().next().is_some();
        let has_answered = own == Some(Some(ProbeState::Answered));
        if (has_answered || told == Some(ProbeState::Answered)) && !is_owed() {
            found.enbs += 1;
            found.through_others += usize::from(!has_answered);
            return;
        }
        if is_reached && !is_owed() && !enb.is_connected_here() {
            found.unneeded += 1;
            return;
        }
        let is_elsewhere = is_reached || enb.unheard_members().next().is_some();
        let state = match (own, told) {
            (Some(Some(ProbeState::Answered) | None), _) => {
                found.is_settling |= enb.is_connected();
                Some(ProbeState::Silent)
            }
            (Some(Some(state)), _) if state != ProbeState::Missing || !is_elsewhere => Some(state),
            (_, Some(state @ (ProbeState::Silent | ProbeState::Refused))) => Some(state),
            (_, Some(ProbeState::Answered)) => {
                found.awaits_others |= is_reached;
                Some(ProbeState::Silent)
            }
            _ => (!is_elsewhere).then_some(ProbeState::Missing),
        };
        found.awaits_others |= state.is_none() && is_reached;
        let mut left = describe(enb, ProbeState::Missing, self.inventory.as_deref());
        left.state = state.map_or(Enb::UNTOLD, ProbeState::name).to_owned();
        left.was_sent_it = enb.coverage().any(|it| is_stopped(it.id) && !it.is_unsent);
        found.enbs += 1;
        found.unanswered.push(left);
    }
}
