//! Opens the store, and brings the MME back from it. A full, failing or locked store is no reason to
//! keep warnings waiting, so the daemon then begins without it, and merges it in when it can.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pwsgw_core::fact::Fact;
use pwsgw_core::pool::{MemberId, RunId};
use pwsgw_core::{Concern, Mme, Moment, Stored};
use pwsgw_store::outbox::ThisRun;
use pwsgw_store::{Database, Limits, Opened, Report, Writer};

use crate::clock::{Clock, Resumed, WallWatch};
use crate::config::{Config, in_state_directory};
use crate::notices::Notices;
use crate::{Error, settings};

/// How long a start waits for another process to let go of the database.
const LOCK_WAIT: Duration = Duration::from_secs(3);
/// A member tells the pool of all its eNBs at least this often, for those that join it.
const RESTATED_WITHIN: Duration = Duration::from_secs(24 * 3600);

pub struct Storage {
    pub writer: Writer,
    pub clock: Clock,
    pub wall: Arc<WallWatch>,
    pub mme: Mme,
    /// Its run in a pool.
    pub run: Option<ThisRun>,
}

pub fn limits(config: &Config) -> Limits {
    let mut limits = Limits::new(config.store.retention, config.store.max_bytes);
    limits.max_outbox_bytes = config.pool.max_backlog_bytes as u64;
    limits
}

pub fn open(
    config: &Config,
    notices: &Notices,
    report: impl Fn(Report) + Send + 'static,
) -> Result<Storage, Error> {
    let path = in_state_directory(&config.store.path);
    let (database, mut stored, mut resumed) = match open_patiently(&path) {
        Ok((database, opened)) => {
            let (stored, resumed) = examine(opened, notices);
            (Ok(database), Some(stored), resumed)
        }
        Err(error) if error.is_disk_fault() => (Err(error), None, Clock::without_store()),
        Err(error) => return Err(Error::Store(error)),
    };
    let is_moved = config.pool.database.is_some() && resumed.clock.is_young();
    if let Some(stored) = stored.as_mut().filter(|_| is_moved) {
        let clock = Clock::without_store().clock;
        let ahead = clock.ahead_of(resumed.clock);
        stored.shift(ahead, clock.now());
        resumed = Resumed { clock, belief: resumed.belief.shifted(ahead), is_time_known: false };
    }
    let Resumed { clock, belief, is_time_known } = resumed;
    // A run outside the pool leaves no note of a reboot before it.
    let has_left = |fact: &Fact| matches!(fact, Fact::Marks(marks) if !marks.is_member);
    let is_continuous = is_time_known && !stored.iter().flat_map(|it| &it.facts).any(has_left);
    let mut mme = match stored {
        Some(stored) => Mme::resume(settings::for_core(config), clock.now(), stored),
        None => Mme::without_store(settings::for_core(config), clock.now()),
    };
    settings::apply(config, &mut mme, clock.now());
    mme.set_wall_clock(Moment(0), belief.origin);

    let run = config.pool.database.as_ref().map(|_| ThisRun {
        run: RunId(RandomState::new().hash_one(()) >> 11),
        member: MemberId { group: config.mme.group_id, code: config.mme.code },
        started: clock.now(),
        is_continuous,
    });
    let restated_every = (config.pool.retention / 2).min(RESTATED_WITHIN);
    mme.set_pool(clock.now(), run.map(|it| it.run), restated_every);

    let wall = Arc::new(WallWatch::new(clock, belief));
    let watch = wall.clone();
    let stamp = move || watch.stamp();
    let writer = match database {
        Ok(database) => Writer::spawn(database, limits(config), stamp, report)?,
        Err(error) => Writer::spawn_unopened(&path, &error, limits(config), stamp, report)?,
    };
    run.into_iter().for_each(|run| writer.set_run(run));
    // The facts and the stamp must come onto the new clock in one transaction.
    if is_moved {
        mme.save_again(clock.now());
        writer.merge(0, std::iter::from_fn(|| mme.poll_change()));
    }
    Ok(Storage { writer, clock, wall, mme, run })
}

fn open_patiently(path: &Path) -> Result<(Database, Opened), pwsgw_store::Error> {
    let (began, mut has_told) = (Instant::now(), false);
    loop {
        match Database::resume(path) {
            Err(error) if error.is_held() && began.elapsed() < LOCK_WAIT => {
                if !std::mem::replace(&mut has_told, true) {
                    tracing::info!("waiting for another process to let go of {}", path.display());
                }
                std::thread::sleep(Duration::from_millis(50));
            }
            opened => return opened,
        }
    }
}

/// What the last run left, with the reason to doubt it if there is one, and its clock.
pub fn examine(opened: Opened, notices: &Notices) -> (Stored, Resumed) {
    let Opened { mut stored, stamp, is_sealed, set_aside, .. } = opened;
    let resumed = Clock::resume(stamp.as_deref(), stored.last_alive());
    let doubt = if let Some(done) = set_aside {
        notices.post(Concern::StoreSetAside.notice(done));
        Some("some records of earlier runs cannot be read")
    } else if stamp.is_some() && !is_sealed {
        Some("the last run ended in a crash or with a store fault")
    } else if !resumed.is_time_known {
        Some("the host has rebooted, and only the wall clock tells for how long it was down")
    } else {
        None
    };
    stored.doubt = doubt.map(str::to_owned);
    doubt.into_iter().for_each(|doubt| tracing::warn!("{doubt}"));
    (stored, resumed)
}
