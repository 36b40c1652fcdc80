//! `member_runs` and `saved_entries`: how far the other members of a pool have been taken in.

use pwsgw_core::fact::Fact;
use pwsgw_core::pool::{MemberRun, RunId, RunState, Source};
use rusqlite::{Connection, Result, Row, params};

use crate::damage::Sieve;
use crate::sql::{micros, moment, number, position, put};
use crate::text::{one, unreadable};

pub(crate) fn put_run(connection: &Connection, it: &MemberRun) -> Result<()> {
    let row = params![
        it.run.0 as i64,
        it.member.to_string(),
        it.state.name(),
        micros(it.heard),
        micros(it.complete_until),
        it.taken as i64,
        it.decisions as i64,
        it.position.0 as i64,
        it.followed_up_to as i64,
    ];
    put(connection, "member_runs", row)
}

fn run(row: &Row) -> Result<Fact> {
    let state = RunState::from_name(&row.get::<_, String>("state")?);
    Ok(Fact::Member(MemberRun {
        run: RunId(number(row, "run")?),
        member: one(row, "member")?,
        state: state.ok_or_else(|| unreadable("state"))?,
        heard: moment(row, "heard_us")?,
        complete_until: moment(row, "complete_until_us")?,
        taken: number(row, "taken")?,
        decisions: number(row, "decisions")?,
        position: position(row, "position")?,
        followed_up_to: number(row, "followed_up_to")?,
    }))
}

pub(crate) fn load(sieve: &Sieve<'_>) -> Result<Vec<Fact>> {
    let saved = |row: &Row| Ok(Fact::Saved(RunId(number(row, "run")?), number(row, "entry")?));
    let mut facts = sieve.rows("member_runs", "SELECT * FROM member_runs", [], run)?;
    facts.extend(sieve.rows("saved_entries", "SELECT * FROM saved_entries", [], saved)?);
    Ok(facts)
}

/// The columns `member`, `run` and `is_of_other_group`.
pub(crate) fn source(row: &Row) -> Result<Source> {
    let (member, run) = (one(row, "member")?, RunId(number(row, "run")?));
    Ok(Source { member, run, is_of_other_group: row.get("is_of_other_group")? })
}
