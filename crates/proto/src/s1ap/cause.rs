//! The Cause IE (TS 36.413 9.2.1.3).

use std::fmt::{self, Display, Formatter};

use crate::errors::ErrorKind;
use crate::per::{self, Read, Reader, Writer, Written};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CauseGroup {
    #[default]
    RadioNetwork,
    Transport,
    Nas,
    Protocol,
    Misc,
}

impl CauseGroup {
    const ALL: [Self; 5] =
        [Self::RadioNetwork, Self::Transport, Self::Nas, Self::Protocol, Self::Misc];

    /// How many values the group has before its extension marker.
    fn root(self) -> u64 {
        [36, 2, 4, 7, 6][self as usize]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cause {
    pub group: CauseGroup,
    pub value: u8,
}

impl Cause {
    /// Sends a UE away to another MME of the pool (TS 23.401 4.3.7.3).
    pub const LOAD_BALANCING_TAU_REQUIRED: Self =
        Self { group: CauseGroup::RadioNetwork, value: 22 };
    pub const OVERLOAD: Self = Self { group: CauseGroup::Misc, value: 0 };
    pub const OM_INTERVENTION: Self = Self { group: CauseGroup::Misc, value: 3 };
    pub const UNKNOWN_PLMN: Self = Self { group: CauseGroup::Misc, value: 5 };

    pub(crate) fn read(r: &mut Reader) -> Read<Self> {
        let group = CauseGroup::ALL[per::read_index(r, 5, 0)?];
        Ok(Self { group, value: per::read_any_index(r, group.root())? })
    }

    pub(crate) fn write(w: &mut Writer, cause: &Self) -> Written {
        per::write_index(w, cause.group as u8, 5)?;
        per::write_index(w, cause.value, cause.group.root())
    }

    fn name(self) -> Option<&'static str> {
        let names: &[&str] = match self.group {
            CauseGroup::Protocol => &[
                "transfer-syntax-error",
                "abstract-syntax-error-reject",
                "abstract-syntax-error-ignore-and-notify",
                "message-not-compatible-with-receiver-state",
                "semantic-error",
                "abstract-syntax-error-falsely-constructed-message",
                "unspecified",
            ],
            CauseGroup::Misc => &[
                "control-processing-overload",
                "not-enough-user-plane-processing-resources",
                "hardware-failure",
                "om-intervention",
                "unspecified",
                "unknown-PLMN",
            ],
            _ if self == Self::LOAD_BALANCING_TAU_REQUIRED => {
                return Some("load-balancing-tau-required");
            }
            _ => &[],
        };
        names.get(usize::from(self.value)).copied()
    }
}

impl From<ErrorKind> for Cause {
    fn from(kind: ErrorKind) -> Self {
        let value = match kind {
            ErrorKind::TransferSyntax => 0,
            ErrorKind::Reject | ErrorKind::Missing | ErrorKind::InvalidValue => 1,
            ErrorKind::IgnoreAndNotify => 2,
            ErrorKind::WrongState => 3,
            ErrorKind::Semantic => 4,
            ErrorKind::FalselyConstructed => 5,
        };
        Self { group: CauseGroup::Protocol, value }
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let group = ["radioNetwork", "transport", "nas", "protocol", "misc"][self.group as usize];
        match self.name() {
            Some(name) => write!(f, "{group}/{name}"),
            None => write!(f, "{group}/{}", self.value),
        }
    }
}
