//! Real gateways around a real PostgreSQL server. Without one installed, each test says that it is skipped.

mod backlog;
mod bad_rows;
mod comparing;
mod connecting;
mod crashing;
mod failing_over;
#[allow(dead_code, unused_imports)]
#[path = "../daemon/gateway.rs"]
mod gateway;
mod joining;
mod operating;
mod ordering;
mod pruning;
mod querying;
mod resending;
mod restoring;
mod rig;
mod schedule;
mod schemas;
mod sharing;
mod showing;
mod showing_late;
mod traces;
