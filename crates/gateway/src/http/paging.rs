//! One page of a list.

use schemars::JsonSchema;
use serde::Serialize;

use super::answer::Json;
use super::out::{Later, Out, Streamed};
use super::parameters::{Form, Parameter, Parameters};
use super::problem::Answer;

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 10_000;

pub(super) const OFFSET: Parameter = Parameter {
    name: "offset",
    description: "How many items to pass over.",
    form: Form::Count,
    examples: &["0"],
};
pub(super) const LIMIT: Parameter = Parameter {
    name: "limit",
    description: "How many items to give: 100 by default. More than 10,000 is taken as 10,000.",
    form: Form::Count,
    examples: &["10"],
};

/// One page of a list.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "{T}List")]
pub(super) struct List<T> {
    /// How many items come before the page.
    offset: usize,
    /// The limit in force, which may be less than was asked for.
    limit: usize,
    /// In a pool, why this may lack something of other members', if it may.
    partial: Option<String>,
    items: Streamed<T>,
    /// How many items all pages have.
    total: Later<usize>,
}

/// The page that is asked for, and the count of the list's items so far.
#[derive(Clone, Copy)]
pub(super) struct Page {
    pub offset: usize,
    pub limit: usize,
    pub total: usize,
}

impl Page {
    pub fn of(given: &Parameters) -> Answer<Self> {
        let (offset, limit) =
            (given.get(&OFFSET)?.unwrap_or(0), given.get(&LIMIT)?.unwrap_or(DEFAULT_LIMIT));
        Ok(Self { offset, limit: limit.min(MAX_LIMIT), total: 0 })
    }

    /// Counts one more item, and says whether it is on the page.
    pub fn count(&mut self) -> bool {
        self.total += 1;
        self.total > self.offset && self.total - self.offset <= self.limit
    }

    /// `write` pushes the page's items, and gives the total, which is known only then.
    pub async fn answer<T: Serialize + 'static, F>(
        self,
        partial: Option<String>,
        write: impl FnOnce(Out, Streamed<T>) -> F,
    ) -> Answer<Json<List<T>>>
    where
        F: Future<Output = Answer<(Out, usize)>> + Send + 'static,
    {
        let (items, total) = (Streamed::new(), Later::new());
        let list = List { offset: self.offset, limit: self.limit, partial, items, total };
        let finish = |out| {
            let written = write(out, items);
            async move {
                let (mut out, count) = written.await?;
                items.end(&mut out);
                total.set(&mut out, &count);
                Ok(out)
            }
        };
        Json::streamed(list, finish).await
    }
}
