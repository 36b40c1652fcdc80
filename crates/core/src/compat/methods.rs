//! The methods that have been renamed or are no longer needed.

use std::sync::Arc;
use std::time::Duration;

use pwsgw_proto::WarningId;

use crate::change::Stored;
use crate::compat::record::Shelf;
use crate::enb_view::EnbView;
use crate::mme::Mme;
use crate::s1::Links;
use crate::settings::Settings;
use crate::states::{CellCoverage, Progress};
use crate::time::Moment;

#[deprecated = "see `Mme::resume`"]
#[derive(Clone, Debug, Default)]
pub struct Restored {
    pub rows: Vec<(Shelf, u64, Vec<u8>)>,
    pub last_request: u64,
    pub doubt: Option<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("row {0} of the saved state cannot be read")]
pub struct RestoreError(u64);

impl Mme {
    #[deprecated = "use `resume`"]
    pub fn new(settings: Arc<Settings>) -> Self {
        Self::restore(settings, Moment(0), &Restored::default()).expect("there is no row to read")
    }

    #[deprecated = "use `resume`"]
    pub fn restore(
        settings: Arc<Settings>,
        now: Moment,
        saved: &Restored,
    ) -> Result<Self, RestoreError> {
        let Restored { rows, last_request, doubt } = saved.clone();
        let facts = rows.iter().map(|it| postcard::from_bytes(&it.2).or(Err(RestoreError(it.1))));
        let stored = Stored {
            facts: facts.collect::<Result<_, _>>()?,
            last_request,
            doubt,
            ..Stored::default()
        };
        let mut mme = Self::resume(settings, now, stored);
        mme.stores_rows = true;
        Ok(mme)
    }

    #[deprecated = "use `curve`"]
    pub fn progress(&self, id: WarningId) -> Option<&[Progress]> {
        self.curve(self.facts.warnings.with_id(id).max_by_key(|it| !it.is_repeat)?.warning.number)
    }

    #[deprecated = "there is nothing to catch up on"]
    pub fn catch_up(&mut self) {}
}

impl Settings {
    #[deprecated = "answers wait for a fan-out to end, and not for a time"]
    pub fn head_start(&self) -> Duration {
        self.flush_after.min(Duration::from_millis(100)) * 9 / 10
    }
}

impl Links {
    #[deprecated = "answers may wait while `has_transmits`"]
    pub fn answers_may_wait(&self) -> Duration {
        if self.has_transmits() { self.settings.head_start() } else { Duration::ZERO }
    }
}

impl<'a> EnbView<'a> {
    #[deprecated = "use `coverage`"]
    pub fn pictures(self, id: WarningId) -> impl Iterator<Item = CellCoverage> + 'a {
        self.current(id).into_iter().flat_map(|it| it.cells.iter().copied())
    }
}
