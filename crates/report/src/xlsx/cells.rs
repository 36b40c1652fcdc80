//! A value as a typed cell.

use pwsgw_proto::text::escape_lines;
use rust_xlsxwriter::{Color, Format, FormatBorder, Worksheet, XlsxError};

use crate::spreadsheet::{LONGEST_CELL, is_formula};
use crate::text::{cut, exact_number};
use crate::value::Value;

/// Excel counts days from the end of 1899.
const UNIX_EPOCH_DAY: f64 = 25_569.0;
const DAY_MS: f64 = 86_400_000.0;

/// One look, in the format that each type needs.
pub struct Style {
    plain: Format,
    /// Keeps text from turning into a formula when someone edits the cell.
    quoted: Format,
    /// The general format would show a long number with an exponent.
    whole: Format,
    time: Format,
}

impl Style {
    pub fn new(plain: Format) -> Self {
        Self {
            quoted: plain.clone().set_quote_prefix(),
            whole: plain.clone().set_num_format("0"),
            time: plain.clone().set_num_format(r#"yyyy\-mm\-dd\ hh:mm:ss.000" UTC""#),
            plain,
        }
    }

    pub fn heading() -> Self {
        let format = Format::new().set_bold().set_background_color(Color::RGB(0xdde2e8));
        Self::new(format.set_border_bottom(FormatBorder::Thin))
    }

    pub fn text(
        &self,
        sheet: &mut Worksheet,
        (row, column): (u32, u16),
        text: &str,
    ) -> Result<(), XlsxError> {
        let text = cut(escape_lines(text), LONGEST_CELL);
        let format = if is_formula(&text) { &self.quoted } else { &self.plain };
        sheet.write_string_with_format(row, column, text, format).map(drop)
    }

    pub fn value(
        &self,
        sheet: &mut Worksheet,
        (row, column): (u32, u16),
        value: &Value,
    ) -> Result<(), XlsxError> {
        let (number, format) = match *value {
            Value::Empty => return Ok(()),
            Value::Text(ref text) => return self.text(sheet, (row, column), text),
            Value::Flag(flag) => {
                return sheet.write_boolean_with_format(row, column, flag, &self.plain).map(drop);
            }
            Value::Kept(text) => match exact_number(text) {
                Some(number) if number.abs() >= 1e9 && number.fract() == 0.0 => {
                    (number, &self.whole)
                }
                Some(number) => (number, &self.plain),
                None => return self.text(sheet, (row, column), text),
            },
            Value::Integer(number) => (number as f64, &self.plain),
            Value::Decimal(number) => (number, &self.plain),
            Value::Time(time) => (UNIX_EPOCH_DAY + time.unix_ms() as f64 / DAY_MS, &self.time),
        };
        sheet.write_number_with_format(row, column, number, format).map(drop)
    }
}
