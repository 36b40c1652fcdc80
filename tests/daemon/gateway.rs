//! A gateway in a process of its own, with its files in a temporary directory.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
pub use std::time::Duration;
use std::time::Instant;

pub use pwsgw_lab::fleet::Habit;
pub use pwsgw_lab::{Cbc, Fleet, Peer, Plan, cbc};
pub use pwsgw_proto::{CellCause, WarningId, sbcap};
pub use rustix::process::Signal;
use rustix::process::{Pid, kill_process};
pub use serde_json::{Value, json};

/// Long enough for a loaded machine. No test waits this long unless it fails.
pub const PATIENCE: Duration = Duration::from_secs(90);
pub const FLOOD: WarningId = WarningId::new(4371, 1);
pub const FIRE: WarningId = WarningId::new(4372, 2);

pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENCE, "it never came true that {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// One member of each item of a list.
pub fn column(list: &Value, member: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[member].clone()).collect()
}

pub fn warning(id: WarningId) -> sbcap::WriteReplaceRequest {
    cbc::warning(id, "Move to high ground").unwrap()
}

/// Sends a request, and checks that exactly the fleet's cells are reported.
pub fn deliver(cbc: &mut Cbc, fleet: &Fleet, request: impl Into<sbcap::Message>) {
    let mut outcome = cbc.request(request).unwrap().accepted().unwrap();
    cbc.gather_cells(&mut outcome, fleet.plan().all_cells().count(), PATIENCE).unwrap();
    outcome.verify(fleet.plan().all_cells()).unwrap();
}

pub struct Gateway {
    directory: tempfile::TempDir,
    child: Option<Child>,
    pub udp_port: u16,
    pub http: String,
    /// Its MME Group ID and MME Code.
    pub member: (u16, u8),
    /// `pool.database`, or nothing.
    pub pool: String,
    /// What comes after the basics in its settings. It begins inside the first `[[cbc]]`.
    pub settings: String,
}

impl Gateway {
    pub fn prepared(settings: &str) -> Self {
        let directory = tempfile::tempdir().unwrap();
        Self {
            directory,
            child: None,
            udp_port: 0,
            http: String::new(),
            member: (1, 1),
            pool: String::new(),
            settings: settings.to_owned(),
        }
    }

    pub fn started(settings: &str) -> Self {
        let mut gateway = Self::prepared(settings);
        gateway.start();
        gateway
    }

