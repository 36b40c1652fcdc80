//! The `pwsgw` command.

mod admin;
mod check;
mod cli;
mod client;
mod command;
mod decode;
mod failure;
mod lab_sql;
mod manual;
mod report;
mod show;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::Parser;
use pwsgw_gateway::config::Source;

use cli::Wanted;
use command::{Cli, Command};
use failure::{Failure, Outcome};

fn main() -> ExitCode {
    let command = Cli::parse().command;
    let mut out = BufWriter::new(UntilClosed(io::stdout()));
    let outcome = execute(command, &mut out);
    let flushed = out.flush();
    outcome.and_then(|code| Ok(flushed.map(|()| code)?)).unwrap_or_else(|failure| {
        for line in failure.to_string().lines() {
            let _ = writeln!(io::stderr(), "pwsgw: {line}");
        }
        failure.exit_code()
    })
}

fn execute(command: Command, out: &mut dyn Write) -> Outcome {
    match command {
        Command::Demo(demo) => demo.run().map_err(Failure::refused),
        Command::Run { config, print_ports } => {
            let source = config.map_or(Source::BuiltIn, Source::File);
            pwsgw_gateway::run(source, print_ports).map_err(Failure::refused)?;
            Ok(ExitCode::SUCCESS)
        }
        Command::Lab(lab) => lab.run().map_err(Failure::refused),
        Command::LabSql => lab_sql::serve(),
        Command::Check(check) => check::run(check, out),
        Command::Status(status) => show::status::show(&status, out),
        Command::Enbs(enbs) => show::lists::enbs(&enbs, out),
        Command::Cells(cells) => show::lists::cells(&cells, out),
        Command::Warnings(warnings) => match warnings.wanted()? {
            Wanted::Record(warning) => show::trace::show(warning, &warnings, out),
            Wanted::List(message_id) => show::lists::warnings(message_id, &warnings, out),
        },
        Command::Stop(stop) => admin::stop::run(stop, out),
        Command::Probe(probe) => admin::probe::run(probe, out),
        Command::Report(report) => report::run(report, out),
        Command::Forget(forget) => admin::forget::run(forget, out),
        Command::Decode(decode) => decode::show(&decode, out),
        Command::Completions { shell } => manual::completions(shell, out),
        Command::Manual { directory } => manual::pages(&directory),
    }
}

/// Drops what is written once the reader has gone, as `head` does, so that the exit code still
/// tells of the gateway and not of the pipe.
struct UntilClosed<W>(W);

impl<W: Write> Write for UntilClosed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_closed(self.0.write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_closed(self.0.flush(), ())
    }
}

fn unless_closed<T>(result: io::Result<T>, instead: T) -> io::Result<T> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(instead),
        result => result,
    }
}
