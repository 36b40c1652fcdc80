//! Opens the store, and brings the MME back from it. A full or failing disk is no reason to keep
//! warnings waiting, so the daemon then runs without it.

use std::path::PathBuf;

use pwsgw_core::{Concern, Mme, Restored};
use pwsgw_store::{Database, Health, News, Reader, Saved, Writer};

use crate::clock::Clock;
use crate::config::Config;
use crate::notices::Notices;
use crate::{Error, settings};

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
        let opened = Database::open(&path).and_then(|(mut database, saved)| {
            saved
                .set_aside
                .iter()
                .for_each(|done| notices.post(Concern::StoreSetAside.notice(done.clone())));
            let resumed = match resume(config, saved) {
                Ok(resumed) => resumed,
                Err(why) => {
                    notices.post(
                        Concern::StoreSetAside.notice(database.start_afresh(&why.to_string())?),
                    );
                    afresh(config)
                }
            };
            Ok((database, resumed))
        });
        match opened {
            Ok((database, (clock, mme))) => {
                let path = database.path().to_owned();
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
                let (clock, mme) = afresh(config);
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

fn afresh(config: &Config) -> (Clock, Mme) {
    (Clock::resume(None).0, Mme::new(settings::for_core(config)))
}

fn resume(config: &Config, saved: Saved) -> Result<(Clock, Mme), pwsgw_core::RestoreError> {
    let (clock, is_time_known) = Clock::resume(saved.stamp.as_deref());
    let doubt = match saved.stamp {
        Some(_) if !saved.is_sealed => Some("the last run ended in a crash or with a store fault"),
        Some(_) if !is_time_known => {
            Some("the host has rebooted, and only the wall clock tells for how long it was down")
        }
        _ => None,
    };
    doubt.into_iter().for_each(|doubt| tracing::warn!("{doubt}"));
    let restored = Restored {
        rows: saved.rows,
        last_request: saved.last_request,
        doubt: doubt.map(str::to_owned),
    };
    Ok((clock, Mme::restore(settings::for_core(config), clock.now(), &restored)?))
}
