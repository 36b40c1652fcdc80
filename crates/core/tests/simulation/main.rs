//! Seeded schedules of requests, faults and changes to the network, each held against a plain model
//! of what the cells air and what the CBCs want. The model shares no code with the core.
//!
//! `PWSGW_SCHEDULES=FIRST..LAST` runs other seeds than the usual ones.

mod checks;
mod enb;
mod gateway;
mod judge;
mod pool;
mod schedule;
mod site;
mod world;

use std::fmt::Display;
use std::ops::Range;

use checks::Verdict;
use pool::POOLS;
use schedule::{Fault, LONG_LISTS, LongLists, PROBED, Schedule, Step, WITHOUT_STORE};
use world::World;

const USUAL_SEEDS: Range<u64> = 0..5000;
/// Each has a rare turn of events, which the usual ones lack.
const RARE_SEEDS: &[u64] = &[
    7146, 35053, 44366, 49665, 51698, 51979, 65828, 72036, 107054, 108163, 116171, 132190, 133900,
    143679, 151167, 157153, 163469, 165970, 172080, 176921, 187004, 191617, 192682, 194026, 201162,
    202680, 203188, 203443, 205750, 206760, 208778, 208832, 212800, 222085, 235903, 250381, 253590,
    258240, 269154, 274946, 278544, 293655, 297680, 304495, 317596, 327921, 343647, 361891, 367658,
    391296, 414809, 417968, 429492, 436997, 439632, 449233, 458911, 465791, 466087, 466961, 488663,
    497072, 500875, 505477, 517017, 590914, 713148, 751405, 899818, 916450, 942501, 944899, 960773,
    985729, 2000009601,
];

fn run(world: &mut World, schedule: &Schedule) -> Verdict {
    schedule.steps.iter().try_for_each(|step| world.take(step))?;
    world.finish()
}

/// With and without trimming, the same cells air the same warnings after every step.
fn compare_with_untrimmed(schedule: &Schedule, lists: LongLists) -> Verdict {
    let long_lists = Some(LongLists { are_trimmed: false, ..lists });
    let mut trimmed = World::new(schedule);
    let mut whole = World::new(&Schedule { long_lists, ..schedule.clone() });
    // These faults strike an eNB's next message, which may be one that trimming spares it.
    let is_alike = |step: &&Step| {
        !matches!(step, Step::Falter(_, Fault::RefusesNext | Fault::LosesNextAnswer))
    };
    for step in schedule.steps.iter().filter(is_alike) {
        // An answer may bring forward what the next sweep would do, so each gets the time for one.
        for world in [&mut trimmed, &mut whole] {
            world.take(step)?;
            world.take(&Step::Wait(700))?;
        }
        let (with, without) = (trimmed.on_air(), whole.on_air());
        if with == without {
            continue;
        }
        // Of an eNB that has named no cell, the gateway doubts other things in each run. So only one of
        // them may correct it, and the trimmed run is then held to the model alone.
        let is_in_doubt =
            |enb| [&trimmed, &whole].iter().any(|it| it.killed_unnamed.contains(&enb));
        let mut all = with.iter().chain(&without);
        if all.all(|it| with.contains(it) && without.contains(it) || is_in_doubt(it.0.0)) {
            return trimmed.finish();
        }
        return Err(format!(
            "after {step:?}, {with:?} airs with trimming, and {without:?} without"
        ));
    }
    Ok(())
}

/// A schedule of either kind.
trait Case: Display + Sized {
    fn of_seed(seed: u64) -> Self;
    fn len(&self) -> usize;
    fn without(&self, step: usize) -> Self;
    fn verdict(&self) -> Verdict;
    /// The requests that the gateways make of their own accord.
    fn corrections(&self) -> Vec<String>;
}

impl Case for Schedule {
    fn of_seed(seed: u64) -> Self {
        Self::of_seed(seed)
    }

    fn len(&self) -> usize {
        self.steps.len()
    }

