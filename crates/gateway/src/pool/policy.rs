//! The CBCs' policies in a form that members can compare.

use std::collections::{BTreeMap, BTreeSet};

use pwsgw_pool::{Profile, RunRow};
use pwsgw_proto::text::escape;

use crate::config::{Cbc, Config, range_as_text, tais_as_text};

/// Every heartbeat carries the policies, so a longer value goes as its digest.
const LONGEST_VALUE: usize = 200;

/// What the gateway tells the other members of itself.
pub fn profile(config: &Config) -> Profile {
    let mut profile = Profile::default();
    (profile.name, profile.release) =
        (config.mme.name.clone(), env!("CARGO_PKG_VERSION").to_owned());
    profile.policies = config.cbcs.iter().map(|cbc| (cbc.name.clone(), policy(cbc))).collect();
    profile.retention = config.pool.retention;
    profile
}

/// Settings that allow the same have the same text, however they were written.
fn policy(cbc: &Cbc) -> BTreeMap<String, String> {
    let ids = Vec::from_iter(
        (0..=u16::MAX).filter(|id| cbc.message_ids.iter().any(|it| it.contains(id))),
    );
    let ids = ids
        .chunk_by(|one, next| one + 1 == *next)
        .map(|it| range_as_text(&(it[0]..=it[it.len() - 1])));
    let plmns = BTreeSet::from_iter(cbc.plmns.iter().map(ToString::to_string));
    let tais = Vec::from_iter(BTreeSet::from_iter(cbc.tais.iter().copied()));
    let settings = [
        ("message_ids", Vec::from_iter(ids).join(" ")),
        ("plmns", Vec::from_iter(plmns).join(" ")),
        ("tais", tais_as_text(&tais).join(" ")),
        ("allow_write", cbc.allow_write.to_string()),
        ("allow_stop_all", cbc.allow_stop_all.to_string()),
        ("allow_replace", cbc.allow_replace.to_string()),
        ("strict", cbc.strict.to_string()),
        ("warning_rate", cbc.warning_rate.to_string()),
        ("warning_burst", cbc.warning_burst.to_string()),
    ];
    settings.into_iter().map(|(key, value)| (key.to_owned(), shortened(value))).collect()
}

/// With FNV-1a, which is the same in every release.
fn shortened(value: String) -> String {
    if value.len() <= LONGEST_VALUE {
        return value;
    }
    let add = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("digest {:016x}", value.bytes().fold(0xcbf2_9ce4_8422_2325, add))
}

/// How two members' policies differ, if they do. Those of one MME group must also have the same CBCs. A
/// setting that only one of the two releases has is not compared.
pub fn difference(one: &RunRow, other: &RunRow) -> Option<String> {
    let (ours, theirs) = (&one.profile.policies, &other.profile.policies);
    let differs = |name: &String| {
        let cbc = escape(name.as_bytes());
        let (Some(ours), Some(theirs)) = (ours.get(name), theirs.get(name)) else {
            let owner = if ours.contains_key(name) { one.member } else { other.member };
            return (one.member.group == other.member.group)
                .then(|| format!("only {owner} has CBC {cbc}"));
        };
        let keys = ours.iter().filter(|(key, own)| theirs.get(*key).is_some_and(|it| it != *own));
        let keys = Vec::from_iter(keys.map(|(key, _)| format!("cbc.{}", escape(key.as_bytes()))));
        (!keys.is_empty()).then(|| format!("CBC {cbc} has another {}", keys.join(", ")))
    };
    let found = Vec::from_iter(
        BTreeSet::from_iter(ours.keys().chain(theirs.keys())).into_iter().filter_map(differs),
    );
    (!found.is_empty()).then(|| found[..found.len().min(4)].join("; "))
}
