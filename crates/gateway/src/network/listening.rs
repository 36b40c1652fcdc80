//! Opens both listeners, and spreads the eNBs' over the network threads.

use std::cell::RefCell;
use std::net::IpAddr;
use std::rc::Rc;
use std::sync::Arc;

use pwsgw_sctp::{Endpoint, Listen, ListenerId, Sibling};

use crate::config::Config;
use crate::{Error, descriptors};

/// The largest message before S1 Setup.
const MAX_MESSAGE_BEFORE_SETUP: usize = 64 << 10;
/// With more threads than this, the MME's own takes longer than they do.
const MOST_THREADS_BY_DEFAULT: usize = 8;

/// One thread's endpoint.
pub struct Listening {
    pub endpoint: Endpoint,
    /// Only one thread has it.
    pub sbcap: Option<ListenerId>,
    /// What peers are admitted by.
    pub config: Rc<RefCell<Arc<Config>>>,
}

pub(super) fn cbc_at(config: &Config, address: IpAddr) -> Option<&str> {
    let is_there = |cbc: &&crate::config::Cbc| {
        cbc.addresses.iter().any(|range| range.contains(&address.to_canonical()))
    };
    config.cbcs.iter().find(is_there).map(|cbc| cbc.name.as_str())
}

pub(super) fn allows_enb(config: &Config, address: IpAddr) -> bool {
    config.s1ap.allow.iter().any(|range| range.contains(&address.to_canonical()))
}

impl Listening {
    /// The first thread's, and what each further one needs.
    pub fn first(config: Arc<Config>) -> Result<(Self, Vec<Sibling>), Error> {
        let mut endpoint = Endpoint::new(config.sctp_settings()).map_err(Error::Sctp)?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = config.sctp.threads.unwrap_or(cores.min(MOST_THREADS_BY_DEFAULT));
        let current = Rc::new(RefCell::new(config.clone()));
        let (for_cbcs, for_enbs, limits) = (current.clone(), current.clone(), &config.limits);
        let (cbc_associations, enb_associations) = descriptors::associations(&config, threads);
        let sbcap = Listen {
            addresses: config.sbcap.listen.clone(),
            port: config.sbcap.port,
            max_associations: cbc_associations,
            max_message: limits.max_message_bytes,
            admit: Box::new(move |address| cbc_at(&for_cbcs.borrow(), address).is_some()),
        };
        let s1ap = Listen {
            addresses: config.s1ap.listen.clone(),
            port: config.s1ap.port,
            max_associations: enb_associations,
            max_message: limits.max_message_bytes.min(MAX_MESSAGE_BEFORE_SETUP),
            admit: Box::new(move |address| allows_enb(&for_enbs.borrow(), address)),
        };
        let mut listen = |section, listen| {
            let listener = endpoint.listen_in_zones(listen, config.hosts.found(section));
            listener.map_err(|cause| Error::Listen { section, cause })
        };
        let (sbcap, s1ap) = (listen("sbcap", sbcap)?, listen("s1ap", s1ap)?);
        let siblings = endpoint.spread(s1ap, threads).unwrap_or_else(|error| {
            tracing::warn!("{error}; one thread serves all eNBs (sctp.threads)");
            Vec::new()
        });
        endpoint.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        Ok((Self { endpoint, sbcap: Some(sbcap), config: current }, siblings))
    }

    pub fn further(sibling: Sibling, config: Arc<Config>) -> Result<Self, Error> {
        let config = Rc::new(RefCell::new(config));
        let current = config.clone();
        let endpoint =
            sibling.open(Box::new(move |address| allows_enb(&current.borrow(), address)));
        Ok(Self { endpoint: endpoint.map_err(Error::Sctp)?, sbcap: None, config })
    }
}
