//! An identity as the operator may give it.

use std::str::FromStr;

/// An identity in full, or its number in any PLMN.
#[derive(Clone, Copy)]
pub enum Named<T> {
    Fully(T),
    Number(u32),
}

impl<T: FromStr> FromStr for Named<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        let number = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
            Some(hex) => u32::from_str_radix(hex, 16),
            None => text.parse(),
        };
        number.map(Self::Number).or_else(|_| text.parse().map(Self::Fully))
    }
}

impl<T: PartialEq> Named<T> {
    pub fn is(&self, whole: &T, number: u32) -> bool {
        match self {
            Self::Fully(own) => own == whole,
            Self::Number(own) => *own == number,
        }
    }
}
