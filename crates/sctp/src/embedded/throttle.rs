//! Limits how many packets of one source are answered without an association, so that a flood of
//! INITs or strays costs little more than reading it.

use std::hash::BuildHasher;
use std::net::IpAddr;
use std::time::Duration;

const PERIOD: Duration = Duration::from_millis(100);
/// Above the pacing window, so that a fleet behind one address connects at full speed.
const ANSWERS_PER_PERIOD: u16 = 2048;
const BUCKETS: usize = 1024;

pub struct Throttle {
    hasher: foldhash::quality::FixedState,
    answers: Box<[u16; BUCKETS]>,
    period_ends: Duration,
}

impl Throttle {
    pub fn new(seed: u64) -> Self {
        Self {
            hasher: foldhash::quality::FixedState::with_seed(seed),
            answers: Box::new([0; BUCKETS]),
            period_ends: Duration::ZERO,
        }
    }

    pub fn allows(&mut self, now: Duration, source: IpAddr) -> bool {
        if now >= self.period_ends {
            self.answers.fill(0);
            self.period_ends = now + PERIOD;
        }
        let answers = self.bucket(source);
        let allowed = *answers < ANSWERS_PER_PERIOD;
        *answers += u16::from(allowed);
        allowed
    }

    /// An INIT that led to an association was no flood.
    pub fn refund(&mut self, source: IpAddr) {
        let answers = self.bucket(source);
        *answers = answers.saturating_sub(1);
    }

    fn bucket(&mut self, source: IpAddr) -> &mut u16 {
        &mut self.answers[self.hasher.hash_one(source) as usize % BUCKETS]
    }
}
