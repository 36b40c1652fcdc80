//! The tables of format 2, each written and read in its own module. `docs/store.md` describes them.

pub(crate) mod enbs;
pub(crate) mod facts;
pub(crate) mod inventories;
pub(crate) mod members;
pub(crate) mod repair;
pub(crate) mod target_sets;
pub(crate) mod trace;
pub(crate) mod warnings;
