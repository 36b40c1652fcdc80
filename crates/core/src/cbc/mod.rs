//! The CBCs: what each may ask for, and what is on its way to it.

mod outbox;
mod packer;
mod policy;
mod split;

use std::collections::VecDeque;
use std::sync::Arc;

pub(crate) use outbox::{Held, Outbox};
pub(crate) use packer::{Form, Packer};
pub(crate) use policy::{Refusal, check_area, check_policy};
pub(crate) use split::{failure_indications, restart_indications};

use crate::bucket::Bucket;
use crate::{Association, CbcSettings, Indications, Output};

pub(crate) struct Cbc {
    pub settings: Arc<CbcSettings>,
    /// Oldest first.
    pub associations: Vec<Association>,
    pub outbox: Outbox,
    pub warnings: Bucket,
    pub queries: Bucket,
}

impl Cbc {
    pub fn new(settings: Arc<CbcSettings>) -> Self {
        let (associations, outbox, warnings, queries) = Default::default();
        Self { settings, associations, outbox, warnings, queries }
    }

    /// Sends what its outbox has ready.
    pub fn send(&mut self, outputs: &mut VecDeque<Output>) {
        self.outbox.send(&self.associations, self.settings.status_extension, outputs);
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
