//! The pool's thread. It keeps a connection to the database, and takes rounds through it until the
//! gateway stops. The MME never waits for it.

use std::cell::RefCell;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use pwsgw_pool::{Call, Connector, Database};
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::rounds::{Fault, LEAST_PAUSE, Rounds};
use super::state::Pool;
use super::watch::Watch;
use crate::handle::Handle;
use crate::shared::{SOON, Shared};

const LONGEST_RETRY: Duration = Duration::from_secs(2);
const WATCH_EVERY: Duration = Duration::from_millis(250);
/// At a shutdown, how long the last entries may take.
pub const LAST_ROUND: Duration = Duration::from_secs(2);

pub struct Member {
    pub shared: Arc<Shared>,
    pub pool: Arc<Pool>,
    /// Its changes wait for the network's events.
    pub mme: Handle,
    pub connector: Connector,
}

/// The MME's word at a shutdown.
pub struct LastRound {
    /// `None` if the store has not taken them all.
    pub decisions: Option<u64>,
    pub done: mpsc::Sender<()>,
}

impl Member {
    pub async fn run(self, last: oneshot::Receiver<LastRound>) {
        crate::threads::lower_priority();
        let Self { shared, pool, mme, mut connector } = self;
        let (rows, mut database) = (RefCell::new(Vec::new()), None);
        let mut rounds = Rounds::new(&shared, &pool, &mme, &rows);
        let watching = async {
            let mut watch = Watch::default();
            loop {
                if let Ok(standing) = mme.ask(|mme, _| mme.standing()).await {
                    let now = shared.clock.now();
                    watch.update(&pool, &standing, &rows.borrow(), now, &shared.notices);
                }
                sleep(WATCH_EVERY).await;
            }
        };
        let last = tokio::select! {
            last = last => last.ok(),
            () = serve((&shared, &pool), &mut rounds, &mut connector, &mut database) => None,
            () = watching => None,
        };
        let Some(LastRound { decisions, done }) = last else { return };
        if let Some((mut database, decisions)) = database.zip(decisions) {
            let _ = timeout(LAST_ROUND, rounds.finish(&mut database, decisions)).await;
        }
        let _ = done.send(());
    }
}

/// `database` outlives it, for the last round.
async fn serve(
    (shared, pool): (&Shared, &Pool),
    rounds: &mut Rounds<'_>,
    connector: &mut Connector,
    database: &mut Option<Database>,
) {
    while !shared.writer.is_open() {
        pool.view().error = Some("the pool waits for this gateway's store to open".to_owned());
        sleep(SOON).await;
    }
    let mut pause = SOON;
    loop {
        let began = Instant::now();
        let fault = match Database::open(connector, pool.this.run).await {
            Ok(mut opened) => {
                let fault = match rounds.resume(&mut opened).await {
                    Ok(()) => follow(pool, rounds, database.insert(opened)).await,
                    Err(fault) => fault,
                };
                *database = None;
                connector.avoid_last();
                fault
            }
            Err(error) => error.into(),
        };
        rounds.fail(&fault);
        let has_lasted = began.elapsed() > 2 * LONGEST_RETRY;
        pause = if has_lasted { SOON } else { LONGEST_RETRY.min(pause * 2) };
        sleep(pause).await;
    }
}

/// Takes rounds until one fails.
async fn follow(pool: &Pool, rounds: &mut Rounds<'_>, database: &mut Database) -> Fault {
    let mut is_asked = true;
    loop {
        let began = Instant::now();
        let mut until = match rounds.take(database, std::mem::take(&mut is_asked)).await {
            Ok(pause) => began + pause,
            Err(fault) => return fault,
        };
        loop {
            tokio::select! {
                biased;
                () = sleep_until(until) => break,
                call = database.called() => match call {
                    Ok(call) => is_asked |= call == Call::Answer,
                    Err(error) => return error.into(),
                },
                () = pool.wake.notified() => {}
            }
            until = until.min(began + LEAST_PAUSE);
        }
    }
}
