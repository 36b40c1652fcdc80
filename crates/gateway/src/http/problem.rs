//! An answer other than 200.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use schemars::JsonSchema;
use serde::Serialize;

use crate::handle::Unavailable;
use crate::inert_json::Escaping;

pub(super) const JSON: &str = "application/json";

/// Why there is no answer.
#[derive(Serialize, JsonSchema)]
pub(super) struct Problem {
    #[serde(skip)]
    status: StatusCode,
    /// In words for a person.
    error: String,
}

pub(super) type Answer<T> = Result<T, Problem>;

impl Problem {
    pub fn bad_request(text: impl ToString) -> Self {
        Self { status: StatusCode::BAD_REQUEST, error: text.to_string() }
    }

    pub fn not_found(text: impl ToString) -> Self {
        Self { status: StatusCode::NOT_FOUND, error: text.to_string() }
    }

    pub fn unavailable(text: impl ToString) -> Self {
        Self { status: StatusCode::SERVICE_UNAVAILABLE, error: text.to_string() }
    }
}

impl From<Unavailable> for Problem {
    fn from(error: Unavailable) -> Self {
        Self::unavailable(error)
    }
}

impl From<pwsgw_store::Error> for Problem {
    fn from(error: pwsgw_store::Error) -> Self {
        Self::unavailable(format!("the store cannot be read: {error}"))
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut body = Vec::new();
        serde_json::to_writer(Escaping(&mut body), &self).expect("memory takes it");
        (self.status, [(header::CONTENT_TYPE, JSON)], body).into_response()
    }
}
