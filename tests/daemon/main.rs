//! The real binary, with the lab's CBC and eNBs, over the embedded SCTP stack on loopback.

mod formats;
mod gateway;

mod api;
mod crashing;
mod delivering;
mod disk;
mod listening;
mod listing;
mod peers_text;
mod signals;
mod stopping_from_the_lab;
