//! The read-only HTTP server. It runs at a low priority, and looks at the MME in short turns.

mod cells;
mod census;
mod enbs;
mod json;
mod monitoring;
mod parameters;
mod records;
mod request;
mod stream;
mod trace;
mod warnings;

use std::sync::Arc;
use std::time::Duration;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use pwsgw_core::view::{EnbView, Scan};
use pwsgw_core::{Mme, Moment};
use pwsgw_store::Reader;
use tokio::sync::{Mutex, Semaphore, mpsc, oneshot};

use crate::clock::unix_micros;
use crate::config::Config;
use crate::engine::Question;
use crate::shared::Shared;

/// While a warning goes out, a scan rests for this long after each of its turns.
const REST: Duration = Duration::from_millis(15);
const MME_PATIENCE: Duration = Duration::from_secs(10);
const NICENESS: i32 = 10;

pub struct Server {
    shared: Arc<Shared>,
    name: String,
    stack: String,
    started_unix_ms: i64,
    first_request: u64,
    questions: mpsc::Sender<Question>,
    /// One turn of one scan at a time, however many readers there are.
    turn: Semaphore,
    census: Mutex<Option<census::Cached>>,
}

type Api = axum::extract::State<Arc<Server>>;

/// An answer other than 200.
struct Problem(StatusCode, String);

type Answer<T = Json<serde_json::Value>> = Result<T, Problem>;

impl Problem {
    fn bad_request(text: String) -> Self {
        Self(StatusCode::BAD_REQUEST, text)
    }

    fn not_found(text: String) -> Self {
        Self(StatusCode::NOT_FOUND, text)
    }

    fn unavailable(text: impl ToString) -> Self {
        Self(StatusCode::SERVICE_UNAVAILABLE, text.to_string())
    }
}

impl From<pwsgw_store::Error> for Problem {
    fn from(error: pwsgw_store::Error) -> Self {
        Self::unavailable(format!("the store cannot be read: {error}"))
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        (self.0, Json(serde_json::json!({ "error": self.1 }))).into_response()
    }
}

impl Server {
    pub fn new(
        shared: Arc<Shared>,
        config: &Config,
        first_request: u64,
        questions: mpsc::Sender<Question>,
    ) -> Self {
        Self {
            shared,
            name: config.mme.name.clone(),
            stack: config.sctp.stack.to_string(),
            started_unix_ms: unix_micros() / 1000,
            first_request,
            questions,
            turn: Semaphore::new(1),
            census: Mutex::new(None),
        }
    }

    pub async fn serve(self, listener: std::net::TcpListener) {
        // On Linux this is the thread's own priority, which the threads that it starts inherit.
        let _ = rustix::process::setpriority_process(Some(rustix::thread::gettid()), NICENESS);
        let routes = Router::new()
            .route("/healthz", get(monitoring::healthz))
            .route("/readyz", get(monitoring::readyz))
            .route("/metrics", get(monitoring::metrics))
            .route("/api/v1/status", get(monitoring::status))
            .route("/api/v1/enbs", get(enbs::list))
            .route("/api/v1/cells", get(cells::list))
            .route("/api/v1/warnings", get(warnings::list))
            .route("/api/v1/warnings/{id}/{serial}", get(trace::of_warning))
            .route("/api/v1/warnings/{id}/{serial}/progress", get(warnings::progress))
            .route("/api/v1/requests", get(trace::requests))
            .with_state(Arc::new(self))
            .layer(axum::middleware::map_response(as_data))
            .merge(crate::page::routes())
            .fallback(async || Problem::not_found("there is no such path".to_owned()));
        let served = async {
            listener.set_nonblocking(true)?;
            axum::serve(tokio::net::TcpListener::from_std(listener)?, routes).await
        };
        if let Err(error) = served.await {
            tracing::error!("the HTTP server has failed: {error}");
        }
    }

    async fn ask<T: Send + 'static>(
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

    /// Shows `visit` every eNB, on the MME's thread.
    async fn scan<S: Send + 'static>(
        &self,
        mut state: S,
        visit: fn(&mut S, EnbView<'_>),
    ) -> Answer<S> {
        let mut scan = Scan::default();
        loop {
            let _turn = self.turn.acquire().await;
            let (has_more, is_busy);
            (state, scan, has_more, is_busy) = self
                .ask(move |mme, now| {
                    let has_more = mme.scan(now, &mut scan, |enb| visit(&mut state, enb));
                    (state, scan, has_more, mme.is_busy(now))
                })
                .await?;
            if !has_more {
                return Ok(state);
            }
            if is_busy {
                tokio::time::sleep(REST).await;
            }
        }
    }

    /// Reads the store, on another thread.
    async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Reader) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let shared = self.shared.clone();
        let task = tokio::task::spawn_blocking(move || {
            read(&shared.storage.reader().map_err(Problem::unavailable)?)
        });
        task.await.map_err(Problem::unavailable)?
    }
}

/// Keeps a browser from taking peers' text for a page, and from showing an old answer.
async fn as_data(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}
