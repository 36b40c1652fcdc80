//! What may happen, and the schedule that a seed stands for.

use std::fmt::{self, Display, Formatter};

/// A tracking area as a PLMN's number and a code.
pub type Ta = (u8, u16);
/// An eNB's number and a sector.
pub type Sector = (usize, usize);

pub const ENBS: usize = 4;
/// The last sector of each eNB is added later, if at all.
pub const SECTORS: usize = 3;
/// Its cells are HeNBs, whose ids do not begin with its own.
pub const HENB_GATEWAY: usize = 2;
const TAS: [Ta; 5] = [(1, 1), (1, 2), (1, 3), (1, 4), (2, 1)];

#[derive(Clone, Debug, PartialEq)]
pub enum Area {
    All,
    Cells(Vec<Sector>),
    Tas(Vec<Ta>),
    EmergencyAreas(Vec<u32>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// A count of 0 is until stopped. A text of 0 is none.
    Write {
        text: u8,
        count: u16,
        replaces: bool,
        is_primary: bool,
    },
    Stop,
    StopAll,
}

#[derive(Clone, Debug)]
pub struct Request {
    pub cbc: usize,
    pub id: u16,
    pub kind: Kind,
    /// An eNB, or the HeNB in a sector of the gateway.
    pub to: Option<Sector>,
    pub via: Option<Vec<Ta>>,
    pub area: Area,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// It acts, and holds its answers back.
    Late,
    /// Nothing reaches it until its link is cut.
    Deaf,
    /// The transport has no room for it.
    Stalled,
    RefusesNext,
    LosesNextAnswer,
}

#[derive(Clone, Debug)]
pub enum Step {
    Request(Request),
    OtherMme(usize, Request),
    Falter(usize, Fault),
    Recover {
        enb: usize,
        in_reverse: bool,
    },
    Cut(usize),
    Connect(usize),
    Fail(Sector),
    Restart(Sector),
    /// The first so many sectors of an eNB go to a tracking area. Past the last, one is added.
    Move {
        enb: usize,
        sectors: usize,
        to: Ta,
    },
    Wait(u64),
    /// The gateway is down for so many seconds.
    Shutdown(u64),
    StartWithoutStore,
    StoreOpens,
    /// Of the records of the step before it, so many tenths reach the disk.
    Crash {
        during: Box<Step>,
        tenths: usize,
        down_for: u64,
    },
}

/// From this seed on, a schedule has a run that begins without its store.
pub const WITHOUT_STORE: u64 = 1_000_000_000;

/// The seeds whose schedules are probed.
pub const PROBED: std::ops::Range<u64> = 900_000_000..WITHOUT_STORE;

/// From this seed on, the lists are long and trimmed, one id has priority, and the links have two threads.
pub const LONG_LISTS: u64 = 2_000_000_000;

/// How lists are made long, and what the gateway is told of HeNB gateways.
#[derive(Clone, Copy, Debug)]
pub struct LongLists {
    /// With cells and TAIs that do not exist, or else by repeating themselves.
    pub have_unknown_items: bool,
    pub is_gateway_named: bool,
    pub are_trimmed: bool,
}

#[derive(Clone)]
pub struct Schedule {
    pub long_lists: Option<LongLists>,
    pub resends: bool,
    /// Whether the eNBs file their cells under the TAIs and emergency areas of the request.
    pub gives_headings: bool,
    /// It is slow, so only some schedules do.
    pub checks_folding: bool,
    /// The probe repeats all the while.
    pub is_probed: bool,
    pub steps: Vec<Step>,
}

impl Display for Schedule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { resends, gives_headings, long_lists, .. } = self;
        writeln!(f, "  resends: {resends}, headings: {gives_headings}, {long_lists:?}")?;
        self.steps.iter().try_for_each(|step| writeln!(f, "  {step:?}"))
    }
}

