//! The settings: a TOML file with environment variables laid over it, checked as a whole.

mod consistency;
mod document;
mod environment;
mod fault;
mod read;
mod section;
mod sections;
mod write;

use std::fmt::{self, Display, Formatter};
use std::io::Read;
use std::path::{Path, PathBuf};

pub use document::decode_text;
use document::{Node, Table, Value};
pub use fault::{Error, Fault, Place};
pub use read::Share;
use section::Section;
pub use sections::*;

/// What runs when no file is given: safe on any host, and enough for the simulators.
const BUILT_IN: &str = r#"
mme = { plmns = "001-01", group_id = 32769, code = 250 }
sctp = { stack = "udp" }
cbc = { name = "primary", addresses = "127.0.0.1", status_extension = true }
"#;

/// Far above any real file. It ends the reading of a device or a database named by mistake.
const MAX_FILE_BYTES: u64 = 4 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    File(PathBuf),
    /// Loopback only, the `udp` stack, PLMN 001-01 and one CBC at 127.0.0.1.
    BuiltIn,
}

impl Source {
    /// Reads the settings, with this process's `PWSGW_` variables laid over them.
    pub fn load(&self) -> Result<Config, Error> {
        let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        let variables = std::env::vars_os().map(|(name, value)| (text(name), text(value)));
        self.load_with(&variables.collect::<Vec<_>>())
    }

    /// The same, with these variables in place of the process's.
    pub fn load_with(&self, variables: &[(String, String)]) -> Result<Config, Error> {
        let bytes = match self {
            Self::File(path) => {
                read_file(path).map_err(|cause| Error::Read { path: path.clone(), cause })?
            }
            Self::BuiltIn => BUILT_IN.into(),
        };
        Config::parse(&bytes, variables)
            .map_err(|faults| Error::Invalid { file: self.to_string(), faults })
    }
}

impl Display for Source {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::BuiltIn => f.write_str("the built-in settings"),
        }
    }
}

fn read_file(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(std::io::Error::other("it is larger than 4 MiB, so it is not a settings file"));
    }
    Ok(bytes)
}

/// The settings. `Display` writes them as TOML that loads again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Config {
    pub mme: Mme,
    pub sctp: Sctp,
    pub sbcap: Sbcap,
    pub s1ap: S1ap,
    pub indications: Indications,
    pub recovery: Recovery,
    pub alarms: Alarms,
    pub limits: Limits,
    pub store: Store,
    pub http: Http,
    pub log: Log,
    pub cbcs: Vec<Cbc>,
}

/// Runs `$body` with `$name` bound to each listed section of each `$config`.
macro_rules! each_section {
    ($($config:ident as $name:ident),+ => $body:expr) => {
        each_section!(@ [$($config as $name),+] $body;
            mme sctp sbcap s1ap indications recovery alarms limits store http log)
    };
    (@ $bindings:tt $body:expr; $($field:ident)*) => {
        [$(each_section!(@@ $bindings $body; $field)),*]
    };
    (@@ [$($config:ident as $name:ident),+] $body:expr; $field:ident) => {{
        $(let $name = &$config.$field;)+
        $body
    }};
}

impl Config {
    /// Reads a file's bytes with `variables` laid over them, or gives every fault in order.
    pub fn parse(bytes: &[u8], variables: &[(String, String)]) -> Result<Self, Vec<Fault>> {
        let mut root = document::parse(&decode_text(bytes)).map_err(|fault| vec![fault])?;
        let mut faults = Vec::new();
        environment::apply(&mut root, variables, &mut faults);
        let names: Vec<&str> = KEYS.iter().map(|(name, _)| *name).collect();
        for (name, node) in root.iter().filter(|(name, _)| !names.contains(&name.as_str())) {
            faults.push(Fault::new(&node.place, name, section::unknown_key(name, &names)));
        }
        let config = Self {
            mme: read_section(&root, &mut faults),
            sctp: read_section(&root, &mut faults),
            sbcap: read_section(&root, &mut faults),
            s1ap: read_section(&root, &mut faults),
            indications: read_section(&root, &mut faults),
            recovery: read_section(&root, &mut faults),
            alarms: read_section(&root, &mut faults),
            limits: read_section(&root, &mut faults),
            store: read_section(&root, &mut faults),
            http: read_section(&root, &mut faults),
            log: read_section(&root, &mut faults),
            cbcs: read_cbcs(&root, &mut faults),
        };
        if faults.is_empty() {
            faults = consistency::check(&config, &root);
        }
        faults.sort_by(|a, b| a.place.cmp(&b.place));
        if faults.is_empty() { Ok(config) } else { Err(faults) }
    }

