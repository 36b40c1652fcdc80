//! `pwsgw forget` for a member of the pool.

use std::collections::BTreeSet;

use pwsgw_core::pool::MemberId;
use pwsgw_proto::text::escape;

use super::protocol::{Reply, Retired};
use super::session::{Outcome, Session, refused};
use crate::pool::reach::in_words;
use crate::pool::state::{Member, MemberState, Pool};

/// The members that the operator may mean: by their id, their MME Code or their `mme.name`.
pub(super) fn named(pool: &Pool, text: &str) -> BTreeSet<MemberId> {
    let (view, id, code) = (pool.view(), text.parse::<MemberId>().ok(), text.parse::<u8>().ok());
    let is_it = |it: &&Member| match id {
        Some(id) => it.id == id,
        None => Some(it.id.code) == code || !text.is_empty() && it.name == text,
    };
    view.members.iter().filter(is_it).map(|it| it.id).collect()
}

pub(super) async fn retire(session: &Session, pool: &Pool, id: MemberId) -> Outcome {
    let (gateway, user_id, view) = (&session.gateway, session.user_id, pool.view().clone());
    let others = || view.members.iter().filter(|it| !it.is_this);
    let heard = || refused(format!("member {id} is heard, so it is not gone; shut it down first"));
    // Two gateways may have had one id, and only one of them be gone.
    let Some(gone) = others().find(|it| it.id == id && !it.state.is_heard()) else {
        let advice = "shut it down, and run this on another member";
        return Err(match id == pool.this.member {
            true => refused(format!("member {id} is this very gateway; {advice}")),
            false => heard(),
        });
    };
    if !view.is_database_up() {
        return Err(refused(format!(
            "the pool's database is unheard, so member {id} may well be running. Resending waits for \
             the database in any case, so bring that back first"
        )));
    }
    // It has restarted, and is shipping what its last run has left.
    if others().any(|it| it.id == id && it.state == MemberState::Behind) {
        return Err(heard());
    }
    if !gateway.mme.change(move |mme, now| (mme.retire(now, id, user_id), None)).await? {
        return Err(heard());
    }
    let still_unheard = others().filter(|it| it.id != id && !it.state.is_heard()).map(|it| it.id);
    Ok(Reply::Retired(Retired {
        member: id.to_string(),
        name: escape(gone.name.as_bytes()),
        unheard_for: gone.heard.map(|at| gateway.shared.clock.now().since(at).as_secs()),
        backlog_entries: gone.backlog_entries,
        still_unheard: in_words(still_unheard),
    }))
}
