//! What may happen to a pool, and the schedule that a seed stands for.

use std::fmt::{self, Display, Formatter};

use crate::schedule::{Dice, ENBS, Fault, Request, Sector, Step, Ta};

pub const MEMBERS: usize = 3;
/// From this seed on, a schedule is a pool's.
pub const POOLS: u64 = 3_000_000_000;
/// Each has a rare turn of events, which the usual ones lack. They count from `POOLS`.
pub const RARE_SEEDS: &[u64] = &[
    2354, 9919, 10353, 12209, 13000, 13912, 14151, 14247, 14479, 21309, 26117, 30711, 37129, 38399,
    39166, 40740, 41046, 41294, 43091, 46554, 66586, 66679, 67425, 67926, 80763, 100000247,
    100002757,
];

/// An eNB and a member.
pub type Link = (usize, usize);

#[derive(Clone, Debug)]
pub enum Event {
    /// The CBC sends a request to each of these members in turn.
    Request(Request, Vec<usize>),
    Falter(Link, Fault),
    /// The requests stay on their way until it recovers.
    Delay(Link),
    Recover(Link),
    Cut(Vec<Link>),
    Connect(Vec<Link>),
    /// A cell fails or restarts, and its eNB tells one member or else all.
    Interrupt {
        sector: Sector,
        has_failed: bool,
        only: Option<usize>,
    },
    Move {
        enb: usize,
        sectors: usize,
        to: Ta,
    },
    Wait(u64),
    /// Whether the database is there for these members.
    Database(Vec<usize>, bool),
    /// A replica takes over that lacks so many milliseconds, and whose clock is so many seconds ahead.
    FailOver {
        lacks: u64,
        ahead: i64,
    },
    Shutdown(usize),
    /// Of the records of a request, so many tenths reach the disk.
    Crash {
        member: usize,
        during: Request,
        tenths: usize,
    },
    Start(usize),
}

/// The members exchange their entries after an event, unless it `is_hasty`. The next comes so many
/// milliseconds later.
#[derive(Clone, Debug)]
pub struct Turn {
    pub event: Event,
    pub is_hasty: bool,
    pub pause: u64,
}

#[derive(Clone)]
pub struct Schedule {
    pub base: crate::schedule::Schedule,
    pub turns: Vec<Turn>,
}

impl Display for Schedule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.base)?;
        self.turns.iter().try_for_each(|turn| writeln!(f, "  {turn:?}"))
    }
}

fn event(dice: &mut Dice, earlier: &mut Vec<Request>) -> Event {
    let member = dice.below(MEMBERS);
    let mut some = vec![member];
    some.extend((1..MEMBERS).map(|it| (member + it) % MEMBERS).take(dice.pick(&[0, 0, 1, 2, 2])));
    let links = |enb: usize| some.iter().map(|member| (enb, *member)).collect();
    match dice.below(100) {
        0..5 => return Event::Database(some, false),
        5..10 => return Event::Database(some, true),
        10..12 => {
            let (lacks, ahead) = (dice.pick(&[1, 100, 30_000]), dice.pick(&[0, 0, 90, -90]));
            return Event::FailOver { lacks, ahead };
        }
        12..17 => return Event::Start(member),
        17..20 => return Event::Delay((dice.below(ENBS), member)),
        _ => {}
    }
    match dice.step(earlier) {
        Step::Request(request) if dice.percent(70) => Event::Request(request, vec![member]),
        Step::Request(request) | Step::OtherMme(_, request) => Event::Request(request, some),
        Step::Falter(enb, fault) => Event::Falter((enb, member), fault),
        Step::Recover { enb, .. } => Event::Recover((enb, member)),
        Step::Cut(enb) => Event::Cut(links(enb)),
        Step::Connect(enb) => Event::Connect(links(enb)),
        step @ (Step::Fail(sector) | Step::Restart(sector)) => {
            let only = dice.percent(50).then_some(member);
            Event::Interrupt { sector, has_failed: matches!(step, Step::Fail(_)), only }
        }
        Step::Move { enb, sectors, to } => Event::Move { enb, sectors, to },
        Step::Wait(ms) => Event::Wait(ms),
        Step::Crash { during, tenths, .. } => match *during {
            Step::Request(during) => Event::Crash { member, during, tenths },
            _ => Event::Shutdown(member),
        },
        _ => Event::Shutdown(member),
    }
}

impl Schedule {
    pub fn of_seed(seed: u64) -> Self {
        let (mut dice, mut earlier) = (Dice(seed), Vec::new());
        let base = crate::schedule::Schedule {
            long_lists: None,
            resends: dice.percent(60),
            gives_headings: dice.percent(70),
            checks_folding: false,
            is_probed: false,
            steps: Vec::new(),
        };
        let turns = (0..5 + dice.below(40)).map(|_| Turn {
            event: event(&mut dice, &mut earlier),
            is_hasty: dice.percent(30),
            pause: dice.pick(&[0, 2, 2, 2, 2, 30, 30, 1500]),
        });
        Self { base, turns: turns.collect() }
    }
}
