//! `pwsgw demo --pool`: starts two members on a database, and keeps them up if it is to stay.

use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::time::Duration;

use super::island::Island;
use super::sharing::Pair;
use super::{await_inventory, suggest_commands};
use crate::cli::Interrupt;
use crate::daemon::{Daemon, Setup};
use crate::database::Database;
use crate::error::ensure;
use crate::table::ms;
use crate::{Error, clock};

/// How often it looks whether a real member has joined.
const LOOK_EVERY: Duration = Duration::from_secs(1);

/// `setup` is that of member A. With an island, it stays.
pub(super) fn run(
    (url, password_file): (&str, Option<&Path>),
    setup: Setup,
    enbs: usize,
    island: Option<Island>,
) -> Result<(), Error> {
    if enbs < 2 {
        return Err(Error::Invalid("--pool needs 2 eNBs or more, since one goes away".into()));
    }
    let mut database = Database::claim(url, password_file)?;
    let started = clock::now();
    let of_b = Setup { http: next_to(setup.http), ..setup.clone() };
    let mut members = database.start_members([setup, of_b])?;
    say!(
        "Started members A and B on loopback in {}. They share {}.",
        ms(clock::now() - started),
        database.shown
    );
    let mut pair = Pair::begin(&mut members, &mut database, enbs)?;
    show(&mut pair, island).map_err(|error| pair.explain(error))
}

/// The next port if that is free, and else any.
fn next_to(http: SocketAddr) -> SocketAddr {
    let next = http.port().checked_add(1).filter(|_| http.port() != 0);
    let next = next.filter(|port| TcpListener::bind((http.ip(), *port)).is_ok());
    SocketAddr::new(http.ip(), next.unwrap_or(0))
}

fn show(pair: &mut Pair<'_>, island: Option<Island>) -> Result<(), Error> {
    if island.is_some() {
        pair.members.iter().try_for_each(await_inventory)?;
    }
    for step in Pair::STEPS {
        pair.database.require_alone()?;
        step(pair)?;
    }
    let Some(island) = island else {
        say!("\nWith --stay, both members are kept up, with their pages and APIs.");
        return Ok(());
    };
    let storm = pair.story.leave_a_troubled_network(&island, Pair::STEPS.len() as u8 + 1)?;
    pair.await_live_on_b(storm)?;
    let mut interrupt = Interrupt::catch()?;
    let [a, b] = &*pair.members;
    say!("  It went through A, and B shows it too.");
    say!("\nA's page is at http://{}/ and B's at http://{}/ until Ctrl-C.", a.http, b.http);
    say!("The commands below go to B, and A's page shows what they do.");
    suggest_commands(b, storm)?;
    let mut look_at = clock::now();
    while !interrupt.has_come() {
        ensure(!pair.members.iter_mut().any(Daemon::has_ended), || "a member has ended".into())?;
        pair.discard_messages()?;
        if look_at <= clock::now() {
            // Somebody may stop the server, to see what the pages make of that.
            if let Err(error @ Error::Unmet(_)) = pair.database.require_alone() {
                return Err(error);
            }
            look_at = clock::now() + LOOK_EVERY;
        }
    }
    Ok(())
}
