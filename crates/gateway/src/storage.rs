//! Opens the store, and brings the MME back from it. A full or failing disk is no reason to keep
//! warnings waiting, so the daemon then runs without it.

use std::path::PathBuf;

use pwsgw_core::{Concern, Mme};
use pwsgw_store::{Database, Health, News, Opened, Reader, Writer};

use crate::clock::Clock;
use crate::config::Config;
use crate::notices::Notices;
use crate::{Error, settings};

const WITHOUT_RECORDS: &str = "the records of earlier runs cannot be read";

pub enum Storage {
    Open { path: PathBuf, writer: Writer },
    Missing { why: String },
}

impl Storage {
    pub fn open(
        config: &Config,
        notices: &Notices,
        tell: impl Fn(News) + Send + 'static,
    ) -> Result<(Self, Clock, Mme), Error> {
        // systemd separates several state directories with colons.
        let directory = std::env::var("STATE_DIRECTORY").unwrap_or_default();
        let path =
            PathBuf::from(directory.split(':').next().unwrap_or_default()).join(&config.store.path);
        match Database::resume(&path) {
            Ok((database, opened)) => {
                if let Some(done) = &opened.set_aside {
                    notices.post(Concern::StoreSetAside.notice(done.clone()));
                }
                let (path, (clock, mme)) = (database.path().to_owned(), resume(config, opened));
                let writer =
                    Writer::start(database, config.store.retention, clock.stamper(), tell)?;
                Ok((Self::Open { path, writer }, clock, mme))
            }
            Err(error) if error.is_disk_fault() => {
                let why = format!(
                    "{} cannot be opened: {error}; nothing is recorded until that is mended and pwsgw is restarted",
                    path.display()
                );
                notices.post(Concern::StoreFault.notice(why.clone()));
                let mut nothing = Opened::default();
                nothing.stored.doubt = Some(WITHOUT_RECORDS.to_owned());
                let (clock, mme) = resume(config, nothing);
                Ok((Self::Missing { why }, clock, mme))
            }
            Err(error) => Err(Error::Store(error)),
        }
    }

    pub fn writer(&self) -> Option<&Writer> {
        match self {
            Self::Open { writer, .. } => Some(writer),
            Self::Missing { .. } => None,
        }
    }

    pub fn reader(&self) -> Result<Reader, String> {
        match self {
            Self::Open { path, .. } => Reader::open(path).map_err(|error| error.to_string()),
            Self::Missing { why } => Err(why.clone()),
        }
    }

    pub fn health(&self) -> Health {
        match self {
            Self::Open { writer, .. } => writer.health(),
            Self::Missing { why } => Health { fault: Some(why.clone()), ..Health::default() },
        }
    }

    pub fn file_size(&self) -> u64 {
        match self {
            Self::Open { path, .. } => std::fs::metadata(path).map_or(0, |file| file.len()),
            Self::Missing { .. } => 0,
        }
    }
}

fn resume(config: &Config, opened: Opened) -> (Clock, Mme) {
    let Opened { mut stored, stamp, is_sealed, set_aside, .. } = opened;
    let (clock, is_time_known) = Clock::resume(stamp.as_deref());
    let doubt = match stamp {
        Some(_) if !is_sealed => Some("the last run ended in a crash or with a store fault"),
        Some(_) if !is_time_known => {
            Some("the host has rebooted, and only the wall clock tells for how long it was down")
        }
        _ => set_aside.map(|_| WITHOUT_RECORDS),
    };
    stored.doubt = stored.doubt.or(doubt.map(str::to_owned));
    stored.doubt.iter().for_each(|doubt| tracing::warn!("{doubt}"));
    let mut mme = Mme::resume(settings::for_core(config), clock.now(), stored);
    mme.set_min_coverage(config.alarms.min_coverage.get());
    (clock, mme)
}
