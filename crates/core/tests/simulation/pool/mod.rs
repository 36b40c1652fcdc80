//! The same network around a pool of three members, whose clocks are minutes apart and whose database
//! comes and goes.

mod database;
mod schedule;
mod site;
mod world;

pub use schedule::{POOLS, Schedule};
pub use world::World;
