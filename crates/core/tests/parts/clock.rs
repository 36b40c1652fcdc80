use super::second;
use crate::pool::clock::{DatabaseClock, Sample};

/// After a step of the database's clock: how much earlier and later a member's time from before it may be, and for how
/// long, all in seconds.
fn blur_after(step: i64) -> ([i64; 2], usize) {
    let sample = |at: u64, ahead: i64| {
        Sample::between(second(at), (1000 + at as i64 + ahead) * 1_000_000, second(at))
    };
    let mut clock = DatabaseClock::new(sample(0, 0));
    assert_eq!(clock.note(sample(1, step)), Some(step * 1_000_000));
    let blur = |at: u64| {
        assert_eq!(clock.note(sample(at, step)), None);
        let [time, earliest, latest] = clock.date(second(0));
        [time - earliest, latest - time].map(|it| it / 1_000_000)
    };
    let blurs = Vec::from_iter((2..).map(blur).take_while(|it| *it != [0, 0]));
    (blurs[0], blurs.len())
}

#[test]
fn a_step_blurs_a_members_times_only_towards_the_former_clock() {
    assert_eq!([300, -300].map(blur_after), [([300, 0], 10), ([0, 300], 310)]);
}
