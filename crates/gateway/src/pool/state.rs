//! What the pool's thread shares with the others.

use std::sync::{Mutex, MutexGuard, PoisonError};

use pwsgw_core::Moment;
use pwsgw_core::pool::MemberId;
use pwsgw_pool::Profile;
use pwsgw_store::outbox::{Backlog, ThisRun};
use tokio::sync::Notify;

pub struct Pool {
    pub this: ThisRun,
    /// The outbox has more, or the MME waits for news.
    pub wake: Notify,
    pub profile: Mutex<Profile>,
    view: Mutex<View>,
}

/// How the pool stands, as this member last found.
#[derive(Clone, Default)]
pub struct View {
    /// The server that it is connected to.
    pub host: Option<String>,
    /// Why it is connected to none.
    pub error: Option<String>,
    /// Something has been read from it within the time in which a member counts as heard.
    pub is_database_heard: bool,
    /// When it last had read all that the database had.
    pub read_at: Option<Moment>,
    /// How far its times may be out, on the database's clock, in microseconds.
    pub uncertainty: Option<u64>,
    pub backlog: Backlog,
    /// This one too. They are sorted, and two may have one id.
    pub members: Vec<Member>,
    /// Why what this member shows may lack something of the others', if it may.
    pub partial: Option<String>,
    /// How many eNBs wait to be resent what is wanted, until it is sure of that.
    pub waiting_resends: usize,
}

#[derive(Clone, PartialEq)]
pub struct Member {
    pub id: MemberId,
    /// Both are empty until the database has been read in this run.
    pub name: String,
    pub release: String,
    pub is_this: bool,
    pub state: MemberState,
    /// When it last wrote to the database.
    pub heard: Option<Moment>,
    pub backlog_entries: u64,
    pub backlog_bytes: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum MemberState {
    Heard,
    /// It writes to the database, and has older requests still to ship.
    Behind,
    Unheard,
    /// It is unheard, and shut down in order when it was last heard.
    Stopped,
}

impl View {
    /// Whether it is connected, and the database has answered of late.
    pub fn is_database_up(&self) -> bool {
        self.host.is_some() && self.error.is_none() && self.is_database_heard
    }

    /// The other members that are heard.
    pub fn heard(&self) -> impl Iterator<Item = MemberId> {
        self.members.iter().filter(|it| !it.is_this && it.state.is_heard()).map(|it| it.id)
    }
}

impl MemberState {
    pub const ALL: [Self; 4] = [Self::Heard, Self::Behind, Self::Unheard, Self::Stopped];

    pub fn name(self) -> &'static str {
        match self {
            Self::Heard => "heard",
            Self::Behind => "behind",
            Self::Unheard => "unheard",
            Self::Stopped => "stopped",
        }
    }

    pub fn is_heard(self) -> bool {
        matches!(self, Self::Heard | Self::Behind)
    }
}

impl Pool {
    pub fn new(this: ThisRun, profile: Profile) -> Self {
        let partial = Some("the pool's database has not been read yet".to_owned());
        let (wake, view) = (Notify::new(), View { partial, ..View::default() });
        Self { this, wake, profile: profile.into(), view: view.into() }
    }

    pub fn view(&self) -> MutexGuard<'_, View> {
        self.view.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn profile(&self) -> MutexGuard<'_, Profile> {
        self.profile.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
