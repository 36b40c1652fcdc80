//! Works out how the pool stands, and raises its alarms. It goes on while the database hangs.

use pwsgw_core::pool::{HEARD_WITHIN, MemberRun, RunState, Standing};
use pwsgw_core::{Concern, Moment};
use pwsgw_pool::RunRow;
use pwsgw_proto::text::escape;

use super::policy::difference;
use super::state::{Member, MemberState, Pool};
use crate::notices::Notices;

fn member(run: &MemberRun, standing: &Standing, rows: &[RunRow]) -> Member {
    let row = rows.iter().find(|row| row.run == run.run);
    let profile = row.map(|row| row.profile.clone()).unwrap_or_default();
    let state = match run.state {
        RunState::Stopped => MemberState::Stopped,
        _ if standing.unheard.contains(&run.run) => MemberState::Unheard,
        _ if run.complete_until + HEARD_WITHIN < run.heard => MemberState::Behind,
        _ => MemberState::Heard,
    };
    let (backlog_entries, backlog_bytes) =
        row.map_or((0, 0), |it| (it.backlog_entries, it.backlog_bytes));
    let (name, release, heard) =
        (profile.name, profile.release, Some(run.heard).filter(|it| it.0 > 1));
    Member {
        id: run.member,
        name,
        release,
        is_this: false,
        state,
        heard,
        backlog_entries,
        backlog_bytes,
    }
}

fn named(members: &[Member], is_it: impl Fn(&Member) -> bool) -> Option<String> {
    let mut ids = Vec::from_iter(
        members.iter().filter(|it| !it.is_this && is_it(it)).map(|it| it.id.to_string()),
    );
    ids.dedup();
    match &ids[..] {
        [] => None,
        [only] => Some(format!("member {only} is")),
        several => Some(format!("members {} are", several.join(", "))),
    }
}

/// `rows` are the runs as the database last had them.
pub fn update(pool: &Pool, standing: &Standing, rows: &[RunRow], now: Moment, notices: &Notices) {
    let (profile, mut view) = (pool.profile().clone(), pool.view());
    let is_read = view.read_at.is_some_and(|at| now < at + HEARD_WITHIN);
    let awaited = standing.runs.iter().map(|it| &it.0).filter(|run| run.state.is_awaited());
    let mut members = Vec::from_iter(awaited.map(|run| member(run, standing, rows)));
    members.push(Member {
        id: pool.this.member,
        name: profile.name,
        release: profile.release,
        is_this: true,
        state: if is_read { MemberState::Heard } else { MemberState::Unheard },
        heard: view.read_at,
        backlog_entries: view.backlog.entries,
        backlog_bytes: view.backlog.bytes,
    });
    members.sort_by_key(|it| (it.id, !it.is_this));
    let is_heard = |it: &&Member| it.state == MemberState::Heard && !it.is_this;
    for new in members.iter().filter(is_heard) {
        if !view.members.iter().filter(is_heard).any(|old| old.id == new.id) {
            notices.post(Concern::MemberUp.notice(format!(
                "member {} ({}) is heard",
                new.id,
                escape(new.name.as_bytes())
            )));
        }
    }

    let is_connected = view.host.is_some() && standing.is_database_heard;
    let unheard =
        named(&members, |it| matches!(it.state, MemberState::Unheard | MemberState::Stopped));
    let behind = named(&members, |it| it.state == MemberState::Behind);
    view.partial = match (&unheard, behind) {
        _ if view.error.is_some() || !is_connected && view.read_at.is_some() => {
            Some("the pool's database is unheard".to_owned())
        }
        _ if !is_read => Some("the pool's database is still being read".to_owned()),
        (Some(who), _) => Some(format!("{who} unheard")),
        (_, behind) => behind.map(|who| format!("{who} behind with shipping")),
    };
    let is_due = pool.this.started + HEARD_WITHIN < now
        && !standing.is_database_heard
        && !standing.is_reading;
    let why =
        view.error.clone().or(is_due.then(|| "the pool's database does not answer".to_owned()));
    let stand = |concern: Concern, text: Option<String>| match text {
        Some(text) => notices.uphold(concern.notice(text)),
        None => notices.clear(concern),
    };
    stand(
        Concern::PoolDown,
        why.map(|why| format!("{why}; warnings flow on, and are shared when it is back")),
    );
    let advice = "its latest requests may be missing here; if it is gone for good, retire it with pwsgw forget";
    stand(
        Concern::MemberUnheard,
        unheard.filter(|_| is_connected).map(|who| format!("{who} unheard, and {advice}")),
    );
    if is_connected {
        let is_there =
            |row: &&RunRow| row.state == RunState::Running && !standing.unheard.contains(&row.run);
        let there = Vec::from_iter(rows.iter().filter(is_there));
        let pairs = || {
            there
                .iter()
                .enumerate()
                .flat_map(|(place, one)| there[..place].iter().map(move |it| (*it, *one)))
        };
        let differ = |(one, other): (&RunRow, &RunRow)| {
            Some(format!(
                "the policies of members {} and {} differ: {}",
                one.member,
                other.member,
                difference(one, other)?
            ))
        };
        stand(Concern::MembersDiffer, pairs().find_map(differ));
        // The run before a quick restart may still seem to be there, but was not heard after the next began.
        let are_twins = |(one, other): &(&RunRow, &RunRow)| {
            one.member == other.member
                && one.heard_at.min(other.heard_at) > one.started_at.max(other.started_at)
        };
        if let Some((one, other)) = pairs().find(are_twins) {
            let (member, names) =
                (one.member, [one, other].map(|it| escape(it.profile.name.as_bytes())));
            let text = format!(
                "two gateways, {} and {}, are both member {member}; give each an MME Code of its own (mme.code)",
                names[0], names[1]
            );
            notices.uphold(Concern::SharedMmeCode.notice(text));
        }
    }
    view.is_database_heard = standing.is_database_heard || standing.is_reading;
    (view.members, view.waiting_resends) = (members, standing.waiting_resends);
}
