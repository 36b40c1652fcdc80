//! The codecs against bytes that they did not write.

mod cbs_text;
mod describing;
mod error_table;
mod field_faults;
mod field_vectors;
mod golden;
mod identities;
mod pasted_hex;
mod properties;
mod samples;
mod wire;
