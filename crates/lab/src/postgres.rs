//! A throw-away PostgreSQL server for tests and the benchmark.
//!
//! It asks for no password until [`Server::authenticate`] says so. `fsync` is off: a commit
//! outlives the server's processes but not the machine, and costs less than in production.

mod processes;
mod programs;

use std::fs::{self, File};
use std::io::{self, Write};
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use tempfile::TempDir;
use tokio::net::TcpSocket;

use processes::wait_until;
use programs::{Programs, run};

/// With `mmap`, a killed server leaves nothing in /dev/shm.
const SETTINGS: &str = "
listen_addresses = '127.0.0.1'
fsync = off
shared_buffers = 16MB
dynamic_shared_memory_type = mmap
wal_keep_size = 256MB
";

pub struct Server {
    programs: Programs,
    directory: TempDir,
    port: u16,
    /// Bound but not listening. The server can bind beside it, and the kernel gives the port to
    /// nobody else, even while the server is down.
    _reservation: TcpSocket,
    postmaster: Option<Child>,
    has_socket: bool,
    primary_port: Option<u16>,
}

impl Server {
    /// `None` if PostgreSQL is not installed.
    pub fn start() -> io::Result<Option<Self>> {
        let Some(programs) = Programs::find()? else { return Ok(None) };
        let mut server = Self::without_data(programs)?;
        let mut initdb = server.command("initdb");
        initdb.args(["--no-sync", "--no-locale", "--encoding=UTF8", "--auth=trust"]);
        run(initdb.args(["--username=postgres", "--pgdata=data"]))?;
        server.append_settings(SETTINGS)?;
        server.restart()?;
        server.psql(server.port, "postgres", "CREATE ROLE pwsgw LOGIN")?;
        server.psql(server.port, "postgres", "CREATE DATABASE pwsgw OWNER pwsgw")?;
        Ok(Some(server))
    }

    /// Says that the test is skipped if PostgreSQL is not installed.
    ///
    /// # Panics
    ///
    /// If the server does not start, or if it is missing and `PWSGW_TEST_POSTGRES` is set.
    pub fn for_test() -> Option<Self> {
        const MISSING: &str =
            "PostgreSQL is not installed; install it, or point PWSGW_POSTGRES_BIN at its programs";
        let server = Self::start().unwrap_or_else(|error| panic!("start PostgreSQL: {error}"));
        if server.is_none() {
            assert!(std::env::var_os("PWSGW_TEST_POSTGRES").is_none(), "{MISSING}");
            let thread = std::thread::current();
            // The harness captures `eprintln!`, and may have begun a line of its own.
            let line = format!("\nSKIPPED: {}: {MISSING}\n", thread.name().unwrap_or("a test"));
            let _ = io::stderr().write_all(line.as_bytes());
        }
        server
    }

    fn without_data(programs: Programs) -> io::Result<Self> {
        let directory = tempfile::Builder::new().prefix("pwsgw-postgres-").tempdir()?;
        programs.hand_over(directory.path())?;
        let reservation = TcpSocket::new_v4()?;
        reservation.set_reuseaddr(true)?;
        reservation.bind((Ipv4Addr::LOCALHOST, 0).into())?;
        Ok(Self {
            programs,
            directory,
            port: reservation.local_addr()?.port(),
            _reservation: reservation,
            postmaster: None,
            has_socket: false,
            primary_port: None,
        })
    }

