//! The geo-fencing trigger, which has handsets check their position against the coordinates of
//! warnings that they have stored (TS 23.041 9.1.3.4.2, ATIS-0700041).

use std::fmt::{self, Display, Formatter};

use super::pages::PAGE_OCTETS;
use crate::{MessageId, WarningId};

const OWN_AREAS: u8 = 1;
const SHARED_AREA: u8 = 2;

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trigger {
    /// 1 if each warning keeps its own coordinates, and 2 if they share them.
    pub kind: u8,
    /// At most 20.
    pub warnings: Vec<WarningId>,
}

impl Trigger {
    pub(super) const MESSAGE_ID: MessageId = MessageId(4400);

    /// After the page count come four bits of type, seven of length and five spare ones, and then
    /// each warning's id and serial. The length counts the octets from the type on.
    pub(super) fn read(content: &[u8]) -> Result<Self, String> {
        let [1..=u8::MAX, first, second, rest @ ..] = content else {
            return Err("the geo-fencing trigger has no list of warnings".to_owned());
        };
        let length = usize::from(u16::from_be_bytes([*first, *second]) >> 5 & 0x7f);
        if length % 4 != 2 || length > PAGE_OCTETS || length - 2 > rest.len() {
            return Err(format!("the geo-fencing trigger's list cannot have {length} octets"));
        }
        let mut warnings = Vec::new();
        for [a, b, c, d] in rest[..length - 2].as_chunks().0 {
            let (id, serial) = (u16::from_be_bytes([*a, *b]), u16::from_be_bytes([*c, *d]));
            warnings.push(WarningId::new(id, serial));
        }
        Ok(Self { kind: first >> 4, warnings })
    }
}

impl Display for Trigger {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let names: Vec<String> = self.warnings.iter().map(WarningId::to_string).collect();
        let names = if names.is_empty() { "no warning".to_owned() } else { names.join(", ") };
        write!(f, "geo-fencing trigger for {names}")?;
        match self.kind {
            OWN_AREAS => Ok(()),
            SHARED_AREA => f.write_str(", with their coordinates shared"),
            kind => write!(f, ", of the unknown type {kind}"),
        }
    }
}
