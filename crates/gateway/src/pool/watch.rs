//! Works out how the pool stands, and raises its alarms. It goes on while the database hangs.

use std::collections::BTreeSet;

use pwsgw_core::pool::{HEARD_WITHIN, MemberRun, RunState, Standing};
use pwsgw_core::{Concern, Moment, Notice};
use pwsgw_pool::RunRow;

use super::policy::difference;
use super::reach::in_words;
use super::state::{Member, MemberState, Pool, View};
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
    let ids = members.iter().filter(|it| !it.is_this && is_it(it)).map(|it| it.id);
    let ids = BTreeSet::from_iter(ids);
    let verb = if ids.len() == 1 { "is" } else { "are" };
    in_words(ids).map(|who| format!("{who} {verb}"))
}

/// All that are awaited, and this one.
fn members(
    pool: &Pool,
    view: &View,
    standing: &Standing,
    rows: &[RunRow],
    is_read: bool,
) -> Vec<Member> {
    let profile = pool.profile().clone();
    let awaited = standing.runs.iter().map(|it| &it.0).filter(|run| run.state.is_awaited());
    let mut members = Vec::from_iter(awaited.map(|run| member(run, standing, rows)));
    // A run that is catching up ends its member's earlier ones as it goes.
    let behind =
        Vec::from_iter(members.iter().filter(|it| it.state == MemberState::Behind).map(|it| it.id));
    members.retain(|it| it.state.is_heard() || !behind.contains(&it.id));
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
    members
}

/// Each pair of the runs that are there.
fn pairs<'a>(standing: &Standing, rows: &'a [RunRow]) -> Vec<(&'a RunRow, &'a RunRow)> {
    // The run before a quick restart may still seem to be there, but was not heard after the next began.
    let is_followed = |row: &RunRow| {
        rows.iter().any(|it| {
            it.member == row.member
                && it.run != row.run
                && row.heard_at <= it.started_at
                && it.state == RunState::Running
        })
    };
    let is_heard =
        |row: &&RunRow| row.state == RunState::Running && !standing.unheard.contains(&row.run);
    let mut there = Vec::from_iter(rows.iter().filter(is_heard).filter(|row| !is_followed(row)));
    there.sort_by_key(|it| (it.member, it.started_at));
    let with_later =
        |place: usize| Vec::from_iter(there[place + 1..].iter().map(|it| (there[place], *it)));
    (0..there.len()).flat_map(with_later).collect()
}

pub fn pool_down(why: &str) -> Notice {
    Concern::PoolDown.notice(format!("{why}; warnings flow on, and are shared when it is back"))
}

fn stand(notices: &Notices, concern: Concern, text: Option<String>) {
    match text {
        Some(text) => notices.uphold(concern.notice(text)),
        None => notices.clear(concern),
    }
}

#[derive(Default)]
pub struct Watch {
    /// The MME raises the same alarm for a cause of its own, which is not for the watch to clear.
    has_twins: bool,
}

impl Watch {
    /// `rows` are the runs as the database last had them.
    pub fn update(
        &mut self,
        pool: &Pool,
        standing: &Standing,
        rows: &[RunRow],
        now: Moment,
        notices: &Notices,
    ) {
        let view = pool.view().clone();
        let is_read = view.read_at.is_some_and(|at| now < at + HEARD_WITHIN);
        let members = members(pool, &view, standing, rows, is_read);
        // The MME hears a run a moment before its row is here.
        let is_heard =
            |it: &&Member| it.state == MemberState::Heard && !it.is_this && !it.release.is_empty();
        for new in members.iter().filter(is_heard) {
            if !view.members.iter().filter(is_heard).any(|old| old.id == new.id) {
                let text = format!("member {} ({}) is heard", new.id, new.name);
                notices.post(Concern::MemberUp.notice(text));
            }
        }

        let is_connected = view.host.is_some() && standing.is_database_heard;
        let unheard = named(&members, |it| !it.state.is_heard());
        let behind = named(&members, |it| it.state == MemberState::Behind);
        let partial = match (&unheard, behind) {
            _ if view.error.is_some() || !is_connected && view.read_at.is_some() => {
                Some("the pool's database is unheard".to_owned())
            }
            _ if !is_read => Some("the pool's database is still being read".to_owned()),
            (Some(who), _) => Some(format!("{who} unheard")),
            (_, behind) => behind.map(|who| format!("{who} behind with shipping")),
        };
        let is_overdue = pool.this.started + HEARD_WITHIN < now
            && !standing.is_database_heard
            && !standing.is_reading;
        let why =
            view.error.or(is_overdue.then(|| "the pool's database does not answer".to_owned()));
        stand(notices, Concern::PoolDown, why.map(|why| pool_down(&why).text));
        let unheard = unheard.filter(|_| is_connected).map(|who| {
            format!(
                "{who} unheard, and its latest requests may be missing here; if it is gone for good, \
                 retire it with pwsgw forget"
            )
        });
        stand(notices, Concern::MemberUnheard, unheard);
        if is_connected {
            self.compare(&pairs(standing, rows), notices);
        }
        let mut view = pool.view();
        (view.members, view.partial) = (members, partial);
        view.waiting_resends = standing.waiting_resends;
        view.is_database_heard = standing.is_database_heard || standing.is_reading;
    }

    fn compare(&mut self, pairs: &[(&RunRow, &RunRow)], notices: &Notices) {
        let differ = |(one, other): &(&RunRow, &RunRow)| {
            let (how, one, other) = (difference(one, other)?, one.member, other.member);
            Some(format!("the policies of members {one} and {other} differ: {how}"))
        };
        stand(notices, Concern::MembersDiffer, pairs.iter().find_map(differ));
        let twins = pairs.iter().find(|(one, other)| one.member == other.member).map(|(one, other)| {
            format!(
                "two gateways, {} and {}, are both member {}; give each an MME Code of its own (mme.code)",
                one.profile.name, other.profile.name, one.member
            )
        });
        if std::mem::replace(&mut self.has_twins, twins.is_some()) || self.has_twins {
            stand(notices, Concern::SharedMmeCode, twins);
        }
    }
}
