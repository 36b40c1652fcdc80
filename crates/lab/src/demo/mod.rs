//! `pwsgw demo`: the real daemon between a simulated CBC and simulated eNBs.

mod island;
mod outage;
mod pool;
mod sharing;
mod storm;
mod story;

use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, ValueHint};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use pwsgw_proto::WarningId;

use self::island::Island;
use self::story::Story;
use crate::cli::Interrupt;
use crate::daemon::{Daemon, Setup};
use crate::error::ensure;
use crate::fleet::MAX_ENBS;
use crate::{Error, Plan, clock};

const USUAL_HTTP: ([u8; 4], u16) = ([127, 0, 0, 1], 9868);
/// How long any one step may make no progress.
const PATIENCE: Duration = Duration::from_secs(60);

/// Watch a warning go through a real gateway to simulated eNBs, and back
///
/// It starts a gateway of its own on loopback, with free ports and a temporary store, so it needs
/// no configuration or privileges and disturbs no other gateway. Every figure is measured, and it
/// fails if a cell is missing. With --pool it starts two, which share what they know.
#[derive(Debug, Args)]
#[command(after_help = "Examples:
  pwsgw demo
  pwsgw demo --stay --enbs 5000
  pwsgw demo --pool postgres://pwsgw@localhost/demo --password-file password")]
pub struct Demo {
    /// Stay up until Ctrl-C, with a live warning and a few faults to see on the page's map
    #[arg(long)]
    stay: bool,
    /// How many eNBs, of three cells each
    #[arg(long, value_name = "COUNT", default_value_t = 1000)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MAX_ENBS as i64))]
    enbs: u32,
    /// Where the page and API listen [default: 127.0.0.1:9868 with --stay, else any free port]
    #[arg(long, value_name = "ADDRESS:PORT")]
    http: Option<SocketAddr>,
    /// Show a pool of two members on this PostgreSQL database, which no real pool may be using
    #[arg(long, value_name = "URL")]
    pool: Option<String>,
    /// The file with that database's password
    #[arg(long, value_name = "FILE", requires = "pool", value_hint = ValueHint::FilePath)]
    password_file: Option<PathBuf>,
}

impl Demo {
    pub fn run(self) -> Result<ExitCode, Error> {
        let usual = SocketAddr::from(USUAL_HTTP);
        let usual = (self.stay && TcpListener::bind(usual).is_ok()).then_some(usual);
        let mut setup = Setup::default();
        setup.http = self.http.or(usual).unwrap_or(setup.http);
        let island = self.stay.then(|| Island::new(Plan::new(self.enbs as usize, [])));
        setup.inventory = island.as_ref().map(Island::inventory);
        if let Some(url) = &self.pool {
            let database = (url.as_str(), self.password_file.as_deref());
            return pool::run(database, setup, self.enbs as usize, island)
                .map(|()| ExitCode::SUCCESS);
        }
        let started = clock::now();
        let mut daemon = Daemon::start(&setup)?;
        say!("Started a gateway on loopback in {}.", crate::table::ms(clock::now() - started));
        let story = Story::begin(&[&daemon], self.enbs as usize);
        let mut story = story.map_err(|error| daemon.explain(error))?;
        show(&mut story, &mut daemon, island).map_err(|error| daemon.explain(error))?;
        Ok(ExitCode::SUCCESS)
    }
}

/// With an island, it stays.
fn show(story: &mut Story, daemon: &mut Daemon, island: Option<Island>) -> Result<(), Error> {
    if island.is_some() {
        await_inventory(daemon)?;
    }
    story.ask_readiness()?;
    let warning = story.warn()?;
    story.lose_and_reload_cells(&warning)?;
    story.stop(warning.warning())?;
    let Some(island) = island else {
        say!("\n`pwsgw demo --stay` keeps the gateway up, with its page and API.");
        return Ok(());
    };
    let storm = story.leave_a_troubled_network(&island, 5)?;
    let mut interrupt = Interrupt::catch()?;
    say!("\nThe page is at http://{}/ and stays until Ctrl-C.", daemon.http);
    suggest_commands(daemon, storm)?;
    while !interrupt.has_come() {
        ensure(!daemon.has_ended(), || "the gateway has ended".into())?;
        story.discard_messages()?;
    }
    Ok(())
}

fn await_inventory(daemon: &Daemon) -> Result<(), Error> {
    let is_read = || Ok::<_, Error>(daemon.status()?["inventory"].is_object());
    ensure(clock::wait_for(PATIENCE, is_read)?, || "the gateway has not read the inventory".into())
}

fn suggest_commands(daemon: &Daemon, warning: WarningId) -> Result<(), Error> {
    // Left to themselves, the commands would prefer a gateway that is in service on this host.
    let status = daemon.status()?;
    let path = status["admin"]["socket"].as_str().unwrap_or_default();
    let socket = format!(" --socket '{}'", path.replace('\'', r"'\''"));
    let http = format!(" --http {}", daemon.http);
    say!("Try these in another terminal:");
    say!("  pwsgw probe{socket}");
    say!("  pwsgw report {warning} --format html --output report.html{http}");
    say!("  pwsgw stop {warning} --reason \"The storm has passed\"{socket}");
    Ok(())
}

/// A bar on standard error, if that is a terminal. It vanishes when it is dropped.
fn progress(total: usize, unit: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("  {bar:40.green/dim} {human_pos}/{human_len} {msg}");
    ProgressBar::new(total as u64)
        .with_style(style.expect("the template is valid"))
        .with_message(unit)
        .with_finish(ProgressFinish::AndClear)
}
