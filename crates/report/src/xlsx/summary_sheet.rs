//! The sheet that sums the rows up.

use rust_xlsxwriter::{Format, FormatAlign, Worksheet, XlsxError};

use super::cells::Style;
use crate::coverage::Coverage;
use crate::summary::{self, MOST_REASONS};
use crate::tally::Tally;
use crate::value::Value;
use crate::warning::Warning;

/// In characters.
const WIDTHS: [u8; 5] = [50, 50, 16, 16, 16];
/// How many characters surely fit a line of the first two columns, when it breaks between words.
const LINE_LENGTH: usize = 44;
const LINE_POINTS: f64 = 15.0;
/// Excel's limit.
const HIGHEST_ROW_POINTS: f64 = 409.0;

pub fn write(
    sheet: &mut Worksheet,
    warning: &Warning,
    tally: &Tally,
    coverage: &Coverage,
) -> Result<(), XlsxError> {
    sheet.set_name("Summary")?.set_landscape().set_print_fit_to_pages(1, 0);
    for (column, width) in (0..).zip(WIDTHS) {
        sheet.set_column_width(column, width)?;
    }
    let look = Format::new().set_align(FormatAlign::Left).set_align(FormatAlign::Top);
    let share = look.clone().set_num_format("0.00%");
    let mut lines = Lines { sheet, row: 0, style: Style::new(look.set_text_wrap()) };

    lines.heading(&[&summary::title(warning), ""])?;
    if let Some(caveat) = summary::caveat(warning) {
        lines.line("Partial", [Value::text(Some(&caveat))])?;
    }
    let text = warning.text.as_deref().map(|text| ("Text", Value::text(Some(text))));
    for (label, value) in text.into_iter().chain(summary::facts(warning)) {
        lines.line(label, [value])?;
    }

    lines.heading(&["Result", "Sites", "Cells", "Share of sites", "Share of cells"])?;
    for (label, counts) in tally.lines(warning) {
        for ((column, part), whole) in (3..).zip(counts).zip(tally.whole.expected.both()) {
            if whole > 0 {
                let part = part as f64 / whole as f64;
                lines.sheet.write_number_with_format(lines.row, column, part, &share)?;
            }
        }
        lines.line(label, counts.map(Value::Integer))?;
    }

    if !coverage.is_empty() {
        lines.heading(&["Seconds after receipt", "Sites", "Cells"])?;
        for (label, times) in coverage.milestones() {
            let seconds = |micros| Value::Decimal(micros as f64 / 1e6);
            lines.line(
                label,
                times.map(|at| at.map_or(Value::text(Some("not reached")), seconds)),
            )?;
        }
    }

    if !tally.reasons.is_empty() {
        lines.heading(&["Reason", "Sites", "Cells"])?;
        for (reason, count) in tally.reasons.iter().take(MOST_REASONS) {
            lines.line(reason, count.both().map(Value::Integer))?;
        }
    }

    lines.heading(&["Notes"])?;
    summary::notes(warning, tally).iter().try_for_each(|note| lines.line(note, []))
}

/// Fills a sheet from the top down.
struct Lines<'a> {
    sheet: &'a mut Worksheet,
    row: u32,
    style: Style,
}

impl Lines<'_> {
    /// An empty row parts it from what is above.
    fn heading(&mut self, headings: &[&str]) -> Result<(), XlsxError> {
        self.row += u32::from(self.row > 0);
        for (column, heading) in (0..).zip(headings) {
            Style::heading().text(self.sheet, (self.row, column), heading)?;
        }
        self.row += 1;
        Ok(())
    }

    fn line<const N: usize>(&mut self, label: &str, values: [Value; N]) -> Result<(), XlsxError> {
        // Not every spreadsheet makes a row as high as its wrapped text.
        let lines = values
            .iter()
            .map(|value| lines_of(&value.to_string()))
            .fold(lines_of(label), usize::max);
        if lines > 1 {
            self.sheet
                .set_row_height(self.row, HIGHEST_ROW_POINTS.min(lines as f64 * LINE_POINTS))?;
        }
        self.style.text(self.sheet, (self.row, 0), label)?;
        for (column, value) in (1..).zip(&values) {
            self.style.value(self.sheet, (self.row, column), value)?;
        }
        self.row += 1;
        Ok(())
    }
}

fn lines_of(text: &str) -> usize {
    text.lines().map(|line| line.chars().count().div_ceil(LINE_LENGTH).max(1)).sum()
}
