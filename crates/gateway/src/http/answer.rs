//! What a route answers with. The type that its handler returns also describes the answer.

use std::marker::PhantomData;

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use schemars::{JsonSchema, SchemaGenerator};
use serde::Serialize;
use serde_json::{Value, json};

use super::out::{self, Out};
use super::problem::{Answer, JSON};

pub(super) trait Content: IntoResponse {
    /// OpenAPI's `content`: a schema for each media type.
    fn describe(generator: &mut SchemaGenerator) -> Value;
}

/// A body that is a `T`.
pub(super) struct Json<T>(Body, PhantomData<fn() -> T>);

impl<T: Serialize> Json<T> {
    pub async fn whole(value: T) -> Answer<Self> {
        Self::streamed(value, async |out| Ok(out)).await
    }

    /// `finish` writes the members of `value` that come [later](out::Later).
    pub async fn streamed<F>(value: T, finish: impl FnOnce(Out) -> F) -> Answer<Self>
    where
        F: Future<Output = Answer<Out>> + Send + 'static,
    {
        let body = out::body(move |mut out| {
            out.json(&value);
            finish(out)
        });
        Ok(Self(body.await?, PhantomData))
    }
}

impl<T> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, JSON)], self.0).into_response()
    }
}

impl<T: JsonSchema> Content for Json<T> {
    fn describe(generator: &mut SchemaGenerator) -> Value {
        json!({ JSON: { "schema": generator.subschema_for::<T>() } })
    }
}

pub(super) enum JsonOrCsv<T> {
    Json(Json<T>),
    Csv { file_name: String, body: Body },
}

impl<T> IntoResponse for JsonOrCsv<T> {
    fn into_response(self) -> Response {
        match self {
            Self::Json(json) => json.into_response(),
            Self::Csv { file_name, body } => {
                let file = format!("attachment; filename=\"{file_name}\"");
                let headers = [
                    (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
                    (header::CONTENT_DISPOSITION, &file),
                ];
                (headers, body).into_response()
            }
        }
    }
}

impl<T: JsonSchema> Content for JsonOrCsv<T> {
    fn describe(generator: &mut SchemaGenerator) -> Value {
        let mut content = Json::<T>::describe(generator);
        content["text/csv"] = json!({ "schema": { "type": "string" } });
        content
    }
}

pub(super) struct PlainText {
    pub media_type: &'static str,
    pub text: String,
}

impl PlainText {
    pub fn line(word: &str) -> Self {
        Self { media_type: "text/plain; charset=utf-8", text: format!("{word}\n") }
    }
}

impl IntoResponse for PlainText {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, self.media_type)], self.text).into_response()
    }
}

impl Content for PlainText {
    fn describe(_: &mut SchemaGenerator) -> Value {
        json!({ "text/plain": { "schema": { "type": "string" } } })
    }
}
