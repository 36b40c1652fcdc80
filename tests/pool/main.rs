//! Real gateways around a real PostgreSQL server. Without one installed, each test says that it is skipped.

#[allow(dead_code, unused_imports)]
#[path = "../daemon/gateway.rs"]
mod gateway;
mod operating;
mod sharing;
mod showing;
mod showing_late;
