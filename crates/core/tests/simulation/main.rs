//! Seeded schedules of requests, faults and changes to the network, each held against a plain model
//! of what the cells air and what the CBCs want. The model shares no code with the core.
//!
//! `PWSGW_SCHEDULES=FIRST..LAST` runs other seeds than the usual ones.

mod checks;
mod enb;
mod gateway;
mod judge;
mod schedule;
mod site;
mod world;

use checks::Verdict;
use schedule::Schedule;
use world::World;

const USUAL_SEEDS: std::ops::Range<u64> = 0..5000;

fn run(world: &mut World, schedule: &Schedule) -> Verdict {
    schedule.steps.iter().try_for_each(|step| world.take(step))?;
    world.finish()
}

fn verdict(schedule: &Schedule) -> Verdict {
    run(&mut World::new(schedule), schedule)
}

fn explain(seed: u64, schedule: &Schedule) {
    let mut world = World::new(schedule);
    println!("seed {seed}: {}\n{schedule}", run(&mut world, schedule).unwrap_err());
    for (at, enb, message) in &world.corrections {
        println!("    {at} ms, to eNB {enb}: {message:?}");
    }
}

/// Leaves out every step without which the schedule still fails.
fn shrink(mut schedule: Schedule) -> Schedule {
    for _ in 0..2 {
        for place in (0..schedule.steps.len()).rev() {
            let step = schedule.steps.remove(place);
            if verdict(&schedule).is_ok() {
                schedule.steps.insert(place, step);
            }
        }
    }
    schedule
}

#[test]
fn stopped_warnings_stop_wanted_ones_stay_and_all_that_is_said_is_true() {
    let seeds = std::env::var("PWSGW_SCHEDULES").map_or(USUAL_SEEDS, |range| {
        let (first, last) = range.split_once("..").expect("PWSGW_SCHEDULES is FIRST..LAST");
        first.parse().unwrap()..last.parse().unwrap()
    });
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let fails = |seed: &u64| verdict(&Schedule::of_seed(*seed)).is_err();
    let share =
        |first| seeds.clone().skip(first).step_by(threads).filter(fails).collect::<Vec<_>>();
    let failed: Vec<u64> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|first| scope.spawn(move || share(first))).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    let shrunk = failed.iter().take(40).map(|seed| (seed, shrink(Schedule::of_seed(*seed))));
    let mut shrunk: Vec<_> = shrunk.collect();
    shrunk.sort_by_key(|(_, schedule)| schedule.steps.len());
    shrunk.iter().take(12).for_each(|(seed, schedule)| explain(**seed, schedule));
    assert!(failed.is_empty(), "{} of the schedules {seeds:?} fail: {failed:?}", failed.len());
}
