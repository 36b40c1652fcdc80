//! What the operator is told: each notice is a log line and a count, and some are alarms.

use pwsgw_proto::Header;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub concern: Concern,
    /// One line, with whatever a peer wrote escaped.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Info,
    Warning,
    /// Somebody should act.
    Alarm,
}

macro_rules! concerns {
    ($($concern:ident = $name:literal, $severity:ident;)*) => {
        /// The kind of a notice.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Concern {
            $($concern,)*
        }

        impl Concern {
            pub const ALL: &[Self] = &[$(Self::$concern,)*];

            /// Its label in logs and metrics.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$concern => $name,)*
                }
            }

            pub fn severity(self) -> Severity {
                match self {
                    $(Self::$concern => Severity::$severity,)*
                }
            }
        }
    };
}

concerns! {
    CbcUp = "cbc_up", Info;
    CbcDown = "cbc_down", Warning;
    EnbUp = "enb_up", Info;
    EnbDown = "enb_down", Warning;
    EnbUpdated = "enb_updated", Info;
    EnbRemoved = "enb_removed", Info;
    EnbReplaced = "enb_replaced", Warning;
    EnbFlapping = "enb_flapping", Alarm;
    EnbLost = "enb_lost", Warning;
    EnbSilent = "enb_silent", Warning;
    EnbFailed = "enb_failed", Warning;
    CellsFailed = "cells_failed", Warning;
    CellsRestarted = "cells_restarted", Info;
    AssociationRefused = "association_refused", Warning;
    SetupRefused = "setup_refused", Warning;
    SetupTimedOut = "setup_timed_out", Warning;
    Reset = "reset", Info;
    StrayUe = "stray_ue", Alarm;
    Stalled = "stalled", Alarm;
    QueueFull = "queue_full", Alarm;
    Throttled = "throttled", Warning;
    Oversized = "oversized", Warning;
    BadMessage = "bad_message", Warning;
    Misordered = "misordered_ies", Warning;
    WrongPpid = "wrong_ppid", Warning;
    Unsolicited = "unsolicited", Warning;
    PeerError = "peer_error", Warning;
    RequestAccepted = "request_accepted", Info;
    RequestRefused = "request_refused", Warning;
    RequestCompleted = "request_completed", Info;
    PolicyRefusal = "policy_refusal", Alarm;
    RateLimited = "rate_limited", Alarm;
    LimitReached = "limit_reached", Alarm;
    StopReplayed = "stop_replayed", Info;
    StopAllMissed = "stop_all_missed", Alarm;
    WarningResent = "warning_resent", Info;
    ResendSuspended = "resend_suspended", Warning;
    IndicationsDropped = "indications_dropped", Alarm;
    SlowCommit = "slow_commit", Alarm;
    StoreFault = "store_fault", Alarm;
    StoreSetAside = "store_set_aside", Alarm;
    ReloadFailed = "reload_failed", Alarm;
    LowCoverage = "low_coverage", Alarm;
    WrongClock = "wrong_clock", Alarm;
    RefusalNotTraced = "refusal_not_traced", Warning;
    TracePruned = "trace_pruned", Warning;
    CheckpointBlocked = "checkpoint_blocked", Warning;
    HttpOverloaded = "http_overloaded", Warning;
    PathDown = "path_down", Warning;
    PathUp = "path_up", Info;
    CbcLastPath = "cbc_last_path", Alarm;
    SmallMtu = "small_mtu", Warning;
    OperatorStop = "operator_stop", Warning;
    AdminUnavailable = "admin_unavailable", Warning;
    Probed = "probed", Info;
    ProbeFailed = "probe_failed", Warning;
    InventoryRead = "inventory_read", Info;
    InventoryFault = "inventory_fault", Alarm;
    PoolUp = "pool_up", Info;
    PoolDown = "pool_down", Alarm;
    MemberUp = "member_up", Info;
    MemberUnheard = "member_unheard", Alarm;
    MemberRetired = "member_retired", Warning;
    MembersDiffer = "members_differ", Alarm;
    SharedMmeCode = "shared_mme_code", Alarm;
    Unordered = "unordered_requests", Alarm;
    ResendWaits = "resend_waits", Warning;
    PoolGap = "pool_gap", Alarm;
    DatabaseClock = "database_clock", Warning;
}

impl Concern {
    pub fn notice(self, text: String) -> Notice {
        Notice { concern: self, text }
    }
}

/// A received message and what became of it, for the metrics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seen {
    pub header: Option<Header>,
    pub handling: Handling,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Handling {
    Accepted,
    Refused,
    Dropped,
}

/// The first few of a list, for a log line.
pub(crate) fn listed(items: &[impl ToString]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<String> = items.iter().take(SHOWN).map(ToString::to_string).collect();
    match items.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
