//! The forms of the first release, for programs that were written against it. They see the state as
//! opaque rows, and a warning as its id and serial.

#![allow(deprecated)]

pub(crate) mod methods;
pub(crate) mod rows;