    /// A member of a pool in MME group 1.
    #[allow(dead_code, reason = "the tests of a pool share this file")]
    pub fn joined(database: &str, code: u8, settings: &str) -> Self {
        let mut gateway = Self::prepared(settings);
        (gateway.member.1, gateway.pool) = (code, database.to_owned());
        gateway.start();
        gateway
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn write_settings(&self) {
        let (group, code) = self.member;
        let text = format!(
            "mme = {{ plmns = '001-01', group_id = {group}, code = {code} }}\nhttp.listen = '127.0.0.1:0'\n\
             [[cbc]]\nname = 'primary'\naddresses = '127.0.0.1'\n{}",
            self.settings
        );
        std::fs::write(self.file("pwsgw.toml"), text).unwrap();
    }

    /// It keeps its UDP port from one start to the next.
    pub fn command(&self) -> Command {
        self.write_settings();
        let mut command = Command::new(env!("CARGO_BIN_EXE_pwsgw"));
        command
            .args(["run", "--config", "pwsgw.toml", "--print-ports"])
            .current_dir(self.directory.path());
        command
            .env("PWSGW_SCTP__STACK", "udp")
            .env("PWSGW_SCTP__UDP_PORT", self.udp_port.to_string());
        command.envs(Some(("PWSGW_POOL__DATABASE", &self.pool)).filter(|it| !it.1.is_empty()));
        command.env_remove("STATE_DIRECTORY").env_remove("NOTIFY_SOCKET");
        command
    }

    pub fn start(&mut self) {
        self.start_with(self.command());
    }

    pub fn start_with(&mut self, mut command: Command) {
        let log =
            std::fs::File::options().append(true).create(true).open(self.file("log")).unwrap();
        let child = self
            .child
            .insert(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap());
        // Through a pipe, so that a limit on file sizes does not reach the log.
        let mut stderr = child.stderr.take().unwrap();
        std::thread::spawn(move || std::io::copy(&mut stderr, &mut &log));
        let mut line = String::new();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let ports: Value = serde_json::from_str(&line).expect("the gateway starts");
        (self.udp_port, self.http) = (
            ports["udp_port"].as_u64().unwrap() as u16,
            ports["http"].as_str().unwrap().to_owned(),
        );
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(self.child.as_ref().unwrap())
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub fn end_with(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.child.take().unwrap().wait().unwrap()
    }

    pub fn reload(&mut self, settings: &str) {
        settings.clone_into(&mut self.settings);
        self.write_settings();
        let reloads =
            |log: String| log.matches("reloaded ").count() + log.matches("reload failed").count();
        let before = reloads(self.log());
        self.signal(Signal::HUP);
        eventually("it reloads", || reloads(self.log()) > before);
    }

    /// One of the operator's commands, run from another directory: its exit code and all its output.
    pub fn run(&self, words: &[&str]) -> (i32, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pwsgw"));
        command.args(words).arg("--config").arg(self.file("pwsgw.toml")).current_dir("/");
        command.env("PWSGW_HTTP__LISTEN", &self.http).env("PWSGW_SCTP__STACK", "udp");
        let output = command.env_remove("STATE_DIRECTORY").output().unwrap();
        (
            output.status.code().unwrap(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.file("log")).unwrap_or_default()
    }

    pub fn logs(&self, words: &str) {
        eventually(&format!("it logs {words:?}"), || self.log().contains(words));
    }

    pub fn fetch(&self, path: &str) -> (u16, String) {
        let agent: ureq::Agent =
            ureq::Agent::config_builder().proxy(None).http_status_as_error(false).build().into();
        let mut response = agent.get(format!("http://{}{path}", self.http)).call().unwrap();
        (
            response.status().as_u16(),
            response.body_mut().with_config().limit(u64::MAX).read_to_string().unwrap(),
        )
    }

    pub fn api(&self, path: &str) -> Value {
        serde_json::from_str(&self.fetch(&format!("/api/v1/{path}")).1).unwrap()
    }

    /// Waits until a member of an answer, named by a JSON pointer, has a value.
    pub fn shows(&self, path: &str, pointer: &str, expected: Value) {
        eventually(&format!("{path} has {expected} at {pointer}"), || {
            self.api(path).pointer(pointer) == Some(&expected)
        });
    }

    pub fn metric(&self, series: &str) -> f64 {
        let text = self.fetch("/metrics").1;
        text.lines()
            .find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
            .unwrap_or(0.0)
    }

    /// The kinds of the alarms that stand.
    pub fn alarms(&self) -> Vec<String> {
        let alarms = self.api("status")["alarms"].take();
        alarms
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["kind"].as_str().unwrap().to_owned())
            .collect()
    }

    pub fn raises(&self, alarm: &str) {
        eventually(&format!("{alarm} stands"), || self.alarms().iter().any(|it| it == alarm));
    }

    pub fn database(&self) -> rusqlite::Connection {
        let database = rusqlite::Connection::open(self.file("pwsgw.db")).unwrap();
        database.busy_timeout(PATIENCE).unwrap();
        database
    }

    /// Waits until a warning has left memory.
    pub fn stores(&self, id: WarningId) {
        let sql = "SELECT 1 FROM warnings WHERE message_id = ?1 AND serial = ?2 AND NOT in_memory \
                   AND ended_ms NOTNULL";
        let find = || self.database().query_row(sql, [id.message_id.0, id.serial.0], |_| Ok(()));
        eventually(&format!("{id} has left memory"), || find().is_ok());
    }

    /// eNB 0 airs the flood warning and has missed its Stop, and both air the fire warning.
    pub fn with_a_missed_stop(&mut self) -> Fleet {
        let (fleet, mut cbc) = (self.fleet(2), self.cbc());
        deliver(&mut cbc, &fleet, warning(FLOOD));
        deliver(&mut cbc, &fleet, warning(FIRE));
        fleet.disconnect([0]);
        self.shows("status", "/enbs/missing", json!(1));
        cbc.request(cbc::stop(FLOOD)).unwrap().accepted().unwrap();
        self.shows("warnings/4371/1", "/requests/1/enbs/0/outcome", json!("confirmed"));
        fleet.disconnect([1]);
        self.end_with(Signal::TERM);
        fleet
    }

    /// After [`Self::with_a_missed_stop`], the flood warning ends and the fire warning stays.
    pub fn makes_good_the_missed_stop(&self, fleet: &Fleet) {
        fleet.connect([0, 1]).unwrap();
        eventually("the flood warning is off the air", || fleet.cells_airing(FLOOD).is_empty());
        self.shows("warnings?state=live", "/items/0/message_id", json!(4372));
        self.shows("status", "/warnings", json!({ "live": 1, "owed_stops": 0 }));
        assert_eq!(fleet.cells_airing(FIRE).len(), 6);
    }

    pub fn cbc(&self) -> Cbc {
        Cbc::connect(Peer::sbcap(self.udp_port)).unwrap()
    }

    pub fn fleet(&self, enbs: usize) -> Fleet {
        self.fleet_of(Plan::new(enbs, [Peer::s1ap(self.udp_port)]))
    }

    pub fn fleet_of(&self, plan: Plan) -> Fleet {
        let fleet = Fleet::start(plan).unwrap();
        fleet.wait_until_set_up(PATIENCE).unwrap();
        fleet
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        if self.child.is_some() {
            self.end_with(Signal::KILL);
        }
        if std::thread::panicking() {
            eprintln!("The gateway's log:\n{}", self.log());
        }
    }
}
