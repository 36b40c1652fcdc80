//! What a warning says to people: its content, its coordinates and the meaning of its numbers
//! (TS 23.041).
//!
//! The gateway passes content on untouched. This is for display, and for the lab's CBC.

mod coding;
mod content;
mod encode;
mod geo_fence;
mod gsm7;
mod meaning;
mod pages;
mod tables;
mod trigger;

pub use coding::Alphabet;
pub use content::{Content, decode};
pub use encode::{TextError, encode};
pub use geo_fence::{GeoFence, Point, Shape};
pub use meaning::WarningType;
pub use trigger::Trigger;
