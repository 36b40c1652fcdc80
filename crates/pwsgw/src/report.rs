//! `pwsgw report`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, ValueEnum};
use pwsgw_proto::WarningId;

use crate::cli::Daemon;
use crate::client::Client;
use crate::failure::{Failure, Outcome};

/// Write the regulator's report: a row for each cell that should have aired a warning
///
/// Each row has the site, the tracking area, whether and when the warning was confirmed and stopped,
/// the broadcasts, and otherwise why not. It works for any warning within store.retention, as the
/// network stood then.
#[derive(Args)]
#[command(after_help = "\
Examples:
  pwsgw report 4370/12288 > flood.csv
  pwsgw report 4370/12288 --output flood.xlsx
  pwsgw report 4370/12288 --format html --output flood.html")]
pub struct Report {
    /// The warning, as pwsgw warnings lists it
    #[arg(value_name = "ID/SERIAL")]
    warning: WarningId,
    /// [default: by the name of --output, or else csv]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Write to this file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Which of several warnings with this id and serial, by the number of its first request
    /// [default: the last that is live, or else the last]
    #[arg(long, value_name = "N")]
    number: Option<u64>,
    #[command(flatten)]
    daemon: Daemon,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Csv,
    Xlsx,
    #[value(alias = "json")]
    Geojson,
    #[value(alias = "htm")]
    Html,
}

pub fn run(options: Report, out: &mut dyn Write) -> Outcome {
    let output = options.output.as_deref().filter(|path| *path != Path::new("-"));
    let by_name = || Format::from_str(output?.extension()?.to_str()?, true).ok();
    let is_named = |kind: &&str| {
        output.and_then(Path::extension).is_some_and(|it| it.eq_ignore_ascii_case(kind))
    };
    if let Some(kind) = ["xls", "ods", "pdf"].into_iter().find(is_named)
        && options.format.is_none()
    {
        let advice = "write xlsx for a spreadsheet, or html to print";
        return Err(Failure::Usage(format!("a report cannot be {kind}; {advice}")));
    }
    let format = options.format.or_else(by_name).unwrap_or(Format::Csv);
    if format == Format::Xlsx && output.is_none() && io::stdout().is_terminal() {
        return Err(Failure::Usage("xlsx is not text; name a file with --output".to_owned()));
    }
    let format = format.to_possible_value().map(|it| ("format", it.get_name().to_owned()));
    let query = Vec::from_iter(
        format.into_iter().chain(options.number.map(|it| ("number", it.to_string()))),
    );
    // It is whole before any of it is written, so that a failure leaves an older file as it was.
    let client = Client::new(&options.daemon)?;
    let report = client.get(&format!("warnings/{}/report", options.warning), &query)?;
    client.warn_if_partial();
    match output {
        Some(path) => std::fs::write(path, report).map_err(|error| {
            Failure::Refused(format!("cannot write {}: {error}", path.display()))
        })?,
        None => out.write_all(&report)?,
    }
    Ok(ExitCode::SUCCESS)
}
