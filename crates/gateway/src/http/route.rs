//! A route: its handler together with all that the OpenAPI document says of it.

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::Uri;
use axum::routing::{MethodRouter, get};
use schemars::SchemaGenerator;
use serde_json::Value;

use super::answer::Content;
use super::parameters::{Parameter, Parameters};
use super::problem::{Answer, Problem};
use super::server::Api;

pub(super) struct Route {
    pub path: &'static str,
    /// What a generated client calls it.
    pub name: &'static str,
    pub summary: &'static str,
    pub description: Option<String>,
    pub parameters: &'static [Parameter],
    /// When it answers with 404, if it ever does.
    pub not_found: Option<&'static str>,
    pub content: fn(&mut SchemaGenerator) -> Value,
    pub handler: MethodRouter<Api>,
}

impl Route {
    pub fn new<C: Content + 'static, F: Future<Output = Answer<C>> + Send + 'static>(
        path: &'static str,
        parameters: &'static [Parameter],
        handler: impl Fn(Api, Parameters) -> F + Copy + Send + Sync + 'static,
        name: &'static str,
        summary: &'static str,
    ) -> Self {
        type InPath = Result<Path<Vec<(String, String)>>, PathRejection>;
        let handler = get(async move |State(api), in_path: InPath, uri: Uri| {
            let Path(in_path) = in_path.map_err(|error| Problem::bad_request(error.body_text()))?;
            handler(api, Parameters::of(&uri, in_path, parameters)?).await
        });
        let (description, not_found, content) = (None, None, C::describe);
        Self { path, name, summary, description, parameters, not_found, content, handler }
    }

    pub fn described(self, description: impl Into<String>) -> Self {
        Self { description: Some(description.into()), ..self }
    }

    pub fn or_not_found(self, when: &'static str) -> Self {
        Self { not_found: Some(when), ..self }
    }
}
