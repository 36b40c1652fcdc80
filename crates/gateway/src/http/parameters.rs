//! A route's parameters: how each is described, and how it is read. One that is unknown or cannot
//! be read is an error.

use std::fmt::Display;
use std::str::FromStr;

use axum::extract::Query;
use axum::http::Uri;

use super::problem::{Answer, Problem};

pub(super) struct Parameter {
    /// It is part of the path if the route has this name in braces, and else of the query.
    pub name: &'static str,
    pub description: &'static str,
    pub form: Form,
    pub examples: &'static [&'static str],
}

pub(super) enum Form {
    Text,
    /// A whole number from 0 on.
    Count,
    /// In upper or lower case.
    Choice(&'static [&'static str]),
    /// Text that matches a regular expression.
    Pattern(&'static str),
    /// A number up to `most`, or text that matches a regular expression.
    NumberOr {
        most: u32,
        pattern: &'static str,
    },
}

/// Those that a request has given.
pub(super) struct Parameters {
    known: &'static [Parameter],
    in_path: Vec<(String, String)>,
    in_query: Vec<(String, String)>,
}

impl Parameters {
    /// A route without parameters ignores the query, as a probe's address may have one.
    pub fn of(
        uri: &Uri,
        in_path: Vec<(String, String)>,
        known: &'static [Parameter],
    ) -> Answer<Self> {
        if known.is_empty() {
            return Ok(Self { known, in_path, in_query: Vec::new() });
        }
        let Query(in_query) = Query::<Vec<(String, String)>>::try_from_uri(uri)
            .map_err(|error| Problem::bad_request(error.body_text()))?;
        let names = known.iter().map(|it| it.name).filter(|name| find(&in_path, name).is_none());
        let names = Vec::from_iter(names);
        for (place, (name, _)) in in_query.iter().enumerate() {
            if !names.contains(&name.as_str()) {
                return Err(Problem::bad_request(format!(
                    "{name:?} is not a parameter here; there are: {}",
                    names.join(", ")
                )));
            }
            if find(&in_query[..place], name).is_some() {
                return Err(Problem::bad_request(format!("{name} is given twice")));
            }
        }
        Ok(Self { known, in_path, in_query })
    }

    pub fn in_path(&self, parameter: &Parameter) -> &str {
        find(&self.in_path, parameter.name).unwrap_or_default()
    }

    /// An empty value is none, as a form sends it.
    pub fn text(&self, Parameter { name, .. }: &Parameter) -> Option<&str> {
        debug_assert!(self.known.iter().any(|it| it.name == *name), "the route lacks {name}");
        find(&self.in_query, name).map(str::trim).filter(|value| !value.is_empty())
    }

    pub fn get<T: FromStr<Err: Display>>(&self, parameter: &Parameter) -> Answer<Option<T>> {
        let parsed = self.text(parameter).map(str::parse).transpose();
        parsed.map_err(|error| Problem::bad_request(format!("{}: {error}", parameter.name)))
    }

    pub fn choice(&self, parameter: &Parameter) -> Answer<Option<&'static str>> {
        let choices = if let Form::Choice(choices) = parameter.form { choices } else { &[] };
        let chosen = self.text(parameter).map(|text| {
            let found = choices.iter().copied().find(|choice| choice.eq_ignore_ascii_case(text));
            found.ok_or_else(|| {
                Problem::bad_request(format!(
                    "{}: {text:?} is not one of {}",
                    parameter.name,
                    choices.join(", ")
                ))
            })
        });
        chosen.transpose()
    }
}

fn find<'a>(given: &'a [(String, String)], name: &str) -> Option<&'a str> {
    given.iter().find(|it| it.0 == name).map(|it| it.1.as_str())
}
