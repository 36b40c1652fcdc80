//! The forms of the first release, for programs that were written against it. They keep the state
//! as opaque rows.

#![allow(deprecated)]

pub(crate) mod methods;
pub(crate) mod record;
