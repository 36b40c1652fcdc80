//! Takes the ids of eNBs and cells apart, and works out which eNB and cell a row means.

use pwsgw_proto::{EnbKind, GlobalEnbId, Plmn};

use crate::heading::key;
use crate::number::{Numeral, is_digits};
use crate::plmn::Served;

const MARKS: [char; 5] = ['-', '/', ':', '_', '\u{2013}'];

/// The most cells that any eNB has, which is a short macro eNB.
const MAX_LOCAL_IDS: u32 = 1024;

/// The parts of an id as they are written. The column decides how the numbers are read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Written<'a> {
    pub plmn: Option<&'a str>,
    pub kind: Option<EnbKind>,
    /// The `4711` of the cell `4711-1`.
    pub enb: Option<&'a str>,
    pub number: &'a str,
}

impl<'a> Written<'a> {
    /// Takes apart `4711`, `001-01-4711` and `001-01/macro/4711`.
    pub fn enb(text: &'a str) -> Self {
        let Some((prefix, number)) = split_last(text) else {
            return Self { number: text, ..Self::default() };
        };
        let (plmn, kind) = match prefix.find(char::is_alphabetic).map(|at| prefix.split_at(at)) {
            Some((plmn, word)) if kind(word).is_some() => {
                (plmn.trim_end_matches(MARKS), kind(word))
            }
            _ => (prefix, None),
        };
        Self { plmn: Some(plmn).filter(|it| !it.is_empty()), kind, enb: None, number }
    }

    /// Takes apart `1206017` and `4711-1`, each also after a PLMN.
    pub fn cell(text: &'a str) -> Self {
        let Some((prefix, number)) = split_last(text) else {
            return Self { number: text, ..Self::default() };
        };
        let is_plmn = match split_last(prefix) {
            Some((mcc, mnc)) => is_digits(mcc) && mcc.len() <= 3 && mnc.len() <= 3,
            None => {
                let is_local = Numeral::parse(number).is_some_and(|numeral| match numeral {
                    Numeral::Digits(digits) => {
                        digits.parse().is_ok_and(|id: u32| id < MAX_LOCAL_IDS)
                    }
                    Numeral::MarkedHex(digits) | Numeral::Lettered(digits) => digits.len() <= 3,
                    _ => false,
                });
                !is_local && prefix.parse::<Plmn>().is_ok()
            }
        };
        if is_plmn {
            return Self { plmn: Some(prefix), number, ..Self::default() };
        }
        let enb = Self::enb(prefix);
        Self { enb: Some(enb.number), number, ..enb }
    }

    /// Whether `26201-1` could as well be cell 1 of the PLMN 262-01.
    pub fn may_begin_with_plmn(self, served: &Served) -> bool {
        self.plmn.is_none() && self.enb.and_then(|enb| served.strip(enb)) == Some("")
    }

    pub fn numbers(self) -> impl Iterator<Item = &'a str> {
        self.enb.into_iter().chain([self.number])
    }
}

fn split_last(text: &str) -> Option<(&str, &str)> {
    let (prefix, last) = text.rsplit_once(MARKS)?;
    Some((prefix.trim_end(), last.trim_start())).filter(|_| !prefix.is_empty())
}

/// Whether the text is an id in some notation, as opposed to words.
pub(crate) fn resembles_id(text: &str) -> bool {
    let Written { plmn, number, .. } = Written::enb(text);
    Numeral::parse(number).is_some()
        && plmn.is_none_or(|prefix| prefix.starts_with(|it: char| it.is_ascii_hexdigit()))
        && plmn.is_none_or(|prefix| prefix.contains(|it: char| it.is_ascii_digit()))
}

/// Reads `long_macro`, `Long Macro eNB`, `longMacroENB-ID` and the like.
pub(crate) fn kind(text: &str) -> Option<EnbKind> {
    let key = key(text);
    let word = key.strip_suffix("id").unwrap_or(&key);
    match word.strip_suffix("enb").or(word.strip_suffix("enodeb")).unwrap_or(word) {
        "macro" => Some(EnbKind::Macro),
        "home" => Some(EnbKind::Home),
        "h" if word != "h" => Some(EnbKind::Home),
        "short" | "shortmacro" => Some(EnbKind::ShortMacro),
        "long" | "longmacro" => Some(EnbKind::LongMacro),
        _ => None,
    }
}

/// The eNB with this number, of the first kind that it fits if none is stated.
pub(crate) fn enb(plmn: Plmn, kind: Option<EnbKind>, id: u32) -> Result<GlobalEnbId, String> {
    let fits = |kind: &EnbKind| id >> kind.bits() == 0;
    let kind = (kind.or_else(|| [EnbKind::Macro, EnbKind::LongMacro].into_iter().find(fits)))
        .unwrap_or(EnbKind::Home);
    if !fits(&kind) {
        let bits = kind.bits();
        return Err(format!("is too large for the {bits} bits of a {kind} eNB id. Correct it"));
    }
    Ok(GlobalEnbId { plmn, kind, id })
}

/// The eNB whose id is the leading bits of this ECI.
pub(crate) fn enb_of(plmn: Plmn, kind: EnbKind, eci: u32) -> GlobalEnbId {
    GlobalEnbId { plmn, kind, id: eci >> (28 - kind.bits()) }
}

/// The ECI of the cell that has this local id or this ECI, and its eNB.
///
/// If the kind of the eNB was assumed, an ECI that agrees with another kind corrects it.
pub(crate) fn cell_at(
    enb: GlobalEnbId,
    is_kind_stated: bool,
    cell: u32,
) -> Result<(GlobalEnbId, u32), String> {
    let (first, last) = (enb.cells().start().id, enb.cells().end().id);
    if cell <= last - first {
        return Ok((enb, first + cell));
    }
    let kinds = EnbKind::ALL.into_iter();
    (kinds.filter(|kind| *kind == enb.kind || !is_kind_stated && cell >= MAX_LOCAL_IDS))
        .map(|kind| enb_of(enb.plmn, kind, cell))
        .find(|owner| owner.id == enb.id)
        .map(|owner| (owner, cell))
        .ok_or_else(|| {
            format!(
                "is not a cell of eNB {enb}. Write a local id up to {}, or an ECI from {first} to \
                 {last}",
                last - first
            )
        })
}
