//! The PostgreSQL database of a demo or a benchmark, which may be anybody's.
//!
//! A Stop holds for a whole pool, so no member of ours may share a database with a real one. And
//! a real pool that began there later would take our warnings in, so none of our rows may stay. A
//! child process holds the connection, and deletes them however we end, SIGKILL included.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use pwsgw_proto::text::escape;
use serde::Serialize;

use crate::daemon::{Daemon, LAB_GROUP, LAB_NAME, Member, Setup};
use crate::error::ensure;
use crate::worker::Worker;
use crate::{Error, clock};

/// "pwsgwlab", as the key of an advisory lock.
const LOCK: i64 = 0x70_77_73_67_77_6c_61_62;
/// A run that was killed holds that lock until it has deleted its rows.
const LOCK_PATIENCE: Duration = Duration::from_secs(5);
const JOINING_PATIENCE: Duration = Duration::from_secs(60);
const STATEMENT_SECONDS: u64 = 30;
const DELETING_SECONDS: u64 = 600;
const STRANGERS_NAMED: usize = 4;

pub(crate) type Rows = Vec<Vec<String>>;

pub(crate) struct Database {
    /// Without the password.
    pub shown: String,
    url: String,
    password_file: Option<PathBuf>,
    worker: Worker,
    /// What the worker runs when we are gone, each with the seconds that it may take.
    parting: Vec<(String, u64)>,
}

/// A run's row has no name until its first heartbeat.
fn is_ours() -> String {
    format!("(group_id = {LAB_GROUP} AND (name = '' OR name LIKE '{LAB_NAME} _'))")
}

fn deletion() -> String {
    format!(
        "SET statement_timeout = 0;
         DO $$ BEGIN IF to_regclass('pwsgw.runs') IS NOT NULL AND pg_try_advisory_lock({LOCK}) THEN
             WITH gone AS (DELETE FROM pwsgw.runs WHERE {} RETURNING run)
             DELETE FROM pwsgw.entries WHERE run IN (SELECT run FROM gone);
         END IF; END $$",
        is_ours()
    )
}

fn ask<A>(worker: &mut Worker, order: &impl Serialize) -> Result<A, Error>
where
    A: serde::de::DeserializeOwned,
{
    worker.ask::<Result<A, String>>(order)?.map_err(Error::Invalid)
}

impl Database {
    /// Fails, and has changed nothing, unless the database is free for the lab. Then it deletes
    /// what an earlier run may have left.
    pub fn claim(url: &str, password_file: Option<&Path>) -> Result<Self, Error> {
        let password_file = password_file.map(std::path::absolute).transpose();
        let password_file = password_file.map_err(Error::io("find the password file"))?;
        if password_file.as_ref().is_some_and(|it| it.to_str().is_none()) {
            return Err(Error::Invalid("the password file's name is not UTF-8".into()));
        }
        let mut worker = Worker::spawn_as("database client", &["lab-sql"], Stdio::inherit())?;
        let (shown, has_password): (String, bool) = ask(&mut worker, &(url, &password_file))?;
        if has_password {
            eprintln!("Others on this host can read a password in the URL. Use --password-file.");
        }
        let mut database =
            Self { shown, url: url.to_owned(), password_file, worker, parting: Vec::new() };
        if !clock::wait_for(LOCK_PATIENCE, || database.lock())? {
            let shown = &database.shown;
            return Err(Error::Invalid(format!("another demo or benchmark is using {shown}")));
        }
        if let Some(strangers) = database.strangers()? {
            return Err(Error::Invalid(format!(
                "{} belongs to a pool with {strangers}, and a warning or a Stop sent there may \
                 reach the public: give the lab a database of its own",
                database.shown
            )));
        }
        // The members are killed as we end, and their last statements may still be under way.
        let pause = ("ROLLBACK; SELECT pg_sleep(1)".to_owned(), STATEMENT_SECONDS);
        database.parting = vec![pause, (deletion(), DELETING_SECONDS)];
        database.run(&deletion(), DELETING_SECONDS)?;
        Ok(database)
    }

    /// For a server that goes when we do, and may be hung by then.
    pub fn leave_rows(&mut self) -> Result<(), Error> {
        self.parting.clear();
        self.query("").map(drop)
    }

