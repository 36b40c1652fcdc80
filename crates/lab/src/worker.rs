//! Child processes of the demo and the benchmark. Each is this binary again, takes orders as lines
//! of JSON, and ends when its standard input does, so none outlives its parent.

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::signal::unix::{SignalKind, signal};

use crate::{Error, driver};

pub(crate) struct Worker {
    role: &'static str,
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Worker {
    /// Starts `lab worker <role>`. It has its own process group, so that Ctrl-C leaves it the
    /// time to tidy up.
    pub fn spawn(role: &'static str, stderr: Stdio) -> Result<Self, Error> {
        Self::spawn_as(role, &["lab", "worker", role], stderr)
    }

    /// The same for another command of this binary.
    pub fn spawn_as(role: &'static str, command: &[&str], stderr: Stdio) -> Result<Self, Error> {
        let mut child = this_binary()?
            .args(command)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(stderr)
            .process_group(0)
            .spawn()
            .map_err(Error::io("start a child process"))?;
        let answers = BufReader::new(child.stdout.take().expect("it is piped"));
        Ok(Self { role, child, answers })
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn ask<A: DeserializeOwned>(&mut self, order: &impl Serialize) -> Result<A, Error> {
        let orders = self.child.stdin.as_mut().expect("it is piped");
        let answer = write_line(orders, order).and_then(|()| read_line(&mut self.answers));
        answer.ok().flatten().ok_or_else(|| Error::Unmet(format!("the {} has ended", self.role)))
    }

    pub fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }
}

impl Drop for Worker {
    /// Waiting closes its standard input first.
    fn drop(&mut self) {
        let _ = self.child.wait();
    }
}

pub(crate) fn this_binary() -> Result<Command, Error> {
    std::env::current_exe().map(Command::new).map_err(Error::io("find this program's file"))
}

/// In a worker whose children may be paused. If its parent dies meanwhile, the kernel sends their
/// process group SIGHUP, which would end the worker before it has ended them.
pub(crate) fn outlive_hangup() -> Result<(), Error> {
    let runtime = driver::runtime()?;
    let _inside = runtime.enter();
    signal(SignalKind::hangup()).map(drop).map_err(Error::io("catch signals"))
}

/// In a worker: the next order, unless the parent has gone.
pub(crate) fn next_order<O: DeserializeOwned>() -> Result<Option<O>, Error> {
    read_line(&mut io::stdin().lock()).map_err(Error::io("read an order"))
}

/// In a worker: the answer to the last order.
pub(crate) fn answer(answer: &impl Serialize) -> Result<(), Error> {
    write_line(&mut io::stdout(), answer).map_err(Error::io("answer an order"))
}

fn write_line(pipe: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    pipe.write_all((serde_json::to_string(value)? + "\n").as_bytes())
}

pub(crate) fn read_line<T: DeserializeOwned>(pipe: &mut impl BufRead) -> io::Result<Option<T>> {
    let mut line = String::new();
    Ok(if pipe.read_line(&mut line)? == 0 { None } else { Some(serde_json::from_str(&line)?) })
}