    fn without(&self, step: usize) -> Self {
        Self { steps: [&self.steps[..step], &self.steps[step + 1..]].concat(), ..self.clone() }
    }

    fn verdict(&self) -> Verdict {
        run(&mut World::new(self), self)?;
        self.long_lists.map_or(Ok(()), |lists| compare_with_untrimmed(self, lists))
    }

    fn corrections(&self) -> Vec<String> {
        let mut world = World::new(self);
        let _ = run(&mut world, self);
        world
            .corrections
            .iter()
            .map(|(at, enb, it)| format!("{at} ms, to eNB {enb}: {it:?}"))
            .collect()
    }
}

fn run_pool(world: &mut pool::World, schedule: &pool::Schedule) -> Verdict {
    schedule.turns.iter().try_for_each(|turn| world.take(turn))?;
    world.finish()
}

impl Case for pool::Schedule {
    fn of_seed(seed: u64) -> Self {
        Self::of_seed(seed)
    }

    fn len(&self) -> usize {
        self.turns.len()
    }

    fn without(&self, turn: usize) -> Self {
        Self { turns: [&self.turns[..turn], &self.turns[turn + 1..]].concat(), ..self.clone() }
    }

    fn verdict(&self) -> Verdict {
        run_pool(&mut pool::World::new(self), self)
    }

    fn corrections(&self) -> Vec<String> {
        let mut world = pool::World::new(self);
        let _ = run_pool(&mut world, self);
        world
            .corrections
            .iter()
            .map(|(at, link, it)| format!("{at} ms, on {link:?}: {it:?}"))
            .collect()
    }
}

/// Leaves out every step without which the schedule still fails.
fn shrink<C: Case>(mut case: C) -> C {
    for _ in 0..2 {
        for place in (0..case.len()).rev() {
            case = Some(case.without(place)).filter(|it| it.verdict().is_err()).unwrap_or(case);
        }
    }
    case
}

/// Runs the `usual` seeds, or those of `PWSGW_SCHEDULES` that are of this kind.
fn hold<C: Case>(usual: impl Iterator<Item = u64>, kind: Range<u64>) {
    let seeds: Vec<u64> = match std::env::var("PWSGW_SCHEDULES") {
        Ok(range) => {
            let (first, last) = range.split_once("..").expect("PWSGW_SCHEDULES is FIRST..LAST");
            (kind.start.max(first.parse().unwrap())..kind.end.min(last.parse().unwrap())).collect()
        }
        Err(_) => usual.collect(),
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let fails = |seed: &u64| C::of_seed(*seed).verdict().is_err();
    let share = |first| {
        seeds.iter().copied().skip(first).step_by(threads).filter(fails).collect::<Vec<_>>()
    };
    let failed: Vec<u64> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|first| scope.spawn(move || share(first))).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    let mut shrunk = Vec::from_iter(failed.iter().take(24).map(|it| (it, shrink(C::of_seed(*it)))));
    shrunk.sort_by_key(|(_, case)| case.len());
    for (seed, case) in shrunk.iter().take(12) {
        println!("seed {seed}: {}\n{case}", case.verdict().unwrap_err());
        case.corrections().iter().for_each(|line| println!("    {line}"));
    }
    assert!(failed.is_empty(), "of {} schedules, these fail: {failed:?}", seeds.len());
}

#[test]
fn stopped_warnings_stop_wanted_ones_stay_and_all_that_is_said_is_true() {
    let usual = USUAL_SEEDS
        .chain(PROBED.take(500))
        .chain(WITHOUT_STORE..WITHOUT_STORE + 1000)
        .chain(LONG_LISTS..LONG_LISTS + 1500);
    hold::<Schedule>(usual.chain(RARE_SEEDS.iter().copied()), 0..POOLS);
}

#[test]
fn the_same_holds_in_a_pool_whose_clocks_differ_and_whose_database_comes_and_goes() {
    let usual = (0..1500).chain(pool::RARE_SEEDS.iter().copied());
    hold::<pool::Schedule>(usual.map(|seed| POOLS + seed), POOLS..u64::MAX);
}
