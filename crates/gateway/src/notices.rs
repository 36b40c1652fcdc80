//! Turns notices into counts, alarms and log lines. Each kind has a rate limit of its own, so a
//! flood of one kind hides no other.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use prometheus::{IntCounter, IntCounterVec};
use pwsgw_core::{Concern, Notice, Severity};

use crate::clock::unix_micros;

/// How long an alarm stands after its last cause.
const ALARM_FOR: Duration = Duration::from_secs(300);
const LINES_A_SECOND: u32 = 2;

fn burst(concern: Concern) -> u32 {
    match concern {
        Concern::RequestAccepted
        | Concern::RequestCompleted
        | Concern::EnbUp
        | Concern::EnbDown => 100,
        _ => 20,
    }
}

#[derive(Clone, Debug)]
pub struct Alarm {
    pub concern: Concern,
    /// Of its last cause.
    pub message: String,
    pub count: u64,
    pub since_unix_ms: i64,
    last: Instant,
}

struct Kind {
    count: IntCounter,
    lines_left: u32,
    unlogged: u64,
    alarm: Option<Alarm>,
}

pub struct Notices(Vec<Mutex<Kind>>);

impl Notices {
    pub fn new(counts: &IntCounterVec) -> Self {
        let kind = |concern: &Concern| {
            let count = counts.with_label_values(&[concern.name()]);
            Mutex::new(Kind { count, lines_left: burst(*concern), unlogged: 0, alarm: None })
        };
        Self(Concern::ALL.iter().map(kind).collect())
    }

    fn kind(&self, concern: Concern) -> MutexGuard<'_, Kind> {
        self.0[concern as usize].lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn post(&self, Notice { concern, text }: Notice) {
        let mut kind = self.kind(concern);
        kind.count.inc();
        match kind.lines_left.checked_sub(1) {
            Some(left) => {
                kind.lines_left = left;
                log(concern, &text);
            }
            None => {
                kind.unlogged += 1;
                tracing::debug!(kind = concern.name(), "{text}");
            }
        }
        if concern.severity() == Severity::Alarm {
            let before = kind.alarm.take().filter(|alarm| alarm.last.elapsed() < ALARM_FOR);
            let (count, since_unix_ms) = before
                .map_or((1, unix_micros() / 1000), |alarm| (alarm.count + 1, alarm.since_unix_ms));
            kind.alarm =
                Some(Alarm { concern, message: text, count, since_unix_ms, last: Instant::now() });
        }
    }

    /// Raises an alarm, or keeps it standing without another line.
    pub fn uphold(&self, notice: Notice) {
        let mut kind = self.kind(notice.concern);
        if let Some(alarm) = &mut kind.alarm {
            (alarm.message, alarm.last) = (notice.text, Instant::now());
        } else {
            drop(kind);
            self.post(notice);
        }
    }

    /// Ends an alarm whose cause is known to be gone.
    pub fn clear(&self, concern: Concern) {
        self.kind(concern).alarm = None;
    }

    /// To be called every second.
    pub fn tick(&self) {
        for concern in Concern::ALL.iter().copied() {
            let mut kind = self.kind(concern);
            kind.lines_left = (kind.lines_left + LINES_A_SECOND).min(burst(concern));
            // A file on disk stays wrong until somebody mends it.
            let is_of_file = matches!(concern, Concern::ReloadFailed | Concern::InventoryFault);
            if let Some(alarm) = kind.alarm.as_mut().filter(|_| is_of_file) {
                alarm.last = Instant::now();
            }
            match std::mem::take(&mut kind.unlogged) {
                0 => {}
                count => {
                    log(concern, &format!("{count} more of this kind were counted and not logged"))
                }
            }
        }
    }

    pub fn alarms(&self) -> Vec<Alarm> {
        let alarms = Concern::ALL.iter().filter_map(|concern| self.kind(*concern).alarm.clone());
        alarms.filter(|alarm| alarm.last.elapsed() < ALARM_FOR).collect()
    }
}

fn log(concern: Concern, text: &str) {
    let kind = concern.name();
    match concern.severity() {
        Severity::Info => tracing::info!(kind, "{text}"),
        Severity::Warning => tracing::warn!(kind, "{text}"),
        Severity::Alarm => tracing::error!(kind, "{text}"),
    }
}