/// SplitMix64, so that a seed means the same schedule for good.
pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    fn some<T>(&mut self, most: usize, item: impl Fn(&mut Self) -> T) -> Vec<T> {
        (0..=self.below(most)).map(|_| item(self)).collect()
    }

    fn sector(&mut self) -> Sector {
        (self.below(ENBS), self.below(SECTORS))
    }

    fn request(&mut self, earlier: &[Request]) -> Request {
        let (text, count) = (self.pick(&[1, 1, 1, 2]), self.pick(&[1, 3, 12, 60_000]));
        let kind = match self.below(20) {
            0..4 => Kind::Write { text, count: 0, replaces: false, is_primary: false },
            4..8 => Kind::Write { text, count, replaces: false, is_primary: false },
            8..10 => Kind::Write { text, count, replaces: true, is_primary: self.percent(30) },
            10 => Kind::Write { text: 0, count: 1, replaces: true, is_primary: true },
            11..18 => Kind::Stop,
            _ => Kind::StopAll,
        };
        let to = (matches!(kind, Kind::Write { .. }) && self.percent(15)).then(|| self.sector());
        if !earlier.is_empty() && self.percent(35) {
            return Request { kind, to, ..earlier[self.below(earlier.len())].clone() };
        }
        let area = match self.below(8) {
            0..3 => Area::All,
            3..5 => Area::Cells(self.some(5, Self::sector)),
            5..7 => Area::Tas(self.some(3, |dice| dice.pick(&TAS))),
            _ => Area::EmergencyAreas(self.some(2, |dice| dice.below(4) as u32)),
        };
        let via = self.percent(40).then(|| self.some(3, |dice| dice.pick(&TAS)));
        Request { cbc: self.below(2), id: self.pick(&[1, 1, 2, 3]), kind, to, via, area }
    }

    pub fn step(&mut self, earlier: &mut Vec<Request>) -> Step {
        use Fault::{Deaf, Late, LosesNextAnswer, RefusesNext, Stalled};
        let (enb, down_for) = (self.below(ENBS), self.pick(&[0, 0, 5, 100]));
        match self.below(100) {
            0..40 => {
                let request = self.request(earlier);
                earlier.push(request.clone());
                Step::Request(request)
            }
            40..43 => Step::OtherMme(enb, self.request(earlier)),
            43..53 => {
                let faults = [Late, Late, Deaf, Stalled, RefusesNext, LosesNextAnswer];
                Step::Falter(enb, self.pick(&faults))
            }
            53..59 => Step::Recover { enb, in_reverse: self.percent(40) },
            59..66 => Step::Cut(enb),
            66..77 => Step::Connect(enb),
            77..79 => Step::Fail(self.sector()),
            79..83 => Step::Restart(self.sector()),
            83..87 => Step::Move { enb, sectors: 1 + self.below(SECTORS), to: self.pick(&TAS) },
            87..96 => Step::Wait(self.pick(&[50, 700, 2000, 11_000, 25_000, 45_000, 700_000])),
            96..98 => Step::Shutdown(down_for),
            _ => {
                let during = match self.percent(75) {
                    true => Step::Request(self.request(earlier)),
                    false => Step::Connect(enb),
                };
                Step::Crash { during: Box::new(during), tenths: self.below(11), down_for }
            }
        }
    }
}

impl Schedule {
    pub fn of_seed(seed: u64) -> Self {
        let (mut dice, mut earlier) = (Dice(seed), Vec::new());
        let (resends, gives_headings) = (dice.percent(50), dice.percent(70));
        let mut steps = Vec::from_iter((0..5 + dice.below(40)).map(|_| dice.step(&mut earlier)));
        let long_lists = (seed >= LONG_LISTS).then(|| LongLists {
            have_unknown_items: dice.percent(50),
            is_gateway_named: dice.percent(50),
            are_trimmed: true,
        });
        if seed >= WITHOUT_STORE && (seed < LONG_LISTS || dice.percent(15)) {
            let start = dice.below(steps.len());
            steps.insert(start + dice.below(steps.len() - start + 1), Step::StoreOpens);
            let back = (0..ENBS).filter(|_| dice.percent(70)).map(Step::Connect);
            steps.splice(start..start, [Step::StartWithoutStore].into_iter().chain(back));
        }
        let (checks_folding, is_probed) = (seed.is_multiple_of(64), PROBED.contains(&seed));
        Self { long_lists, resends, gives_headings, checks_folding, is_probed, steps }
    }
}