    /// For the role `pwsgw`, which owns the database `pwsgw` and is no superuser.
    pub fn url(&self) -> String {
        format!("postgres://pwsgw@127.0.0.1:{}/pwsgw", self.port)
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    /// Runs `sql` as the superuser in the database `pwsgw`. NULL comes back as an empty string.
    pub fn query(&self, sql: &str) -> io::Result<Vec<Vec<String>>> {
        self.psql(self.port, "pwsgw", sql)
    }

    /// Ends all its processes with SIGKILL. Its port then refuses connections.
    pub fn kill(&mut self) -> io::Result<()> {
        let Some(mut postmaster) = self.postmaster.take() else { return Ok(()) };
        processes::kill_all(&mut postmaster)?;
        // A killed server leaves its lock file, and the System V segment named on line 7.
        let lock = self.data("postmaster.pid");
        let Ok(text) = fs::read_to_string(&lock) else { return Ok(()) };
        if let Some(segment) = text.lines().nth(6).and_then(|line| line.split_whitespace().nth(1)) {
            let _ = run(Command::new("ipcrm").args(["-m", segment]));
        }
        fs::remove_file(lock)
    }

    /// Kills it if it runs, starts it on the same port, and waits for the end of crash recovery.
    pub fn restart(&mut self) -> io::Result<()> {
        self.kill()?;
        let log = self.directory.path().join("log");
        let output = File::create(&log)?;
        let sockets = if self.has_socket { self.directory.path() } else { Path::new("") };
        let mut postgres = self.command("postgres");
        postgres.args(["-D", "data", "-p", &self.port.to_string(), "-k"]).arg(sockets);
        let lock = self.data("postmaster.pid");
        let postmaster = postgres.stdout(output.try_clone()?).stderr(output).spawn()?;
        let postmaster = self.postmaster.insert(postmaster);
        let started = wait_until("the server is ready", || {
            if let Some(status) = postmaster.try_wait()? {
                return Err(io::Error::other(format!("the server ended with {status}")));
            }
            let text = fs::read_to_string(&lock).unwrap_or_default();
            Ok(text.lines().nth(7).is_some_and(|status| status.trim() == "ready"))
        });
        started.map_err(|error| {
            let log = fs::read_to_string(log).unwrap_or_default();
            io::Error::other(format!("{error}; its log:\n{log}"))
        })
    }

    /// Stops all its processes. The kernel still accepts connections, and nothing answers them.
    pub fn hang(&self) -> io::Result<()> {
        processes::stop_all(self.pid()?).map(drop)
    }

    pub fn resume(&self) -> io::Result<()> {
        processes::resume_all(self.pid()?)
    }

    /// A standby that streams from this server, asynchronously.
    pub fn replica(&self) -> io::Result<Self> {
        let mut replica = Self::without_data(self.programs.clone())?;
        replica.primary_port = Some(self.port);
        let mut backup = replica.command("pg_basebackup");
        backup.args(["--pgdata=data", "--no-sync", "--checkpoint=fast", "--write-recovery-conf"]);
        run(backup.env("PGPORT", self.port.to_string()))?;
        replica.restart()?;
        replica.wait_for("EXISTS (SELECT FROM pg_stat_wal_receiver WHERE status = 'streaming')")?;
        Ok(replica)
    }

    /// Waits until this replica shows all that its primary has committed.
    pub fn catch_up(&self) -> io::Result<()> {
        self.wait_for_replay(&self.primary_position()?)
    }

    /// This replica gets none of its primary's later commits. It has all the earlier ones, if the
    /// primary still answers.
    pub fn cut_off(&self) -> io::Result<()> {
        if let Ok(position) = self.primary_position() {
            self.wait_for_replay(&position)?;
        }
        self.query("ALTER SYSTEM SET primary_conninfo = ''")?;
        self.query("SELECT pg_reload_conf()")?;
        self.wait_for(
            "current_setting('primary_conninfo') = '' \
             AND NOT EXISTS (SELECT FROM pg_stat_wal_receiver)",
        )
    }

    /// Makes this replica a primary, and waits until it takes writes.
    pub fn promote(&self) -> io::Result<()> {
        self.query("SELECT pg_promote(wait => false)")?;
        self.wait_for("NOT pg_is_in_recovery()")
    }

    /// Adds lines to postgresql.conf, and restarts.
    pub fn configure(&mut self, settings: &str) -> io::Result<()> {
        self.append_settings(settings)?;
        self.restart()
    }

    /// Sets the pg_hba.conf method, such as `scram-sha-256` or `cert`, for TCP connections of all
    /// but the superuser, and restarts.
    pub fn authenticate(&mut self, method: &str) -> io::Result<()> {
        let kind = if method == "cert" { "hostssl" } else { "host" };
        let rules = format!(
            "local all all trust\n\
             host all,replication postgres 127.0.0.1/32 trust\n\
             {kind} all all 127.0.0.1/32 {method}\n"
        );
        fs::write(self.data("pg_hba.conf"), rules)?;
        self.restart()
    }

    /// Offers TLS with copies of these PEM files, and restarts. `ca` vouches for clients.
    pub fn offer_tls(&mut self, certificate: &Path, key: &Path, ca: &Path) -> io::Result<()> {
        for (file, name) in [(certificate, "server.crt"), (key, "server.key"), (ca, "ca.crt")] {
            fs::copy(file, self.data(name))?;
            self.programs.hand_over(&self.data(name))?;
        }
        self.configure("ssl = on\nssl_ca_file = 'ca.crt'")
    }

    /// Restarts with a Unix socket as well, and returns the socket's directory.
    pub fn offer_socket(&mut self) -> io::Result<PathBuf> {
        self.has_socket = true;
        self.restart()?;
        Ok(self.directory.path().to_owned())
    }

    /// That of all its processes since it started, with those that have ended.
    pub(crate) fn cpu_time(&self) -> io::Result<std::time::Duration> {
        processes::cpu_time(self.pid()?)
    }

    fn pid(&self) -> io::Result<u32> {
        let pid = self.postmaster.as_ref().map(Child::id);
        pid.ok_or_else(|| io::Error::other("the server is not running; restart it first"))
    }

    fn data(&self, file: &str) -> PathBuf {
        self.directory.path().join("data").join(file)
    }

    fn command(&self, program: &str) -> Command {
        self.programs.command(program, self.directory.path())
    }

    fn append_settings(&self, settings: &str) -> io::Result<()> {
        writeln!(File::options().append(true).open(self.data("postgresql.conf"))?, "{settings}")
    }

    fn psql(&self, port: u16, database: &str, sql: &str) -> io::Result<Vec<Vec<String>>> {
        let mut psql = self.command("psql");
        psql.args(["--no-psqlrc", "--no-password", "--quiet", "--no-align", "--tuples-only"]);
        psql.args(["--field-separator=\x1f", "--record-separator-zero"]);
        psql.env("PGPORT", port.to_string()).env("PGDATABASE", database);
        let output = run(psql.arg("--command").arg(sql))?;
        let fields = |row: &str| row.split('\x1f').map(str::to_owned).collect();
        Ok(output.split_terminator('\0').map(fields).collect())
    }

    fn primary_position(&self) -> io::Result<String> {
        let port = self.primary_port.ok_or_else(|| io::Error::other("this is no replica"))?;
        Ok(self.psql(port, "postgres", "SELECT pg_current_wal_flush_lsn()")?.concat().concat())
    }

    fn wait_for_replay(&self, position: &str) -> io::Result<()> {
        self.wait_for(&format!("pg_last_wal_replay_lsn() >= '{position}'"))
    }

    fn wait_for(&self, condition: &str) -> io::Result<()> {
        wait_until(condition, || Ok(self.query(&format!("SELECT {condition}"))? == [["t"]]))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.kill();
    }
}
