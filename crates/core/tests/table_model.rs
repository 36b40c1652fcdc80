//! The aggregation table under loom, which tries every interleaving and weak-memory outcome.

use loom::sync::Arc;
use loom::sync::atomic::{self, AtomicU32, Ordering::Relaxed};
use loom::thread;

#[path = "../src/deliveries/table.rs"]
mod table;

use table::Table;

/// Stands for an answer's contents. A relaxed load sees the store only if the table orders them.
type Value = Arc<AtomicU32>;

fn fill(table: &Table<Value>, slot: u32, value: Value) -> bool {
    value.store(slot + 100, Relaxed);
    table.fill(slot, value).is_ok()
}

fn drain(table: &Table<Value>, slots: usize, seen: &mut Vec<u32>) {
    while let Some((slot, value)) = table.collect(slots) {
        assert_eq!(value.load(Relaxed), slot + 100, "an answer was collected before it was whole");
        seen.push(slot);
    }
}

fn link(table: &Arc<Table<Value>>, slot: u32) -> thread::JoinHandle<bool> {
    let (table, value) = (table.clone(), Arc::new(AtomicU32::new(0)));
    thread::spawn(move || fill(&table, slot, value))
}

#[test]
fn answers_from_two_links_are_each_collected_once_and_whole() {
    loom::model(|| {
        let (table, mut seen) = (Arc::new(Table::new(2)), Vec::new());
        let links = [link(&table, 0), link(&table, 1)];
        drain(&table, 2, &mut seen);
        assert!(links.map(|link| link.join().unwrap()) == [true, true]);
        drain(&table, 2, &mut seen);
        seen.sort_unstable();
        assert_eq!(seen, [0, 1]);
    });
}

#[test]
fn an_answer_at_the_deadline_is_collected_or_given_back_and_never_both() {
    loom::model(|| {
        let (table, mut seen) = (Arc::new(Table::new(1)), Vec::new());
        let link = link(&table, 0);
        let is_silent = table.retire(0);
        let was_taken = link.join().unwrap();
        drain(&table, 1, &mut seen);
        assert_ne!(is_silent, was_taken);
        assert_eq!(seen.len(), usize::from(was_taken));
    });
}

#[test]
fn a_slot_takes_one_of_two_answers() {
    loom::model(|| {
        let (table, mut seen) = (Arc::new(Table::new(1)), Vec::new());
        let [first, second] = [link(&table, 0), link(&table, 0)].map(|link| link.join().unwrap());
        drain(&table, 1, &mut seen);
        assert_ne!(first, second);
        assert_eq!(seen, [0]);
    });
}
