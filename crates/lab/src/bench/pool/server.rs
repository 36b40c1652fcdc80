//! The benchmark's own PostgreSQL server. A worker has it, so that it goes however we end.

use std::io;
use std::process::Stdio;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::postgres::Server;
use crate::worker::{self, Worker};

/// As a server is installed.
const SETTINGS: &str = "fsync = on\nshared_buffers = 128MB";

#[derive(Serialize, Deserialize)]
pub(super) enum Order {
    Hang,
    Resume,
    Kill,
    Restart,
    CpuTime,
}

pub(super) struct OwnServer(Worker);

impl OwnServer {
    /// Also returns its URL.
    pub fn start() -> Result<(Self, String), Error> {
        let mut worker = Worker::spawn("postgres", Stdio::inherit())?;
        let url = worker.ask::<Result<String, String>>(&())?.map_err(Error::Invalid)?;
        Ok((Self(worker), url))
    }

    /// Returns when it is done.
    pub fn order(&mut self, order: Order) -> Result<(), Error> {
        self.0.ask(&order)
    }

    pub fn cpu_time(&mut self) -> Result<Duration, Error> {
        self.0.ask(&Order::CpuTime)
    }
}

fn start() -> io::Result<Server> {
    let missing = "it is not installed; install it, point PWSGW_POSTGRES_BIN at its programs, or \
                   give --pool a URL";
    let mut server = Server::start()?.ok_or_else(|| io::Error::other(missing))?;
    server.configure(SETTINGS)?;
    Ok(server)
}

pub(crate) fn serve() -> Result<(), Error> {
    let Some(()) = worker::next_order()? else { return Ok(()) };
    worker::outlive_hangup()?;
    let server = start().map_err(|cause| format!("cannot start PostgreSQL: {cause}"));
    worker::answer(&server.as_ref().map(Server::url))?;
    let Ok(mut server) = server else { return Ok(()) };
    while let Some(order) = worker::next_order()? {
        let done = match order {
            Order::Hang => server.hang().map(|()| None),
            Order::Resume => server.resume().map(|()| None),
            Order::Kill => server.kill().map(|()| None),
            Order::Restart => server.restart().map(|()| None),
            Order::CpuTime => server.cpu_time().map(Some),
        };
        worker::answer(&done.map_err(Error::io("control PostgreSQL"))?)?;
    }
    Ok(())
}
