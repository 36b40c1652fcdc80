//! The real daemon, started for a demo or a benchmark with a temporary store and free ports.
//!
//! A worker stands between it and us. However we end, SIGKILL included, that worker sees its
//! standard input close, kills the daemon and removes its files.

use std::ffi::OsString;
use std::fs::{self, File, Permissions};
use std::io::{BufReader, Read, Seek, Write};
use std::net::{SocketAddr, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use pwsgw_proto::text::escape;
use pwsgw_sctp::Stack;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::error::ensure;
use crate::fleet::EXTENSION_RANGE;
use crate::worker::{self, Worker};
use crate::{Error, Peer};

const LOG_LINES_SHOWN: usize = 15;
const INVENTORY_FILE: &str = "sites.csv";
pub(crate) const STORE_FILE: &str = "pwsgw.db";
/// The MME group of the lab's members, and how their names begin. Both tell them from real ones.
pub(crate) const LAB_GROUP: u16 = 65_432;
pub(crate) const LAB_NAME: &str = "pwsgw lab member";
const POOL_ALARMS: [&str; 6] = [
    "pool_down",
    "pool_gap",
    "member_unheard",
    "members_differ",
    "shared_mme_code",
    "unordered_requests",
];

/// Its place in a pool.
#[derive(Clone)]
pub(crate) struct Member {
    /// 1 is called A, and 2 is called B.
    pub code: u8,
    pub url: String,
    pub password_file: Option<PathBuf>,
}

#[derive(Clone)]
pub(crate) struct Setup {
    pub stack: Stack,
    /// `None` leaves it to the gateway.
    pub threads: Option<u8>,
    pub http: SocketAddr,
    pub heartbeat: Duration,
    pub stall_timeout: Duration,
    pub max_message_bytes: usize,
    /// The text of a planning export.
    pub inventory: Option<String>,
    pub member: Option<Member>,
}

impl Default for Setup {
    fn default() -> Self {
        let pwsgw_sctp::Settings { heartbeat, stall_timeout, .. } = Default::default();
        let http = SocketAddr::from(([127, 0, 0, 1], 0));
        Self {
            stack: Stack::Udp,
            threads: None,
            http,
            heartbeat,
            stall_timeout,
            max_message_bytes: 1400,
            inventory: None,
            member: None,
        }
    }
}

impl Setup {
    /// The SBc-AP and S1AP ports. On `udp` they are private to the UDP port. On other stacks the
    /// host shares them, so we keep off the usual ones and, most likely, those of another run.
    fn pick_ports(&self) -> (u16, u16) {
        static STARTED: AtomicU32 = AtomicU32::new(0);
        let own = std::process::id() * 3 + STARTED.fetch_add(1, Relaxed);
        let own = 10_000 + (own % 9000) as u16 * 2;
        match self.stack {
            Stack::Udp => (Peer::sbcap(0).port, Peer::s1ap(0).port),
            Stack::Kernel | Stack::Raw => (own, own + 1),
        }
    }

    fn config(&self, (sbcap_port, s1ap_port): (u16, u16)) -> String {
        let Self { stack, http, max_message_bytes, .. } = self;
        let [heartbeat, stall_timeout] =
            [self.heartbeat, self.stall_timeout].map(humantime::format_duration);
        let threads = self.threads.map_or("auto".to_owned(), |count| count.to_string());
        let inventory = match self.inventory {
            Some(_) => format!("[inventory]\npath = \"{INVENTORY_FILE}\""),
            None => String::new(),
        };
        let identity = match &self.member {
            // A string of JSON is one of TOML too.
            Some(Member { code, url, password_file }) => format!(
                "group_id = {LAB_GROUP}\ncode = {code}\nname = \"{LAB_NAME} {}\"\n\n\
                 [pool]\ndatabase = {}\npassword_file = {}",
                char::from(b'A' + code - 1),
                json!(url),
                json!(password_file.clone().unwrap_or_default().to_string_lossy()),
            ),
            None => "group_id = 32769\ncode = 250".to_owned(),
        };
        format!(
            r#"[mme]
plmns = ["001-01"]
{identity}

[sctp]
stack = "{stack}"
threads = "{threads}"
udp_port = 0
heartbeat = "{heartbeat}"
stall_timeout = "{stall_timeout}"

[sbcap]
port = {sbcap_port}

[s1ap]
port = {s1ap_port}
status_extension = ["{EXTENSION_RANGE}"]

[http]
listen = "{http}"

[limits]
max_warnings = 20000

[[cbc]]
name = "lab"
addresses = ["127.0.0.1"]
max_message_bytes = {max_message_bytes}
status_extension = true
warning_rate = 100000
warning_burst = 100000

{inventory}
"#
        )
    }
}

/// What `--print-ports` says, and the daemon's process and directory.
#[derive(Serialize, Deserialize)]
struct Started {
    udp_port: Option<u16>,
    http: SocketAddr,
    #[serde(default)]
    pid: u32,
    #[serde(default)]
    directory: OsString,
}

pub(crate) struct Daemon {
    pub pid: u32,
    pub http: SocketAddr,
    pub sbcap: Peer,
    pub s1ap: Peer,
    /// It has the store.
    pub directory: PathBuf,
    guard: Worker,
    log: File,
}

impl Daemon {
    pub fn start(setup: &Setup) -> Result<Self, Error> {
        let log = tempfile::tempfile().map_err(Error::io("make a temporary file"))?;
        let stderr = log.try_clone().map_err(Error::io("share the gateway's log"))?;
        let mut guard = Worker::spawn("gateway", stderr.into())?;
        let ports @ (sbcap_port, s1ap_port) = setup.pick_ports();
        let Started { udp_port, http, pid, directory } = guard
            .ask(&(setup.config(ports), &setup.inventory, setup.member.is_some()))
            .map_err(|error| with_log(&log, error))?;
        let s1ap = Peer { port: s1ap_port, ..Peer::s1ap(udp_port.unwrap_or(0)) };
        let (sbcap, directory) = (Peer { port: sbcap_port, ..s1ap }, directory.into());
        Ok(Self { pid, http, sbcap, s1ap, directory, guard, log })
    }

    pub fn has_ended(&mut self) -> bool {
        self.guard.has_ended()
    }

    /// The value of each series of a metric.
    pub fn metric(&self, name: &str) -> Result<Vec<f64>, Error> {
        let mut page = Vec::new();
        read(self.http, "/metrics", &mut page)?;
        let value = |line: &str| {
            let rest = line.strip_prefix(name).filter(|rest| rest.starts_with([' ', '{']))?;
            rest.rsplit(' ').next()?.parse().ok()
        };
        Ok(String::from_utf8_lossy(&page).lines().filter_map(value).collect())
    }

    /// How many notices of a kind it has had.
    pub fn notices(&self, kind: &str) -> Result<u64, Error> {
        let counts = self.metric(&format!("pwsgw_events_total{{kind=\"{kind}\"}}"))?;
        Ok(counts.iter().sum::<f64>() as u64)
    }

    /// The answer to a route under `/api/v1/`.
    pub fn api(&self, route: &str) -> Result<Value, Error> {
        let mut answer = Vec::new();
        read(self.http, &format!("/api/v1/{route}"), &mut answer)?;
        let body = answer.iter().position(|byte| *byte == b'{').unwrap_or_default();
        serde_json::from_slice(&answer[body..]).map_err(Error::io("read the gateway's answer"))
    }

    pub fn status(&self) -> Result<Value, Error> {
        self.api("status")
    }

    /// Other alarms may come of a slow disk, or of the sites that the demo leaves absent.
    pub fn require_no_pool_alarm(&self) -> Result<(), Error> {
        let status = self.status()?;
        let mut alarms = status["alarms"].as_array().into_iter().flatten();
        let is_of_pool = |alarm: &&Value| POOL_ALARMS.iter().any(|kind| alarm["kind"] == *kind);
        let Some(alarm) = alarms.find(is_of_pool) else { return Ok(()) };
        let text = |it: &Value| escape(it.as_str().unwrap_or_default().as_bytes());
        let [name, kind, message] = [&status["name"], &alarm["kind"], &alarm["message"]].map(text);
        Err(Error::Unmet(format!("{name} has the alarm {kind}: {message}")))
    }

    pub fn network_threads(&self) -> Result<usize, Error> {
        Ok(self.metric("pwsgw_thread_associations")?.len())
    }

    /// Adds the end of the daemon's log to an error that it may explain. Call it while the fleet
    /// is still there, or the log ends with the fleet's leaving.
    pub fn explain(&self, error: Error) -> Error {
        match error {
            Error::Unmet(_) | Error::Disconnected(_) | Error::Unreachable { .. } => {
                with_log(&self.log, error)
            }
            other => other,
        }
    }
}

fn with_log(mut log: &File, error: Error) -> Error {
    let mut bytes = Vec::new();
    let _ = log.rewind().and_then(|()| log.read_to_end(&mut bytes));
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<&str> = text.lines().collect();
    let log = lines[lines.len().saturating_sub(LOG_LINES_SHOWN)..].join("\n");
    Error::WithLog { error: Box::new(error), log }
}

/// Reads a page to its end, and fails unless its status is 200.
pub(crate) fn get(http: SocketAddr, path: &str) -> Result<(), Error> {
    read(http, path, &mut std::io::sink())
}

/// The same, and `rest` gets all but its first few octets.
fn read(http: SocketAddr, path: &str, rest: &mut impl Write) -> Result<(), Error> {
    let mut head = Vec::new();
    let mut exchange = || {
        let mut stream = TcpStream::connect(http)?;
        stream.set_read_timeout(Some(Duration::from_secs(60)))?;
        // In this version a long answer comes without chunks.
        let request = format!("GET {path} HTTP/1.0\r\nHost: {http}\r\n\r\n");
        stream.write_all(request.as_bytes())?;
        (&stream).take(64).read_to_end(&mut head)?;
        std::io::copy(&mut BufReader::with_capacity(1 << 16, stream), rest)
    };
    exchange().map_err(Error::io("read from the gateway's HTTP port"))?;
    ensure(head.get(8..12) == Some(b" 200"), || {
        let status = head.split(|byte| *byte == b'\r').next().unwrap_or_default();
        format!("GET {path} gave {}", escape(status))
    })
}

/// The worker: runs the daemon with the configuration and any inventory that it is sent.
pub(crate) fn guard() -> Result<(), Error> {
    let order = worker::next_order::<(String, Option<String>, bool)>()?;
    let Some((config, inventory, is_member)) = order else { return Ok(()) };
    worker::outlive_hangup()?;
    // The configuration may hold a password.
    let private = Permissions::from_mode(if is_member { 0o700 } else { 0o777 });
    let directory = tempfile::Builder::new().prefix("pwsgw-lab-").permissions(private).tempdir();
    let directory = directory.map_err(Error::io("make a temporary directory"))?;
    let file = directory.path().join("pwsgw.toml");
    fs::write(&file, config).map_err(Error::io("write the gateway's configuration"))?;
    if let Some(inventory) = inventory {
        let file = directory.path().join(INVENTORY_FILE);
        fs::write(file, inventory).map_err(Error::io("write the gateway's inventory"))?;
    }

    let mut command = worker::this_binary()?;
    command.arg("run").arg("--config").arg(file).arg("--print-ports");
    command.stdin(Stdio::null()).stdout(Stdio::piped());
    // Settings meant for a real gateway must not reach this one, least of all its store.
    let inherited = std::env::vars_os().map(|(name, _)| name);
    let overrides = inherited.filter(|name| name.as_encoded_bytes().starts_with(b"PWSGW_"));
    for name in overrides.chain(["STATE_DIRECTORY", "NOTIFY_SOCKET"].map(Into::into)) {
        command.env_remove(name);
    }
    if is_member {
        // It stays in our directory, since the URL may name certificates there.
        command.env("PWSGW_STORE__PATH", directory.path().join(STORE_FILE));
        command.env("PWSGW_ADMIN__SOCKET", directory.path().join("pwsgw.sock"));
    } else {
        command.current_dir(directory.path());
    }
    let mut daemon = command.spawn().map_err(Error::io("start the gateway"))?;
    let pid = daemon.id();
    std::thread::spawn(move || {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        let _ = kill(Pid::from_raw(pid as i32), Signal::SIGKILL);
    });

    let mut output = BufReader::new(daemon.stdout.take().expect("it is piped"));
    let told = match worker::read_line::<Started>(&mut output) {
        Ok(Some(started)) => {
            worker::answer(&Started { pid, directory: directory.path().into(), ..started })
        }
        Ok(None) => Ok(()),
        Err(cause) => Err(Error::io("read the gateway's ports")(cause)),
    };
    if told.is_err() {
        let _ = daemon.kill();
    }
    let status = daemon.wait().map_err(Error::io("wait for the gateway"))?;
    eprintln!("the gateway ended with {status}");
    told
}
