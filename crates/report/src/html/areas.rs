//! The table by tracking area.

use std::cmp::Reverse;
use std::io::{self, Write};

use super::words::{Clock, share};
use crate::tally::Tally;
use crate::text::grouped;
use crate::warning::Warning;

const MOST_AREAS: usize = 2000;

pub fn write(out: &mut impl Write, warning: &Warning, tally: &Tally) -> io::Result<()> {
    let mut areas: Vec<_> = tally.areas.iter().collect();
    if areas.is_empty() {
        return Ok(());
    }
    let clock = Clock::new(warning.received_ms);
    writeln!(out, r#"<h2>By tracking area</h2><p class="quiet">"#)?;
    writeln!(out, "A site or a cell in several tracking areas counts in each.")?;
    writeln!(out, "{}</p>", clock.explanation())?;
    if areas.len() > MOST_AREAS {
        let (listed, all) = (grouped(MOST_AREAS as u64), grouped(areas.len() as u64));
        writeln!(
            out,
            "<p class=\"limit\">Of {all} tracking areas, the {listed} with the most rows that were \
             never confirmed are listed. The CSV report has the rows of all.</p>"
        )?;
        areas.sort_by_key(|(_, reach)| Reverse(reach.expected.rows - reach.confirmed.rows));
        areas.truncate(MOST_AREAS);
    }
    areas.sort_by_key(|(tai, _)| (tai.is_none(), *tai));
    writeln!(
        out,
        "<table class=\"figures\"><thead><tr><th>TAI<th>Sites<th>Confirmed<th>Share\
         <th>Cells<th>Confirmed<th>Share<th>Last confirmation<tbody>"
    )?;
    for (tai, reach) in areas {
        write!(out, "<tr><td>{}", tai.map_or("not known".to_owned(), |tai| tai.to_string()))?;
        for (part, whole) in reach.confirmed.both().into_iter().zip(reach.expected.both()) {
            let class = if part < whole { r#" class="short""# } else { "" };
            let share = share(part, whole);
            write!(out, "<td>{}<td>{}<td{class}>{share}", grouped(whole), grouped(part))?;
        }
        writeln!(out, "<td>{}", clock.show(reach.last_confirmed_ms).as_deref().unwrap_or("–"))?;
    }
    writeln!(out, "</table>")
}