    /// The settings in force after a reload, and the changed keys that wait for a restart.
    pub fn reloaded(&self, new: Self) -> (Self, Vec<String>) {
        let mut next = self.clone();
        next.s1ap.allow.clone_from(&new.s1ap.allow);
        next.s1ap.status_extension.clone_from(&new.s1ap.status_extension);
        next.indications.clone_from(&new.indications);
        next.recovery.clone_from(&new.recovery);
        next.alarms.clone_from(&new.alarms);
        next.store.retention = new.store.retention;
        next.store.max_bytes = new.store.max_bytes;
        next.log.level = new.log.level;
        next.cbcs.clone_from(&new.cbcs);
        // The new file may raise the limit too, but that waits for a restart.
        for cbc in &mut next.cbcs {
            cbc.max_message_bytes = cbc.max_message_bytes.min(self.limits.max_message_bytes);
        }
        let waiting = each_section!(next as a, new as b => a.differences(b)).concat();
        (next, waiting)
    }

    pub fn sctp_settings(&self) -> pwsgw_sctp::Settings {
        let sctp = &self.sctp;
        pwsgw_sctp::Settings {
            stack: sctp.stack,
            udp_port: sctp.udp_port,
            heartbeat: sctp.heartbeat,
            rto_initial: sctp.rto_initial,
            rto_min: sctp.rto_min,
            rto_max: sctp.rto_max,
            max_retransmissions: sctp.max_retransmissions,
            path_max_retransmissions: sctp.path_max_retransmissions,
            mtu: sctp.mtu,
            send_buffer: sctp.send_buffer,
            receive_buffer: sctp.receive_buffer,
            dscp: sctp.dscp,
            accept_zero_checksum: sctp.accept_zero_checksum,
            stall_timeout: sctp.stall_timeout,
            max_message: self.limits.max_message_bytes,
            reassembly_budget: self.limits.reassembly_bytes,
        }
    }
}

impl Display for Config {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        fn block<S: Section>(section: &S) -> String {
            format!("[{}]\n{}", S::NAME, section.lines())
        }
        let config = self;
        let none = self.cbcs.is_empty().then(|| "cbc = []\n".to_owned());
        let sections = each_section!(config as section => block(section));
        let cbcs = self.cbcs.iter().map(|cbc| format!("[[cbc]]\n{}", cbc.lines()));
        f.write_str(&none.into_iter().chain(sections).chain(cbcs).collect::<Vec<_>>().join("\n"))
    }
}

fn find<'a>(table: &'a Table, key: &str) -> Option<&'a Node> {
    table.iter().find(|(present, _)| present == key).map(|(_, node)| node)
}

/// The items of a list, or a single value as a list of one.
fn entries(node: &Node) -> &[Node] {
    match &node.value {
        Value::List(nodes) => nodes,
        _ => std::slice::from_ref(node),
    }
}

fn read_section<S: Section>(root: &Table, faults: &mut Vec<Fault>) -> S {
    S::read(find(root, S::NAME), faults)
}

fn read_cbcs(root: &Table, faults: &mut Vec<Fault>) -> Vec<Cbc> {
    let Some(node) = find(root, "cbc") else {
        let message = "no CBC is listed; add a [[cbc]] with its name and addresses, \
                       or begin the file with cbc = [] to admit none";
        faults.push(Fault::new(&Place::Absent, "cbc", message));
        return Vec::new();
    };
    entries(node).iter().map(|entry| Cbc::read(Some(entry), faults)).collect()
}
