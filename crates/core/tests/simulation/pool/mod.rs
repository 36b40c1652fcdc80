//! The same network around a pool of three members, whose clocks are minutes apart and whose database
//! comes and goes.

mod database;
mod rules;
mod schedule;
mod site;
mod world;

pub use schedule::{POOLS, RARE_SEEDS, Schedule};
pub use world::World;
