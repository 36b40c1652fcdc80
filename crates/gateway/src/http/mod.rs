//! The read-only HTTP server. It runs at a low priority, and holds only a small part of any answer.

mod answer;
mod cells;
mod census;
mod connections;
mod enbs;
mod json;
mod monitoring;
mod outcomes;
mod parameters;
mod progress;
mod record;
mod request;
mod server;
mod totals;
mod trace;
mod warnings;
mod window;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::error_handling::HandleErrorLayer;
use axum::http::{HeaderValue, header};
use axum::response::Response;
use axum::routing::get;
use tower::ServiceBuilder;

use answer::Problem;
use connections::Connections;
pub use server::Server;

const NICENESS: i32 = 10;
/// An answer must begin within this time.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

pub async fn serve(server: Server, listener: std::net::TcpListener) {
    // On Linux this is the thread's own priority, which the threads that it starts inherit.
    let _ = rustix::process::setpriority_process(Some(rustix::thread::gettid()), NICENESS);
    let connections = Connections::new(server.shared.clone(), server.max_connections);
    let too_late =
        async |_| Problem::unavailable("the answer has not begun within 60 s; ask again");
    let routes = Router::new()
        .route("/healthz", get(monitoring::healthz))
        .route("/readyz", get(monitoring::readyz))
        .route("/metrics", get(monitoring::metrics))
        .route("/api/v1/status", get(monitoring::status))
        .route("/api/v1/enbs", get(enbs::list))
        .route("/api/v1/cells", get(cells::list))
        .route("/api/v1/warnings", get(warnings::list))
        .route("/api/v1/warnings/{id}/{serial}", get(record::of_warning))
        .route("/api/v1/warnings/{id}/{serial}/progress", get(progress::of_warning))
        .route("/api/v1/requests", get(trace::requests))
        .with_state(Arc::new(server))
        .layer(ServiceBuilder::new().layer(HandleErrorLayer::new(too_late)).timeout(LONGEST_WAIT))
        .layer(axum::middleware::map_response(as_data))
        .merge(crate::page::routes())
        .fallback(async || Problem::not_found("there is no such path".to_owned()));
    let listener =
        listener.set_nonblocking(true).and_then(|()| tokio::net::TcpListener::from_std(listener));
    match listener {
        Ok(listener) => connections.serve(listener, routes).await,
        Err(error) => tracing::error!("the HTTP server has failed: {error}"),
    }
}

/// Keeps a browser from taking peers' text for a page, and from showing an old answer.
async fn as_data(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}
