//! The real binary on hosts that each test makes for itself. They need `unshare`, `ip`, and root or
//! user namespaces, so they run only when asked for: `cargo test -p pwsgw --test hosts`.

#[allow(dead_code, unused_imports)]
#[path = "../daemon/gateway.rs"]
mod gateway;
mod host;

mod full_disk;
mod listening;
