//! The rows: a table for each outcome, the worst first.

use std::io::{self, Write};

use super::marks;
use super::words::{Clock, Inert};
use crate::columns::{self, Columns};
use crate::outcome::Outcome;
use crate::row::Row;
use crate::tally::Tally;
use crate::text::{counted, grouped};
use crate::warning::Warning;

/// Some 250 pages, which a browser can still lay out and print.
const MOST_ROWS: u64 = 10_000;
const LONGEST_FIELD: usize = 300;
/// How many of the inventory's other columns the line under a site has.
const MOST_KEPT: usize = 12;
const LONGEST_KEPT: usize = 80;

pub fn write<'a>(
    out: &mut impl Write,
    warning: &Warning,
    columns: &Columns,
    tally: &Tally,
    rows: impl Iterator<Item = Row<'a>> + Clone,
) -> io::Result<()> {
    if tally.whole.expected.rows == 0 {
        return Ok(());
    }
    let clock = Clock::new(warning.received_ms);
    introduction(out, &clock, columns, tally.whole.expected.rows)?;
    let mut room = MOST_ROWS;
    for outcome in Outcome::ALL.into_iter().filter(|outcome| tally.rows_with(*outcome) > 0) {
        let all = tally.rows_with(outcome);
        let listed = all.min(room);
        room -= listed;
        let (key, label) = (marks::key(outcome), outcome.label());
        writeln!(out, "<h3>{key}{label}: {}</h3>", counted(all, "row"))?;
        writeln!(out, r#"<p class="quiet">{}</p>"#, meaning(outcome))?;
        if listed < all {
            let left = counted(all - listed, "row");
            let listed = match listed {
                0 => "None is listed here".to_owned(),
                _ => format!("The list here ends after {}", counted(listed, "row")),
            };
            writeln!(
                out,
                r#"<p class="limit">{listed}, which leaves {left} to the CSV report.</p>"#
            )?;
        }
        if listed > 0 {
            let rows = rows.clone().filter(|row| Outcome::of(row) == outcome).take(listed as usize);
            table(out, &clock, columns, rows)?;
        }
    }
    Ok(())
}

fn introduction(
    out: &mut impl Write,
    clock: &Clock,
    columns: &Columns,
    all: u64,
) -> io::Result<()> {
    writeln!(
        out,
        "<h2>Cells</h2><p class=\"quiet\">Each cell that should have aired the warning has a row, \
         and so has each such site whose cells are not known. {} A number of broadcasts with ≈ is \
         an estimate, and one without it is the eNB's own report. Missed broadcasts are always \
         estimated.</p>",
        clock.explanation()
    )?;
    if all > MOST_ROWS {
        let (most, all) = (grouped(MOST_ROWS), grouped(all));
        writeln!(
            out,
            "<p class=\"limit\">This report lists {most} of {all} rows, the worst first. The CSV \
             report has them all. The counts, the curve and the map are of all rows.</p>"
        )?;
    }
    if columns.kept().len() > MOST_KEPT {
        writeln!(
            out,
            "<p class=\"limit\">The inventory's other columns after the first {MOST_KEPT} are left \
             to the CSV report.</p>"
        )?;
    }
    Ok(())
}

fn meaning(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Failed => "These failed, and never confirmed the warning.",
        Outcome::Unconfirmed => "These never confirmed the warning, nor reported a failure.",
        Outcome::Partial => {
            "These confirmed the warning, but may not have aired all of it or have not confirmed \
             its Stop."
        }
        Outcome::Confirmed => "These confirmed the warning, and nothing puts that in doubt.",
    }
}

fn table<'a>(
    out: &mut impl Write,
    clock: &Clock,
    columns: &Columns,
    rows: impl Iterator<Item = Row<'a>>,
) -> io::Result<()> {
    writeln!(
        out,
        "<table class=\"rows\"><thead><tr><th>Site<th>Cell<th>TAI<th>State<th>Confirmed\
         <th>Stopped<th>Broadcasts<th>Missed<tbody>"
    )?;
    let shared = |row: &Row<'a>| (row.enb, row.reason, row.place(), row.others);
    let mut rows = rows.peekable();
    while let Some(row) = rows.next() {
        line(out, clock, &row)?;
        if rows.peek().is_none_or(|next| shared(next) != shared(&row)) {
            write!(out, r#"<tr><td colspan="8">"#)?;
            if let Some(reason) = row.reason {
                write!(out, "<p>Reason: {}</p>", Inert(reason, LONGEST_FIELD))?;
            }
            let next = if rows.peek().is_some() { "<tbody>" } else { "" };
            writeln!(out, "{}{next}", details(columns, &row))?;
        }
    }
    writeln!(out, "</table>")
}

fn line(out: &mut impl Write, clock: &Clock, row: &Row) -> io::Result<()> {
    let when = |has_happened, unix_ms| {
        clock.show(unix_ms).unwrap_or_else(|| if has_happened { "yes" } else { "no" }.to_owned())
    };
    let sign = if row.is_reported { "" } else { "≈ " };
    let number = |sign: &str, number: Option<u32>| {
        number.map_or("–".to_owned(), |number| sign.to_owned() + &grouped(number.into()))
    };
    writeln!(
        out,
        "<tr><td>{}<td>{}<td>{}<td>{}<td>{}<td>{}<td>{}<td>{}",
        Inert(row.site.unwrap_or("–"), LONGEST_FIELD),
        row.cell.map_or("not known".to_owned(), |cell| cell.to_string()),
        Inert(&columns::tais(row).to_string().replace(' ', "\n"), LONGEST_FIELD),
        Inert(row.state, LONGEST_FIELD),
        when(row.is_confirmed, row.confirmed_ms),
        when(row.is_stopped, row.stopped_ms),
        number(sign, row.broadcasts),
        number("", row.missed),
    )
}

/// What the rows above it have in common. As columns it would not fit the paper.
fn details(columns: &Columns, row: &Row) -> String {
    let mut details = vec![row.enb.map_or("eNB not known".to_owned(), |enb| format!("eNB {enb}"))];
    details
        .extend(row.place().map(|(latitude, longitude)| format!("{latitude:.5}, {longitude:.5}")));
    for (heading, text) in columns.kept().iter().zip(row.others).take(MOST_KEPT) {
        if !text.is_empty() {
            details.push(format!(
                "{}: {}",
                Inert(heading, LONGEST_KEPT),
                Inert(text, LONGEST_KEPT)
            ));
        }
    }
    details.join(" · ")
}
