//! The report as one page that fetches nothing and prints on A4.

mod areas;
mod curve;
mod map;
mod marks;
mod overview;
mod projection;
mod rows;
mod words;

use std::io::{self, Write};

use crate::columns::Columns;
use crate::coverage::Coverage;
use crate::row::Row;
use crate::summary;
use crate::tally::Tally;
use crate::warning::Warning;

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";
const STYLE: &str = include_str!("html/report.css");

pub fn write<'a>(
    warning: &Warning,
    rows: impl Iterator<Item = Row<'a>> + Clone,
    out: &mut impl Write,
) -> io::Result<()> {
    let tally = Tally::new(rows.clone());
    let coverage = Coverage::new(warning, &tally, rows.clone());
    // The title has only our words and digits, so it is safe in CSS too.
    let title = summary::title(warning);
    write!(
        out,
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{STYLE}@page {{ @bottom-left {{ content: "{title}"; }} }}
</style>
</head>
<body>
<h1>{title}</h1>
"#
    )?;
    overview::write(out, warning, &tally, &coverage)?;
    curve::write(out, &coverage)?;
    map::write(out, &warning.shapes, tally.whole.expected.sites, rows.clone())?;
    areas::write(out, warning, &tally)?;
    rows::write(out, warning, &Columns::new(&warning.columns), &tally, rows)?;
    writeln!(out, "<footer>End of the report.</footer>\n</body>\n</html>")
}
