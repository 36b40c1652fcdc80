//! The read-only HTTP server. It runs at a low priority, and holds only a small part of a list.

mod answer;
mod cells;
mod census;
mod connections;
mod content;
mod enbs;
mod filters;
mod map;
mod monitoring;
mod openapi;
mod out;
mod outcomes;
mod paging;
mod parameters;
mod path;
mod pool;
mod pool_metrics;
mod problem;
mod progress;
mod record;
mod report;
mod request;
mod route;
mod server;
mod severity;
mod sites;
mod standing;
mod status;
mod text;
mod timeline;
mod totals;
mod trace;
mod traced_sites;
mod unstopped;
mod warning;
mod warnings;
mod window;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::error_handling::HandleErrorLayer;
use axum::http::{HeaderValue, header};
use axum::response::Response;
use tower::ServiceBuilder;

use connections::Connections;
use problem::Problem;
use route::Route;
pub use server::Server;

/// An answer must begin within this time.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// All that is served beside the page, and all that the OpenAPI document describes.
fn routes() -> Vec<Route> {
    vec![
        status::route(),
        enbs::route(),
        cells::route(),
        warnings::route(),
        record::route(),
        progress::route(),
        report::route(),
        map::route(),
        trace::route(),
        openapi::route(routes),
        monitoring::healthz(),
        monitoring::readyz(),
        monitoring::metrics(),
    ]
}

pub async fn serve(server: Server, listener: std::net::TcpListener) {
    crate::threads::lower_priority();
    let connections = Connections::new(server.shared.clone(), server.max_connections);
    let marking = axum::middleware::from_fn_with_state(server.shared.clone(), pool::mark);
    let too_late =
        async |_| Problem::unavailable("the answer has not begun within 60 s; ask again");
    let routes = (routes().into_iter())
        .fold(Router::new(), |router, route| router.route(route.path, route.handler))
        .with_state(Arc::new(server))
        .layer(ServiceBuilder::new().layer(HandleErrorLayer::new(too_late)).timeout(LONGEST_WAIT))
        .layer(axum::middleware::map_response(as_data))
        .layer(marking)
        .merge(crate::page::routes())
        .fallback(async || Problem::not_found("there is no such path"));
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
