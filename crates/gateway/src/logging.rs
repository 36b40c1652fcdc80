//! The log: one line for each event, written by a thread of its own. When stderr is slow, lines
//! are dropped and counted, and nobody waits.

use std::fmt::Write as _;
use std::io::Write as _;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use prometheus::IntCounter;
use serde_json::{Map, Value};
use tracing::field::{Field, Visit};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::clock::{rfc3339, unix_micros};
use crate::config::{self, LogFormat};
use crate::inert_json;

const QUEUED_LINES: usize = 4096;

enum Line {
    Text(String),
    Flush(SyncSender<()>),
}

#[derive(Clone)]
pub struct Log {
    level: Arc<RwLock<Level>>,
    format: LogFormat,
    lines: SyncSender<Line>,
    dropped: IntCounter,
}

impl Log {
    pub fn start(settings: &config::Log, dropped: IntCounter) -> std::io::Result<Self> {
        let (lines, queue) = mpsc::sync_channel(QUEUED_LINES);
        std::thread::Builder::new().name("log".to_owned()).spawn(move || {
            for line in queue {
                match line {
                    Line::Text(text) => _ = std::io::stderr().write_all(text.as_bytes()),
                    Line::Flush(done) => _ = done.send(()),
                }
            }
        })?;
        let format = match settings.format {
            LogFormat::Auto if is_stderr_the_journal() => LogFormat::Journal,
            format => format,
        };
        let log = Self { level: Arc::new(RwLock::new(settings.level)), format, lines, dropped };
        // A program that embeds the gateway may have a subscriber of its own.
        let _ = tracing::subscriber::set_global_default(
            tracing_subscriber::registry().with(log.clone()),
        );
        Ok(log)
    }

    pub fn set_level(&self, level: Level) {
        *self.level.write().unwrap_or_else(PoisonError::into_inner) = level;
    }

    /// Waits a moment for the last lines to be written.
    pub fn flush(&self) {
        let (done, written) = mpsc::sync_channel(1);
        if self.lines.try_send(Line::Flush(done)).is_ok() {
            let _ = written.recv_timeout(Duration::from_secs(1));
        }
    }

    fn line(&self, level: Level, mut fields: Map<String, Value>) -> String {
        let time = rfc3339(unix_micros() / 1000);
        let mut line = match self.format {
            LogFormat::Json => {
                let mut object = Map::from_iter([
                    ("time".to_owned(), time.into()),
                    ("level".to_owned(), level.as_str().to_lowercase().into()),
                ]);
                object.append(&mut fields);
                return inert_json::to_string(&Value::Object(object)) + "\n";
            }
            LogFormat::Journal => format!("<{}>", priority(level)),
            LogFormat::Auto | LogFormat::Text => format!("{time} {level:5} "),
        };
        let text = |value: &Value| {
            pwsgw_proto::text::escape(value.as_str().unwrap_or_default().as_bytes())
        };
        line.extend(fields.shift_remove("message").as_ref().map(text));
        fields.iter().for_each(|(name, value)| _ = write!(line, " {name}={}", text(value)));
        line + "\n"
    }
}

/// As syslog numbers it.
fn priority(level: Level) -> u8 {
    match level {
        Level::ERROR => 3,
        Level::WARN => 4,
        Level::INFO => 6,
        _ => 7,
    }
}

/// The variable is inherited by processes whose stderr is something else, so it names the socket.
fn is_stderr_the_journal() -> bool {
    let stderr = std::io::stderr()
        .as_fd()
        .try_clone_to_owned()
        .and_then(|fd| std::fs::File::from(fd).metadata());
    let journal = std::env::var("JOURNAL_STREAM").ok();
    stderr.is_ok_and(|file| journal == Some(format!("{}:{}", file.dev(), file.ino())))
}

struct Fields(Map<String, Value>);

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.0.insert(field.name().to_owned(), value.into());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn std::fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}

impl<S: Subscriber> Layer<S> for Log {
    fn register_callsite(
        &self,
        _: &'static tracing::Metadata<'static>,
    ) -> tracing::subscriber::Interest {
        tracing::subscriber::Interest::sometimes()
    }

    fn enabled(&self, metadata: &tracing::Metadata<'_>, _: Context<'_, S>) -> bool {
        *metadata.level() <= *self.level.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut fields = Fields(Map::new());
        event.record(&mut fields);
        if self.lines.try_send(Line::Text(self.line(*event.metadata().level(), fields.0))).is_err()
        {
            self.dropped.inc();
        }
    }
}
