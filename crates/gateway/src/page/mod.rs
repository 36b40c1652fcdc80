//! The page for the person on duty. Its files are in the binary, and its data comes from the API.

use axum::Router;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::routing::get;

/// Only our own files run, nothing is fetched from elsewhere, and no string can become markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

const SCRIPT: &str = "text/javascript; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";

macro_rules! served {
    ($name:literal, $media_type:expr) => {
        (concat!("/page/", $name), $media_type, include_str!($name))
    };
}

/// Path, media type and content.
const FILES: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("index.html")),
    served!("icon.svg", "image/svg+xml"),
    served!("page.css", STYLE),
    served!("warnings.css", STYLE),
    served!("map/map.css", STYLE),
    served!("main.js", SCRIPT),
    served!("dom.js", SCRIPT),
    served!("inert.js", SCRIPT),
    served!("parts.js", SCRIPT),
    served!("polling.js", SCRIPT),
    served!("summary.js", SCRIPT),
    served!("pool.js", SCRIPT),
    served!("warnings.js", SCRIPT),
    served!("progress.js", SCRIPT),
    served!("lists.js", SCRIPT),
    served!("map/panel.js", SCRIPT),
    served!("map/view.js", SCRIPT),
    served!("map/gestures.js", SCRIPT),
    served!("map/sites.js", SCRIPT),
    served!("map/marks.js", SCRIPT),
    served!("map/fence.js", SCRIPT),
    served!("map/graticule.js", SCRIPT),
    served!("map/paint.js", SCRIPT),
];

pub fn routes() -> Router {
    FILES.iter().copied().fold(Router::new(), |router, (path, media_type, content)| {
        let headers = [
            (CONTENT_TYPE, media_type),
            (CONTENT_SECURITY_POLICY, POLICY),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (REFERRER_POLICY, "no-referrer"),
            // After an upgrade, no old script may meet the new API.
            (CACHE_CONTROL, "no-cache"),
        ];
        router.route(path, get((headers, content)))
    })
}
