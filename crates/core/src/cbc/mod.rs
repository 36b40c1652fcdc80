//! The CBCs: what each may ask for, and what is on its way to it.

mod outbox;
mod packer;
mod policy;
mod split;

use std::sync::Arc;

pub(crate) use outbox::{Held, Outbox};
pub(crate) use packer::{Form, Packer};
pub(crate) use policy::{Refusal, check_area, check_policy};
pub(crate) use split::{failure_indications, restart_indications};

use crate::bucket::Bucket;
use crate::{Association, CbcSettings, Indications};

pub(crate) struct Cbc {
    pub settings: Arc<CbcSettings>,
    /// Oldest first.
    pub associations: Vec<Association>,
    pub outbox: Outbox,
    pub warnings: Bucket,
}

impl Cbc {
    pub fn new(settings: Arc<CbcSettings>) -> Self {
        let (associations, outbox, warnings) = Default::default();
        Self { settings, associations, outbox, warnings }
    }

    /// Whether it gets the results of a request from the CBC called `sender`.
    pub fn gets_results_of(&self, sender: &str) -> bool {
        match self.settings.indications {
            Indications::All => true,
            Indications::Own => *self.settings.name == *sender,
            Indications::None => false,
        }
    }
}
