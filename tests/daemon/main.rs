//! The real binary, with the lab's CBC and eNBs, over the embedded SCTP stack on loopback.

mod formats;
mod gateway;

mod api;
mod cbc_presence;
mod clock;
mod crashing;
mod damage;
mod delivering;
mod disk;
mod inventory;
mod late_store;
mod listing;
mod operating;
mod paths;
mod peers_text;
mod periods;
mod readers;
mod reporting;
mod room;
mod signals;
mod stopping_from_the_lab;
mod threads;
mod trimming;
