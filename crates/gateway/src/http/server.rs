//! How the routes reach the gateway: the MME in short turns, and the store on other threads.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pwsgw_sctp::Stack;
use pwsgw_store::{Health, Reader};
use tokio::sync::{Mutex, Semaphore};

use super::problem::{Answer, Problem};
use super::totals::Cached;
use crate::clock::unix_micros;
use crate::config::Config;
use crate::handle::Handle;
use crate::shared::Shared;

const STORE_PATIENCE: Duration = Duration::from_millis(250);
/// How many answers at once may hold a whole request and a reader of their own.
const TRACES: usize = 4;
/// How many may hold all the rows of a report.
const REPORTS: usize = 2;

pub struct Server {
    pub(super) shared: Arc<Shared>,
    pub(super) name: String,
    pub(super) stack: Stack,
    pub(super) started_unix_ms: i64,
    pub(super) max_connections: usize,
    pub(super) totals: Arc<Mutex<Option<Cached>>>,
    traces: Arc<Semaphore>,
    pub(super) reports: Arc<Semaphore>,
    pub(super) mme: Handle,
}

pub(super) type Api = Arc<Server>;

impl Server {
    pub fn new(shared: Arc<Shared>, config: &Config, mme: Handle) -> Self {
        Self {
            shared,
            name: config.mme.name.clone(),
            stack: config.sctp.stack,
            started_unix_ms: unix_micros() / 1000,
            max_connections: config.http.max_connections,
            totals: Arc::default(),
            traces: Arc::new(Semaphore::new(TRACES)),
            reports: Arc::new(Semaphore::new(REPORTS)),
            mme,
        }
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
