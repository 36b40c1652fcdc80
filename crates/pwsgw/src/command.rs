//! The command line, from which the help, the man pages and the completions are made.

use std::path::PathBuf;

use clap::{Parser, Subcommand, ValueHint};
use pwsgw_lab::cli::{Demo, Lab};

use crate::admin::{forget::Forget, probe::Probe, stop::Stop};
use crate::cli::{Cells, Check, Decode, Enbs, Status, Warnings};
use crate::report::Report;

/// Gateway for LTE public warnings
///
/// Cell Broadcast Centres (CBCs) connect over SBc-AP and eNodeBs (eNBs) over S1AP. pwsgw sends each
/// warning to the right eNBs and tells the CBCs, cell by cell, what became of it.
#[derive(Parser)]
#[command(
    name = "pwsgw",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  pwsgw demo
  pwsgw run --config /etc/pwsgw/pwsgw.toml
  pwsgw status
  pwsgw stop 4370/12288 --reason 'False alarm'

Exit codes:
  0  done, and all is well
  1  something needs attention, or the input is faulty
  2  the command line is wrong
  3  the daemon does not answer, or is not ready"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    Demo(Demo),
    /// Run the gateway, until SIGTERM or SIGINT. SIGHUP reloads the settings
    #[command(after_help = "\
Examples:
  pwsgw run --config /etc/pwsgw/pwsgw.toml
  pwsgw run")]
    Run {
        /// The settings file. Without one: loopback only, the udp stack and PLMN 001-01
        #[arg(short, long, value_name = "FILE")]
        config: Option<PathBuf>,
        /// Once ready, print the UDP port and the HTTP address as one line of JSON
        #[arg(long)]
        print_ports: bool,
    },
    Check(Check),
    Status(Status),
    Enbs(Enbs),
    Cells(Cells),
    Warnings(Warnings),
    Stop(Stop),
    Probe(Probe),
    Report(Report),
    Forget(Forget),
    Decode(Decode),
    Lab(Lab),
    /// A child process of `demo` or `lab bench`
    #[command(hide = true)]
    LabSql,
    /// Print the completions for a shell
    #[command(after_help = "Examples:\n  source <(pwsgw completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
    /// Write the man pages into a directory
    #[command(after_help = "Examples:\n  pwsgw manual ~/.local/share/man/man1")]
    Manual {
        #[arg(value_hint = ValueHint::DirPath)]
        directory: PathBuf,
    },
}
