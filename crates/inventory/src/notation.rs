//! Decides for a whole column of ids whether it is decimal or hex, and reads its numbers so.

use foldhash::HashSet;

use crate::column::Column;
use crate::heading::Unit;
use crate::number::Numeral;
use crate::table::Stored;

/// Of hex ids at least this share has a letter. Among 1 to 0x14, six do.
const LETTERED_SHARE: f64 = 0.2;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Notation {
    is_hex: bool,
    /// Whether some number has thousands separators beyond doubt.
    pub is_grouped: bool,
}

impl Notation {
    /// Looks at all numbers of a column, whose values take `hex_width` digits in padded hex.
    pub fn survey<'a, I: Iterator<Item = &'a str>>(
        column: Column<'_>,
        numbers: impl Fn() -> I,
        hex_width: usize,
        notes: &mut Vec<String>,
    ) -> Self {
        let (mut is_grouped, mut has_letters) = (false, false);
        let (mut is_hex_wide, mut is_padded, mut has_tens) = (true, false, false);
        for numeral in numbers().filter_map(Numeral::parse) {
            match numeral {
                Numeral::Grouped(_) => is_grouped = true,
                Numeral::Lettered(_) => has_letters = true,
                Numeral::Digits(digits) => {
                    is_hex_wide &= digits.len() == hex_width;
                    is_padded |= digits.starts_with('0');
                    has_tens |= digits.trim_start_matches('0').len() > 1;
                }
                _ => {}
            }
        }
        let is_hex = match column.unit {
            Unit::Hex => true,
            Unit::Decimal => false,
            _ if has_letters && is_plainly_hex(numbers()) => {
                notes.push(format!("All of {column} is read as hex, because it has letters."));
                true
            }
            _ => {
                if is_hex_wide && is_padded && has_tens {
                    notes.push(format!(
                        "The padded numbers of {column} are read as decimal. If they are hex, add \
                         \"(hex)\" to the heading."
                    ));
                }
                false
            }
        };
        Self { is_hex, is_grouped }
    }

    /// Reads one number. The error goes on from the value, as the cause of a fault.
    pub fn read(self, text: &str, stored: Stored) -> Result<u32, &'static str> {
        const NOT_WHOLE: &str = "is not a whole number. Write it in decimal, or in hex after 0x";
        const EXPONENT: &str = "was changed by a spreadsheet, or may be hex. Format the column as \
                                text and export it again, with 0x before hex";
        if stored != Stored::Text {
            if text.contains('.') {
                return Err(NOT_WHOLE);
            }
            if self.is_hex && (stored == Stored::MaybeExponent || text.ends_with("0000")) {
                return Err(
                    "is stored as a number, which a spreadsheet also makes of hex such as \
                            12E3. Format the column as text and export it again",
                );
            }
        }
        let value = |digits: &str, radix| {
            u32::from_str_radix(digits, radix).map_err(|_| "is too large for an id. Correct it")
        };
        match (Numeral::parse(text).ok_or(NOT_WHOLE)?, self.is_hex) {
            (Numeral::MarkedHex(digits), _)
            | (
                Numeral::Digits(digits)
                | Numeral::Lettered(digits)
                | Numeral::HexOrExponent(digits),
                true,
            ) => value(digits, 16),
            (Numeral::Exponent(None), _)
            | (Numeral::Exponent(_), true)
            | (Numeral::HexOrExponent(_), false) => Err(EXPONENT),
            (Numeral::Grouped(_) | Numeral::GroupedOrWhole(_), true) => {
                Err("has a thousands separator in a column of hex. Write all ids in one way")
            }
            (Numeral::Lettered(_), false) => Err("has a letter, but the column is not plainly \
                hex. Correct it, or add \"(hex)\" to the heading if all of the column is hex"),
            (Numeral::GroupedOrWhole(_), false) if !self.is_grouped => {
                Err("may have a thousands separator or three decimals. Write only its digits")
            }
            (Numeral::Digits(digits), false) => value(digits, 10),
            (
                Numeral::Grouped(digits)
                | Numeral::GroupedOrWhole(digits)
                | Numeral::Exponent(Some(digits)),
                false,
            ) => value(&digits, 10),
        }
    }
}

/// Whether there are too many letters for typing errors. A value that is repeated counts once.
fn is_plainly_hex<'a>(numbers: impl Iterator<Item = &'a str>) -> bool {
    let (mut plain, mut lettered, mut letters) = (0, 0, 0);
    let numbers: HashSet<_> = numbers.collect();
    // Sectors are often called A, B and C.
    if !numbers.iter().any(|number| number.contains(|it: char| it.is_ascii_digit())) {
        return false;
    }
    for numeral in numbers.into_iter().filter_map(Numeral::parse) {
        match numeral {
            Numeral::Digits(_) => plain += 1,
            Numeral::Lettered(digits) => {
                lettered += 1;
                letters += digits.bytes().filter(u8::is_ascii_alphabetic).count();
            }
            Numeral::Grouped(_) => return false,
            _ => {}
        }
    }
    plain == 0 || letters > 1 && f64::from(lettered) >= LETTERED_SHARE * f64::from(lettered + plain)
}
