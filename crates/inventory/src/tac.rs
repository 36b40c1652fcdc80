//! Splits a field into the tracking areas that it lists.

use crate::identity::Written;
use crate::number::Numeral;
use crate::plmn::Served;

/// Each TAC of the field, after its PLMN if it is written as a TAI.
pub(crate) fn items<'a>(text: &'a str, served: &Served) -> impl Iterator<Item = Written<'a>> {
    let is_one = is_one_number(text);
    let list = text.trim_start_matches(['[', '{', '(']).trim_end_matches([']', '}', ')']);
    (list.split(move |it: char| !is_one && (it.is_whitespace() || ",;|&".contains(it))))
        .flat_map(move |item| {
            let prefix = Written::enb(item).plmn.and_then(|plmn| plmn.parse().ok());
            let is_tai = item.contains(['-', ':']) || prefix.is_some_and(|it| served.contains(it));
            item.split(move |it| it == '/' && !is_tai)
        })
        .filter(|item| !item.is_empty())
        .map(Written::enb)
}

/// `100,200` is too large for one TAC, so it is two.
fn is_one_number(text: &str) -> bool {
    match Numeral::parse(text) {
        Some(Numeral::Grouped(digits)) => digits.parse::<u16>().is_ok(),
        numeral => numeral.is_some(),
    }
}

/// Whether the text, such as `1,234`, is as good a list of two as it is one number.
pub(crate) fn is_number_or_list(text: &str) -> bool {
    text.split_once([',', ' ']).is_some_and(|(_, second)| !second.starts_with('0'))
        && is_one_number(text)
        && matches!(Numeral::parse(text), Some(Numeral::Grouped(_)))
}
