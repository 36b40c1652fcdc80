//! Reads a PLMN, and gives it back the leading zeros that a spreadsheet took.

use pwsgw_proto::Plmn;

use crate::number::{Numeral, is_digits};

const NOT_A_PLMN: &str = "is not a PLMN. Write the MCC and the MNC as in 001-01";

/// The PLMNs that the gateway serves, each with the digits of its MCC and MNC.
pub(crate) struct Served(Vec<(Plmn, String)>);

impl Served {
    pub fn new(plmns: &[Plmn]) -> Self {
        let mut served = Self(Vec::new());
        for plmn in plmns {
            if !served.contains(*plmn) {
                served.0.push((*plmn, plmn.to_string().replace('-', "")));
            }
        }
        served
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = Plmn> {
        self.0.iter().map(|(plmn, _)| *plmn)
    }

    pub fn contains(&self, plmn: Plmn) -> bool {
        self.all().any(|served| served == plmn)
    }

    /// What follows the digits of a served PLMN at the start of the text.
    pub fn strip<'a>(&self, text: &'a str) -> Option<&'a str> {
        self.0.iter().filter_map(|(_, digits)| text.strip_prefix(digits)).min_by_key(|it| it.len())
    }

    /// Reads a PLMN that is written in one piece: `001-01`, `00101`, `101` or `1-1`.
    pub fn read(&self, text: &str) -> Result<Plmn, &'static str> {
        if let Ok(plmn) = text.parse() {
            return Ok(plmn);
        }
        if let Some(digits) = Numeral::parse(text).and_then(Numeral::decimal) {
            return match digits.len() {
                5 | 6 => digits.parse().map_err(|_| NOT_A_PLMN),
                ..5 => self.only(|served| is_same_number(served, &digits))?.ok_or(LOST_ZEROS),
                _ => Err(NOT_A_PLMN),
            };
        }
        let (mcc, mnc) =
            text.split_once(['-', '/', '_', ':', ' ', '\u{2013}']).ok_or(NOT_A_PLMN)?;
        let (mcc, mnc) = (mcc.trim(), mnc.trim_start_matches(['-', '/', ' ']));
        whole(mcc, mnc).map_or_else(|| self.join(mcc, mnc), Ok)
    }

    /// Reads the PLMN before an id. Bare digits must be those of a served PLMN, or the range of
    /// TACs `101-105` would be TAC 105 in PLMN 001-01.
    pub fn read_prefix(&self, text: &str) -> Option<Plmn> {
        if is_digits(text) {
            return text.parse().ok().filter(|plmn| self.contains(*plmn));
        }
        self.read(text).ok()
    }

    /// Reads an MCC and an MNC that may each have been a number.
    pub fn join(&self, mcc: &str, mnc: &str) -> Result<Plmn, &'static str> {
        let digits = |text| {
            Numeral::parse(text).and_then(Numeral::decimal).filter(|digits| digits.len() <= 3)
        };
        let (mcc, mnc) = digits(mcc).zip(digits(mnc)).ok_or(NOT_A_PLMN)?;
        let has_kept_zeros = mnc.len() > 1 && mnc.starts_with('0');
        let fitting = self.only(|served| {
            let (its_mcc, its_mnc) = served.split_at(3);
            is_same_number(its_mcc, &mcc)
                && if has_kept_zeros { its_mnc == mnc } else { is_same_number(its_mnc, &mnc) }
        })?;
        fitting.or_else(|| whole(&mcc, &mnc)).ok_or(LOST_ZEROS)
    }

    fn only(&self, fits: impl Fn(&str) -> bool) -> Result<Option<Plmn>, &'static str> {
        let mut fitting = self.0.iter().filter(|(_, digits)| fits(digits)).map(|(plmn, _)| *plmn);
        match (fitting.next(), fitting.next()) {
            (plmn, None) => Ok(plmn),
            _ => Err("may have lost leading zeros, and fits several PLMNs that the gateway \
                      serves. Write it in one plmn column, as in 001-01"),
        }
    }
}

const LOST_ZEROS: &str = "has too few digits, and fits no PLMN that the gateway serves. Write it \
                          with its leading zeros, as in 001-01";

/// The PLMN, if neither part lacks a digit.
fn whole(mcc: &str, mnc: &str) -> Option<Plmn> {
    (mcc.len() == 3 && is_digits(mcc)).then(|| format!("{mcc}-{mnc}").parse().ok())?
}

fn is_same_number(a: &str, b: &str) -> bool {
    a.trim_start_matches('0') == b.trim_start_matches('0')
}
