//! The words of the summary, which the workbook and the page share.

use crate::tally::Tally;
use crate::text::counted;
use crate::value::Value;
use crate::warning::Warning;

/// A summary lists no more reasons than this.
pub const MOST_REASONS: usize = 50;

pub fn title(warning: &Warning) -> String {
    format!("Broadcast report for warning {}", warning.id)
}

/// It stands before any figure.
pub fn caveat(warning: &Warning) -> Option<String> {
    let what = "It may lack requests and answers that went through other members of the pool";
    let why = warning.partial.as_ref()?;
    Some(format!("This report is partial, because {why}. {what}, so make it again later."))
}

/// Those that have a value, each with its label.
pub fn facts(warning: &Warning) -> impl Iterator<Item = (&str, Value<'_>)> {
    let first = [
        ("Message identifier", Value::integer(Some(warning.id.message_id.0))),
        ("Serial number", Value::integer(Some(warning.id.serial.0))),
        ("Warning number", Value::Integer(warning.number)),
        ("State", Value::text(Some(&warning.state))),
        ("CBC", Value::text(Some(&warning.cbc))),
        ("Received", Value::time(Some(warning.received_ms))),
        ("Ended", Value::time(warning.ended_ms)),
    ];
    let further = warning.facts.iter().map(|(label, fact)| (&**label, Value::text(Some(fact))));
    let last = [
        ("Gateway", Value::text(Some(&warning.gateway))),
        ("Report made", Value::time(Some(warning.made_ms))),
    ];
    first.into_iter().chain(further).chain(last).filter(|(_, value)| !matches!(value, Value::Empty))
}

/// What the reader must know to judge the counts, and then the caller's notes.
pub fn notes(warning: &Warning, tally: &Tally) -> Vec<String> {
    let mut notes = vec![
        "A site is an eNB, and counts as confirmed when one of its cells is. The shares, half and \
         95 % are of those that should have aired the warning."
            .to_owned(),
    ];
    if tally.sites_without_cells > 0 {
        let sites = counted(tally.sites_without_cells, "site");
        notes.push(format!(
            "The cells of {sites} are not known, and no count of cells includes them."
        ));
    }
    if tally.cells_without_site > 0 {
        let cells = counted(tally.cells_without_site, "listed cell");
        notes.push(format!("No eNB is known for {cells}, which no count of sites includes."));
    }
    if tally.reasons.len() > MOST_REASONS {
        let reasons = counted(tally.reasons.len() as u64, "reason");
        notes.push(format!("Only the {MOST_REASONS} commonest of {reasons} are counted here."));
    }
    notes.extend(warning.notes.iter().cloned());
    notes
}
