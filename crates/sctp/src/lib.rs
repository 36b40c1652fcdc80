//! SCTP associations that carry whole messages.