    /// After a restart of the server. A statement that fails ends the connection.
    pub fn reconnect(&mut self) -> Result<(), Error> {
        self.lock().or_else(|_| self.lock()).map(drop)
    }

    fn run(&mut self, sql: &str, seconds: u64) -> Result<Rows, Error> {
        ask(&mut self.worker, &(sql, seconds, &self.parting))
    }

    /// NULL comes back as an empty string.
    pub fn query(&mut self, sql: &str) -> Result<Rows, Error> {
        self.run(sql, STATEMENT_SECONDS)
    }

    /// The fields of a query's one row. NULL counts as 0.
    pub fn numbers<const N: usize>(&mut self, sql: &str) -> Result<[f64; N], Error> {
        let fields = self.query(sql)?.concat();
        let number = |it: &String| if it.is_empty() { Some(0.0) } else { it.parse().ok() };
        let numbers = fields.iter().map(number).collect::<Option<Vec<f64>>>();
        let numbers = numbers.and_then(|it| it.try_into().ok());
        numbers.ok_or_else(|| Error::Unmet(format!("PostgreSQL has not given {N} numbers")))
    }

    fn lock(&mut self) -> Result<bool, Error> {
        Ok(self.query(&format!("SELECT pg_try_advisory_lock({LOCK})"))? == [["t"]])
    }

    fn has_tables(&mut self) -> Result<bool, Error> {
        Ok(self.query("SELECT to_regclass('pwsgw.runs') IS NULL")? != [["t"]])
    }

    /// The members that are not ours, whatever their state, in words.
    fn strangers(&mut self) -> Result<Option<String>, Error> {
        if !self.has_tables()? {
            return Ok(None);
        }
        let rows = self.query(&format!(
            "SELECT group_id || '/' || code, left(max(name), 150) FROM pwsgw.runs
             WHERE {} IS NOT TRUE GROUP BY group_id, code ORDER BY group_id, code",
            is_ours()
        ))?;
        let named = rows.iter().take(STRANGERS_NAMED).map(|row| escape(row.join(" ").as_bytes()));
        let named = Vec::from_iter(named).join(", ");
        Ok(match rows.len() {
            0 => None,
            1 => Some(format!("member {named}")),
            2..=STRANGERS_NAMED => Some(format!("members {named}")),
            all => Some(format!("members {named} and {} more", all - STRANGERS_NAMED)),
        })
    }

    /// Fails with [`Error::Unmet`] if a real member has joined, and otherwise if nothing answers.
    pub fn require_alone(&mut self) -> Result<(), Error> {
        // The lock goes with a connection that has been lost.
        self.lock()?;
        let Some(strangers) = self.strangers()? else { return Ok(()) };
        Err(Error::Unmet(format!(
            "{} has been joined by {strangers}, so the lab leaves it; retire members {LAB_GROUP}/1 \
             and {LAB_GROUP}/2 there with `pwsgw forget`",
            self.shown
        )))
    }

    /// Starts members A and B, and waits until each has read the database with the other in it.
    pub fn start_members(&mut self, setups: [Setup; 2]) -> Result<[Daemon; 2], Error> {
        let start = |setup, code| {
            let (url, password_file) = (self.url.clone(), self.password_file.clone());
            Daemon::start(&Setup { member: Some(Member { code, url, password_file }), ..setup })
        };
        let [a, b] = setups;
        let members = [start(a, 1)?, start(b, 2)?];
        for member in &members {
            let has_joined = clock::wait_for(JOINING_PATIENCE, || {
                member.require_no_pool_alarm()?;
                Ok::<_, Error>(member.notices("member_up")? > 0)
            });
            let fault = || "the members have not heard of each other".to_owned();
            has_joined.and_then(|it| ensure(it, fault)).map_err(|it| member.explain(it))?;
        }
        self.require_alone()?;
        Ok(members)
    }

    /// Makes the members' statements wait, which does nothing to the rest of the server.
    pub fn hold(&mut self) -> Result<(), Error> {
        let sql = "BEGIN; SET LOCAL idle_in_transaction_session_timeout = 0; LOCK TABLE pwsgw.runs";
        self.query(sql).map(drop)
    }

    /// Returns the database's time, in seconds.
    pub fn release(&mut self) -> Result<f64, Error> {
        let [time] = self.numbers("SELECT extract(epoch FROM clock_timestamp()); ROLLBACK")?;
        Ok(time)
    }
}
