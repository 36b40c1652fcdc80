//! Rows of text in aligned columns.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

/// Prints rows under their titles. An empty cell is a dash, and a column of numbers is set right.
pub fn print(
    titles: &[&str],
    rows: &[Vec<String>],
    indent: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    let layout: Vec<(usize, bool)> = (titles.iter().enumerate())
        .map(|(column, title)| {
            let mut cells = rows.iter().map(|row| &row[column]).filter(|cell| !cell.is_empty());
            let width = cells.clone().map(|cell| cell.width()).fold(title.width(), usize::max);
            let any = cells.clone().next().is_some();
            (width, any && cells.all(|cell| cell.bytes().all(|byte| byte.is_ascii_digit())))
        })
        .collect();
    let titles: Vec<String> = titles.iter().map(ToString::to_string).collect();
    for row in [&titles].into_iter().chain(rows) {
        let cells = row.iter().zip(&layout).map(|(cell, (width, is_numeric))| {
            let cell = if cell.is_empty() { "-" } else { cell };
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            if *is_numeric { padding + cell } else { cell.to_owned() + &padding }
        });
        writeln!(out, "{indent}{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}

/// Prints each value after its label, leaving out the empty ones. A value may have several lines.
pub fn fields(fields: &[(&str, String)], indent: &str, out: &mut dyn Write) -> io::Result<()> {
    let fields = fields.iter().filter(|(_, value)| !value.is_empty());
    let width = fields.clone().map(|(label, _)| label.len()).max().unwrap_or(0);
    for (label, value) in fields {
        let mut label = *label;
        for line in value.lines() {
            writeln!(out, "{indent}{:width$}  {line}", std::mem::take(&mut label))?;
        }
    }
    Ok(())
}
