//! The head of the page: the result in one sentence, the warning, the counts and the reasons.

use std::io::{self, Write};

use super::words::{Inert, duration, share};
use crate::coverage::Coverage;
use crate::summary::{self, MOST_REASONS};
use crate::tally::Tally;
use crate::text::{counted, grouped};
use crate::value::Value;
use crate::warning::Warning;

/// Well over the 1,395 characters that a warning can have.
const LONGEST_TEXT: usize = 4000;
const LONGEST_LABEL: usize = 300;

pub fn write(
    out: &mut impl Write,
    warning: &Warning,
    tally: &Tally,
    coverage: &Coverage,
) -> io::Result<()> {
    if let Some(caveat) = summary::caveat(warning) {
        writeln!(out, r#"<p class="lead"><b>{}</b></p>"#, Inert(&caveat, LONGEST_TEXT))?;
    }
    writeln!(out, r#"<p class="lead">{}</p>"#, lead(tally))?;
    facts(out, warning)?;
    writeln!(out, r#"<h2>Result</h2><div class="pair">"#)?;
    counts(out, warning, tally)?;
    milestones(out, coverage)?;
    writeln!(out, "</div>")?;
    reasons(out, tally)?;
    writeln!(out, "<h2>Notes</h2><ul>")?;
    for note in summary::notes(warning, tally) {
        writeln!(out, "<li>{}</li>", Inert(&note, LONGEST_TEXT))?;
    }
    writeln!(out, "</ul>")
}

fn lead(tally: &Tally) -> String {
    let (confirmed, expected) = (tally.whole.confirmed.both(), tally.whole.expected.both());
    let part = |unit: usize, noun| {
        let (part, whole) = (confirmed[unit], expected[unit]);
        format!("<b>{} of {}</b> ({})", grouped(part), counted(whole, noun), share(part, whole))
    };
    let cell = if tally.sites_without_cells > 0 { "known cell" } else { "cell" };
    match expected {
        [0, 0] => "No site or cell is known that should have aired the warning.".to_owned(),
        [_, 0] => format!("Confirmed on air at {}.", part(0, "site")),
        [0, _] => format!("Confirmed on air in {}.", part(1, cell)),
        _ => format!("Confirmed on air at {} and in {}.", part(0, "site"), part(1, cell)),
    }
}

fn facts(out: &mut impl Write, warning: &Warning) -> io::Result<()> {
    writeln!(out, "<h2>Warning</h2>")?;
    if let Some(text) = &warning.text {
        writeln!(out, "<blockquote>{}</blockquote>", Inert(text, LONGEST_TEXT))?;
    }
    writeln!(out, "<dl>")?;
    for (label, value) in summary::facts(warning) {
        let fact = match value {
            Value::Time(time) => {
                let (date, clock) = time.date_and_clock();
                format!("{date} {clock} UTC")
            }
            other => other.to_string(),
        };
        let (label, fact) = (Inert(label, LONGEST_LABEL), Inert(&fact, LONGEST_TEXT));
        writeln!(out, "<div><dt>{label}</dt><dd>{fact}</dd></div>")?;
    }
    writeln!(out, "</dl>")
}

fn counts(out: &mut impl Write, warning: &Warning, tally: &Tally) -> io::Result<()> {
    writeln!(
        out,
        r#"<table class="figures"><thead><tr><th>Count<th>Sites<th>Share<th>Cells<th>Share<tbody>"#
    )?;
    for (label, counts) in tally.lines(warning) {
        write!(out, "<tr><td>{label}")?;
        for (part, whole) in counts.into_iter().zip(tally.whole.expected.both()) {
            write!(out, "<td>{}<td>{}", grouped(part), share(part, whole))?;
        }
        writeln!(out)?;
    }
    writeln!(out, "</table>")
}

fn milestones(out: &mut impl Write, coverage: &Coverage) -> io::Result<()> {
    if coverage.is_empty() {
        return Ok(());
    }
    writeln!(
        out,
        r#"<table class="figures"><thead><tr><th>After receipt<th>Sites<th>Cells<tbody>"#
    )?;
    for (label, times) in coverage.milestones() {
        let [sites, cells] = times.map(|at| at.map_or("not reached".to_owned(), duration));
        writeln!(out, "<tr><td>{label}<td>{sites}<td>{cells}")?;
    }
    writeln!(out, "</table>")
}

fn reasons(out: &mut impl Write, tally: &Tally) -> io::Result<()> {
    if tally.reasons.is_empty() {
        return Ok(());
    }
    writeln!(out, r#"<h2>Reasons</h2><table class="figures reasons"><thead><tr>"#)?;
    writeln!(out, "<th>Why it was not aired in full, or not confirmed<th>Sites<th>Cells<tbody>")?;
    for (reason, count) in tally.reasons.iter().take(MOST_REASONS) {
        let [sites, cells] = count.both().map(grouped);
        writeln!(out, "<tr><td>{}<td>{sites}<td>{cells}", Inert(reason, LONGEST_LABEL))?;
    }
    writeln!(out, "</table>")
}
