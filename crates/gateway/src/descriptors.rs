//! Shares out the limit on open files, so that neither HTTP clients nor eNBs can take those that the
//! CBCs and the store need.

use pwsgw_sctp::Stack;
use rustix::process::{Resource, getrlimit};

use crate::config::Config;

/// For the store's readers, a reload, the metrics of the process, the operator's socket and a command on
/// it, and the threads yet to start.
const SPARE: usize = 26;

/// For the pool's runtime, its connection and its reader of the store.
const FOR_POOL: usize = 12;

/// For the runtime and the endpoint of each further network thread.
const FOR_THREAD: usize = 8;

fn limit() -> usize {
    getrlimit(Resource::Nofile).current.map_or(usize::MAX, |limit| limit as usize)
}

/// `most`, or an eighth of the limit as it is now.
pub fn for_http(most: usize) -> usize {
    most.min(limit() / 8).max(1)
}

/// How many associations the CBCs may have together, and how many the eNBs. On the kernel stack each
/// takes a descriptor.
pub fn associations(config: &Config, threads: usize) -> (usize, usize) {
    // Each CBC's own cap is kept when it is known which one has come.
    let cbcs = (config.limits.max_cbc_associations + 1) * config.cbcs.len().max(16);
    // With room for those that replace a stale association, or are told to wait.
    let enbs = config.limits.max_enbs + config.limits.max_enbs / 10 + 256;
    if config.sctp.stack != Stack::Kernel {
        return (cbcs, enbs);
    }
    let (limit, open) = (limit(), std::fs::read_dir("/proc/self/fd").map_or(32, Iterator::count));
    let others = open + SPARE + FOR_THREAD * (threads - 1) + for_http(config.http.max_connections);
    let others = others + config.pool.database.as_ref().map_or(0, |_| FOR_POOL);
    let cbcs = cbcs.min(limit / 16).max(2);
    let left = limit.saturating_sub(others + cbcs).max(1);
    if left < config.limits.max_enbs {
        tracing::warn!(
            "RLIMIT_NOFILE allows {limit} open files, which leaves room for {left} eNBs, and \
             limits.max_enbs is {}: raise it (LimitNOFILE under systemd, or ulimit -n)",
            config.limits.max_enbs
        );
    }
    (cbcs, enbs.min(left))
}
