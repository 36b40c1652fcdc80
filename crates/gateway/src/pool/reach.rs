//! Which members have an association with an eNB, and which should have one.

use std::collections::BTreeSet;

use pwsgw_core::pool::MemberId;
use pwsgw_core::view::{Census, EnbView};

use super::state::Pool;

/// This member, and the others that are heard.
pub struct Reach {
    this: MemberId,
    heard: BTreeSet<MemberId>,
}

impl Reach {
    pub fn of(pool: &Pool) -> Self {
        let this = pool.this.member;
        Self { this, heard: pool.view().heard().chain([this]).collect() }
    }

    fn all(&self, is_here: bool, others: impl Iterator<Item = MemberId>) -> BTreeSet<MemberId> {
        others.chain(is_here.then_some(self.this)).collect()
    }

    pub fn members(&self, enb: EnbView<'_>) -> BTreeSet<MemberId> {
        self.all(enb.is_connected_here(), enb.members())
    }

    /// Those that lack an eNB which these `members` have, though they are in a group with one of them.
    pub fn lacking(&self, members: &BTreeSet<MemberId>) -> impl Iterator<Item = MemberId> {
        let is_in_group = |it: &MemberId| members.iter().any(|own| own.group == it.group);
        self.heard.iter().copied().filter(|it| !members.contains(it)).filter(is_in_group)
    }

    /// How many eNBs this member has, or the other one with an id.
    pub fn enbs_of(census: &Census, other: Option<MemberId>) -> u32 {
        let has_them = |(is_here, others, _): &(bool, &[MemberId], u32)| {
            other.map_or(*is_here, |member| others.contains(&member))
        };
        census.reach().filter(has_them).map(|(.., count)| count).sum()
    }

    /// How many eNBs some members of a group have, and others lack.
    pub fn partly_connected(&self, census: &Census) -> u32 {
        let is_partly = |(is_here, others, _): &(bool, &[MemberId], u32)| {
            self.lacking(&self.all(*is_here, others.iter().copied())).next().is_some()
        };
        census.reach().filter(is_partly).map(|(.., count)| count).sum()
    }
}

/// As in "member 1/2" and "members 1/2, 1/3". `None` if there are none.
pub fn in_words(members: impl IntoIterator<Item = MemberId>) -> Option<String> {
    let members = Vec::from_iter(BTreeSet::from_iter(members).iter().map(MemberId::to_string));
    let noun = if members.len() == 1 { "member" } else { "members" };
    (!members.is_empty()).then(|| format!("{noun} {}", members.join(", ")))
}
