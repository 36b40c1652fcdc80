//! The meaning of a warning's numbers.

use std::fmt::{self, Display, Formatter};

use crate::{MessageId, Serial};

/// The Warning Type of an ETWS primary notification (TS 23.041 9.3.24).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WarningType(pub u16);

impl WarningType {
    /// By the value of the type's first seven bits.
    pub const KINDS: [&str; 5] =
        ["earthquake", "tsunami", "earthquake-and-tsunami", "test", "other"];

    pub fn new(kind: u8, user_alert: bool, popup: bool) -> Self {
        Self(u16::from(kind) << 9 | u16::from(user_alert) << 8 | u16::from(popup) << 7)
    }
}

impl Display for WarningType {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(Self::KINDS.get(usize::from(self.0 >> 9)).unwrap_or(&"reserved"))?;
        for (bit, name) in [(8, ", user alert"), (7, ", popup")] {
            if self.0 >> bit & 1 != 0 {
                f.write_str(name)?;
            }
        }
        Ok(())
    }
}

impl MessageId {
    /// What TS 23.041 9.4.1.2.2 assigns the id to.
    pub fn meaning(self) -> String {
        let name = match self.0 {
            4352 => "ETWS earthquake",
            4353 => "ETWS tsunami",
            4354 => "ETWS earthquake and tsunami",
            4355 => "ETWS test",
            4356 => "ETWS other emergency",
            4370 => "CMAS Presidential / EU-Alert 1",
            4371 | 4372 => "CMAS Extreme / EU-Alert 2",
            4373..=4378 => "CMAS Severe / EU-Alert 3",
            4379 => "CMAS Amber / EU-Amber",
            4380 => "CMAS monthly test",
            4381 => "CMAS exercise",
            4382 => "CMAS operator-defined",
            4383..=4395 => return Self(self.0 - 13).meaning() + ", additional language",
            4396 => "CMAS Public Safety / EU-Alert 4",
            4398 => "CMAS state or local test",
            4397 | 4399 => return Self(self.0 - 1).meaning() + ", additional language",
            4400 => "CMAS geo-fencing trigger",
            4401..=4411 => "warning for devices without a user interface",
            4412..=4422 => "ETWS for devices without a user interface",
            4357..=4369 | 4423..=6399 => "reserved for public warnings",
            6400 => "EU-Info",
            0..=999 => "allocated by the GSMA",
            40_960..=45_055 => "operator-specific",
            _ => "not a public warning id",
        };
        name.to_owned()
    }
}

impl Serial {
    /// Its three parts in words (TS 23.041 9.4.1.2.1).
    pub fn meaning(self) -> String {
        let scopes = ["cell, shown at once", "PLMN", "tracking area", "cell"];
        let (scope, code, update) = (self.0 >> 14, self.0 >> 4 & 0x3ff, self.0 & 15);
        format!("scope {}, code {code}, update {update}", scopes[usize::from(scope)])
    }
}
