//! Accepts HTTP connections, and bounds how many there are and how long each may hold its place.
//! Some places are kept from the lists, so that the probes and the metrics always get one.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::Body;
use axum::response::{IntoResponse, Response};
use http_body_util::BodyExt;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use pwsgw_core::Concern;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, Id, JoinSet};
use tokio_io_timeout::TimeoutStream;
use tower::ServiceExt;

use super::problem::Problem;
use crate::descriptors;
use crate::shared::Shared;

/// For a request's head to come, also between two requests, and for a client to take more.
const PATIENCE: Duration = Duration::from_secs(10);
/// A request's head may be this long, and so much of an answer waits in memory.
const BUFFER: usize = 64 << 10;
/// A connection has this long to begin a request before it may have to give way.
const GRACE: Duration = Duration::from_millis(50);

struct Connection {
    task: AbortHandle,
    /// `None` while a request is being answered.
    idle_since: Option<Instant>,
}

pub(super) struct Connections {
    shared: Arc<Shared>,
    most: usize,
    open: Mutex<BTreeMap<Id, Connection>>,
}

/// Marks a connection as busy until its answer's body has gone.
struct Answering(Arc<Connections>, Id);

impl Drop for Answering {
    fn drop(&mut self) {
        self.0.set_idle_since(self.1, Some(Instant::now()));
    }
}

impl Connections {
    pub fn new(shared: Arc<Shared>, most: usize) -> Arc<Self> {
        Arc::new(Self { shared, most, open: Mutex::default() })
    }

    fn open(&self) -> MutexGuard<'_, BTreeMap<Id, Connection>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn set_idle_since(&self, id: Id, since: Option<Instant>) {
        self.open().entry(id).and_modify(|it| it.idle_since = since);
    }

    pub async fn serve(self: Arc<Self>, listener: TcpListener, routes: Router) {
        let mut tasks = JoinSet::new();
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                self.close_idlest();
                tokio::time::sleep(GRACE).await;
                continue;
            };
            loop {
                while let Some(ended) = tasks.try_join_next_with_id() {
                    self.open().remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
                }
                if tasks.len() < descriptors::for_http(self.most) {
                    break;
                }
                match self.close_idlest() {
                    true => tokio::task::yield_now().await,
                    false => tokio::time::sleep(GRACE / 10).await,
                }
            }
            let task = tasks.spawn(self.clone().converse(stream, routes.clone()));
            self.open().insert(task.id(), Connection { task, idle_since: Some(Instant::now()) });
        }
    }

    /// Says whether a connection is about to end.
    fn close_idlest(&self) -> bool {
        let open = self.open();
        let idle = open.values().filter(|it| it.idle_since.is_some_and(|it| it.elapsed() > GRACE));
        idle.min_by_key(|it| it.idle_since).map(|it| it.task.abort()).is_some()
    }

    async fn converse(self: Arc<Self>, stream: TcpStream, routes: Router) {
        let _ = stream.set_nodelay(true);
        // With megabytes in the kernel's buffer, a slow client would seem to take nothing.
        let _ = rustix::net::sockopt::set_socket_send_buffer_size(&stream, BUFFER);
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(PATIENCE));
        let id = tokio::task::id();
        let answer = move |request| self.clone().answer(id, routes.clone(), request);
        // A client that is slow, or gone, is no news.
        let _ = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(PATIENCE)
            .half_close(true)
            .max_buf_size(BUFFER)
            .serve_connection(TokioIo::new(Box::pin(stream)), hyper::service::service_fn(answer))
            .await;
    }

    async fn answer(
        self: Arc<Self>,
        id: Id,
        routes: Router,
        request: Request<Incoming>,
    ) -> Result<Response, Infallible> {
        let most = descriptors::for_http(self.most);
        let places = match request.uri().path() {
            "/healthz" | "/readyz" => most,
            "/metrics" | "/api/v1/status" => most - 1,
            _ => most * 3 / 4,
        };
        let busy = self.open().values().filter(|it| it.idle_since.is_none()).count();
        if busy >= places.max(1) {
            let text = format!("{busy} requests are being answered already (http.max_connections)");
            self.shared.notices.post(Concern::HttpOverloaded.notice(text.clone()));
            return Ok(Problem::unavailable(text).into_response());
        }
        self.set_idle_since(id, None);
        let answering = Answering(self, id);
        let response = routes.oneshot(request).await?;
        Ok(response.map(|body| {
            Body::new(body.map_err(move |error| {
                let _kept_with_the_body = &answering;
                error
            }))
        }))
    }
}
