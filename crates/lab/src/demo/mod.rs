//! `pwsgw demo`: the real daemon between a simulated CBC and simulated eNBs.

mod outage;
mod story;

use std::net::{SocketAddr, TcpListener};
use std::process::ExitCode;
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use self::story::Story;
use crate::cli::Interrupt;
use crate::daemon::{Daemon, Setup};
use crate::error::ensure;
use crate::fleet::MAX_ENBS;
use crate::{Error, clock};

const USUAL_HTTP: ([u8; 4], u16) = ([127, 0, 0, 1], 9868);
/// How long any one step may make no progress.
const PATIENCE: Duration = Duration::from_secs(60);

/// Watch a warning go through a real gateway to simulated eNBs, and back
///
/// It starts a gateway of its own on loopback, with free ports and a temporary store, so it needs
/// no configuration or privileges and disturbs no other gateway. Every figure is measured, and it
/// fails if a cell is missing.
#[derive(Debug, Args)]
#[command(after_help = "Examples:
  pwsgw demo
  pwsgw demo --stay --enbs 5000")]
pub struct Demo {
    /// Stay up until Ctrl-C, with a live warning and a few faults to see on the page
    #[arg(long)]
    stay: bool,
    /// How many eNBs, of three cells each
    #[arg(long, value_name = "COUNT", default_value_t = 1000)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MAX_ENBS as i64))]
    enbs: u32,
    /// Where the page and API listen [default: 127.0.0.1:9868 with --stay, else any free port]
    #[arg(long, value_name = "ADDRESS:PORT")]
    http: Option<SocketAddr>,
}

impl Demo {
    pub fn run(self) -> Result<ExitCode, Error> {
        let usual = SocketAddr::from(USUAL_HTTP);
        let usual = (self.stay && TcpListener::bind(usual).is_ok()).then_some(usual);
        let mut setup = Setup::default();
        setup.http = self.http.or(usual).unwrap_or(setup.http);
        let started = clock::now();
        let mut daemon = Daemon::start(&setup)?;
        say!("Started a gateway on loopback in {}.", crate::table::ms(clock::now() - started));
        let story = Story::begin(&daemon, self.enbs as usize);
        let mut story = story.map_err(|error| daemon.explain(error))?;
        self.show(&mut story, &mut daemon).map_err(|error| daemon.explain(error))?;
        Ok(ExitCode::SUCCESS)
    }

    fn show(&self, story: &mut Story, daemon: &mut Daemon) -> Result<(), Error> {
        story.ask_readiness()?;
        let warning = story.warn()?;
        story.lose_and_reload_cells(&warning)?;
        story.stop(warning.warning())?;
        if !self.stay {
            say!("\n`pwsgw demo --stay` keeps the gateway up, with its page and API.");
            return Ok(());
        }
        story.leave_a_troubled_network()?;
        let mut interrupt = Interrupt::catch()?;
        say!("\nThe page is at http://{}/ and stays until Ctrl-C.", daemon.http);
        while !interrupt.has_come() {
            ensure(!daemon.has_ended(), || "the gateway has ended".into())?;
            story.discard_messages()?;
        }
        Ok(())
    }
}

/// A bar on standard error, if that is a terminal. It vanishes when it is dropped.
fn progress(total: usize, unit: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("  {bar:40.green/dim} {human_pos}/{human_len} {msg}");
    ProgressBar::new(total as u64)
        .with_style(style.expect("the template is valid"))
        .with_message(unit)
        .with_finish(ProgressFinish::AndClear)
}
