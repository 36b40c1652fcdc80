//! SBc-AP and S1AP to and from bytes.
