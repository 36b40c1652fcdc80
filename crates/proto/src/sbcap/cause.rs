//! The Cause of a response or an Error Indication (TS 29.168 4.3.4.3.2).

use std::fmt::{self, Display, Formatter};

use crate::errors::ErrorKind;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cause(pub u8);

impl Cause {
    pub const ACCEPTED: Self = Self(0);
    pub const PARAMETER_VALUE_INVALID: Self = Self(2);
    pub const TRACKING_AREA_NOT_VALID: Self = Self(4);
    pub const MISSING_MANDATORY_ELEMENT: Self = Self(6);
    pub const CAPACITY_EXCEEDED: Self = Self(7);
    pub const MEMORY_EXCEEDED: Self = Self(8);
    pub const NOT_SUPPORTED: Self = Self(9);
    pub const NOT_OPERATIONAL: Self = Self(10);
    pub const TRANSFER_SYNTAX_ERROR: Self = Self(13);
    pub const SEMANTIC_ERROR: Self = Self(14);
    pub const WRONG_STATE: Self = Self(15);
    pub const ABSTRACT_SYNTAX_REJECT: Self = Self(16);
    pub const ABSTRACT_SYNTAX_NOTIFY: Self = Self(17);
    pub const FALSELY_CONSTRUCTED: Self = Self(18);

    pub fn name(self) -> &'static str {
        const NAMES: [&str; 19] = [
            "message-accepted",
            "parameter-not-recognised",
            "parameter-value-invalid",
            "valid-message-not-identified",
            "tracking-area-not-valid",
            "unrecognised-message",
            "missing-mandatory-element",
            "mme-capacity-exceeded",
            "mme-memory-exceeded",
            "warning-broadcast-not-supported",
            "warning-broadcast-not-operational",
            "message-reference-already-used",
            "unspecified-error",
            "transfer-syntax-error",
            "semantic-error",
            "message-not-compatible-with-receiver-state",
            "abstract-syntax-error-reject",
            "abstract-syntax-error-ignore-and-notify",
            "abstract-syntax-error-falsely-constructed-message",
        ];
        NAMES.get(usize::from(self.0)).unwrap_or(&"unknown")
    }
}

impl From<ErrorKind> for Cause {
    fn from(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::TransferSyntax => Self::TRANSFER_SYNTAX_ERROR,
            ErrorKind::FalselyConstructed => Self::FALSELY_CONSTRUCTED,
            ErrorKind::Reject => Self::ABSTRACT_SYNTAX_REJECT,
            ErrorKind::Missing => Self::MISSING_MANDATORY_ELEMENT,
            ErrorKind::InvalidValue => Self::PARAMETER_VALUE_INVALID,
            ErrorKind::Semantic => Self::SEMANTIC_ERROR,
            ErrorKind::WrongState => Self::WRONG_STATE,
            ErrorKind::IgnoreAndNotify => Self::ABSTRACT_SYNTAX_NOTIFY,
        }
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.0, self.name())
    }
}
