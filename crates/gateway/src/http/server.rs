//! How the routes reach the gateway: the MME in short turns, and the store on other threads.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pwsgw_core::view::{EnbView, Scan};
use pwsgw_core::{Mme, Moment};
use pwsgw_sctp::Stack;
use pwsgw_store::{Health, Reader};
use tokio::sync::{Mutex, Semaphore, mpsc, oneshot};

use super::problem::{Answer, Problem};
use super::totals::Cached;
use crate::clock::unix_micros;
use crate::config::Config;
use crate::engine::Question;
use crate::shared::Shared;

/// While a warning goes out, a scan rests for this long after each of its turns.
const REST: Duration = Duration::from_millis(15);
const MME_PATIENCE: Duration = Duration::from_secs(10);
const STORE_PATIENCE: Duration = Duration::from_millis(250);
/// How many answers at once may hold a whole request and a reader of their own.
const TRACES: usize = 4;

pub struct Server {
    pub(super) shared: Arc<Shared>,
    pub(super) name: String,
    pub(super) stack: Stack,
    pub(super) started_unix_ms: i64,
    pub(super) max_connections: usize,
    pub(super) totals: Arc<Mutex<Option<Cached>>>,
    traces: Arc<Semaphore>,
    questions: mpsc::Sender<Question>,
    /// One turn of one scan at a time, however many readers there are.
    turn: Semaphore,
}

pub(super) type Api = Arc<Server>;

impl Server {
    pub fn new(shared: Arc<Shared>, config: &Config, questions: mpsc::Sender<Question>) -> Self {
        Self {
            shared,
            name: config.mme.name.clone(),
            stack: config.sctp.stack,
            started_unix_ms: unix_micros() / 1000,
            max_connections: config.http.max_connections,
            totals: Arc::default(),
            traces: Arc::new(Semaphore::new(TRACES)),
            questions,
            turn: Semaphore::new(1),
        }
    }

    pub(super) async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Mme, Moment) -> T + Send + 'static,
    ) -> Answer<T> {
        let (answer, answered) = oneshot::channel();
        let asked = async {
            self.questions
                .send(Box::new(move |mme, now| _ = answer.send(question(mme, now))))
                .await
                .ok()?;
            answered.await.ok()
        };
        let answer = tokio::time::timeout(MME_PATIENCE, asked).await;
        answer
            .ok()
            .flatten()
            .ok_or_else(|| Problem::unavailable("the gateway is stopping, or is stuck"))
    }

    /// Asks one of many questions, and gives way to warnings and to other readers.
    pub(super) async fn take_turn<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Mme, Moment) -> T + Send + 'static,
    ) -> Answer<T> {
        let _turn = self.turn.acquire().await;
        let (answer, is_busy) = self.ask(|mme, now| (question(mme, now), mme.is_busy(now))).await?;
        if is_busy {
            tokio::time::sleep(REST).await;
        }
        Ok(answer)
    }

    /// Shows `visit` the next few eNBs, on the MME's thread. Also returns where to go on, unless
    /// there were none.
    pub(super) async fn step<S: Send + 'static>(
        &self,
        mut state: S,
        mut scan: Scan,
        visit: fn(&mut S, EnbView<'_>),
    ) -> Answer<(S, Option<Scan>)> {
        self.take_turn(move |mme, now| {
            let has_more = mme.scan(now, &mut scan, |enb| visit(&mut state, enb));
            (state, has_more.then_some(scan))
        })
        .await
    }

    /// Shows `visit` every eNB.
    pub(super) async fn scan<S: Send + 'static>(
        &self,
        mut state: S,
        visit: fn(&mut S, EnbView<'_>),
    ) -> Answer<S> {
        let mut next = Some(Scan::default());
        while let Some(scan) = next {
            (state, next) = self.step(state, scan, visit).await?;
        }
        Ok(state)
    }

    /// Waits a moment for what is on its way to the store, such as a warning that has just left memory.
    pub(super) async fn let_store_catch_up(&self) {
        let began = Instant::now();
        while began.elapsed() < STORE_PATIENCE
            && matches!(self.shared.writer.health(), Health { fault: None, queued_bytes: 1.., .. })
        {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    }

    /// Reads the store once.
    pub(super) async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Reader) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let writer = self.shared.writer.clone();
        blocking(move || read(&writer.reader().map_err(Problem::unavailable)?)).await
    }

    /// Waits for one of the few places from which the trace is read.
    pub(super) async fn trace_reader(&self) -> Answer<TraceReader> {
        let place = self.traces.clone().acquire_owned().await.map_err(Problem::unavailable)?;
        let writer = self.shared.writer.clone();
        let reader = blocking(move || writer.reader().map_err(Problem::unavailable)).await?;
        Ok(TraceReader(Arc::new((std::sync::Mutex::new(reader), place))))
    }
}

/// Between two reads it holds no snapshot, so a slow client blocks no checkpoint.
pub(super) struct TraceReader(Arc<(std::sync::Mutex<Reader>, tokio::sync::OwnedSemaphorePermit)>);

impl TraceReader {
    pub async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Reader) -> Result<T, pwsgw_store::Error> + Send + 'static,
    ) -> Answer<T> {
        let own = self.0.clone();
        blocking(move || Ok(read(&*own.0.lock().map_err(Problem::unavailable)?)?)).await
    }
}

async fn blocking<T: Send + 'static>(
    task: impl FnOnce() -> Answer<T> + Send + 'static,
) -> Answer<T> {
    tokio::task::spawn_blocking(task).await.map_err(Problem::unavailable)?
}
