//! The codecs against bytes that they did not write.

mod cbs_text;
mod coding_groups;
mod describing;
mod error_table;
mod escaping;
mod field_faults;
mod field_vectors;
mod geo_fencing;
mod golden;
mod identities;
mod pasted_hex;
mod properties;
mod samples;
mod usual_responses;
mod wire;
