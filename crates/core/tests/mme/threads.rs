//! The links of several threads are one MME's: an eNB has one association, and the limit is for all.

use std::sync::Arc;

use pwsgw_core::s1::{Action, Event, LinkId, Links};
use pwsgw_core::{Moment, Settings};
use pwsgw_proto::{Dialect, Protocol};

use crate::network::*;

const NOW: Moment = Moment(1);

struct Threads {
    links: Vec<Links>,
    /// What the MME has heard, and what the eNBs were sent, each with its thread.
    story: Vec<String>,
}

impl Threads {
    fn new(max_enbs: usize) -> Self {
        let settings = Arc::new(Settings { max_enbs, ..settings() });
        Self { links: Links::for_threads(settings, 2), story: Vec::new() }
    }

    fn set_up(&mut self, thread: usize, link: u64, number: u32) {
        self.links[thread].opened(NOW, LinkId(link), ([10, 0, 0, 1], 1).into());
        self.send(thread, link, enb(number).setup_request().into());
    }

    fn send(&mut self, thread: usize, link: u64, message: s1ap::Message) {
        self.links[thread].receive(NOW, LinkId(link), 18, &message.encode().unwrap());
    }

    /// One turn of a thread.
    fn turn(&mut self, thread: usize) {
        let (links, story) = (&mut self.links[thread], &mut self.story);
        let mut tell = |what: &str| story.push(format!("{thread} {what}"));
        while let Some(event) = links.poll_event() {
            tell(match event {
                Event::Up(_) => "up",
                Event::Down { .. } => "down",
                Event::Restarted { .. } => "restarted",
                _ => "other",
            });
        }
        while let Some(action) = links.poll_action() {
            match action {
                Action::Abort(_) => tell("abort"),
                Action::Notice(it) if it.concern == Concern::EnbFlapping => tell("flapping"),
                _ => {}
            }
        }
        while links.has_transmits() {
            links.transmit(NOW, |_, pdu| {
                tell(
                    s1ap::Message::decode(pdu, Dialect::Standard).unwrap().message.unwrap().title(),
                );
                true
            });
        }
        while let Some(takeover) = self.links[thread].poll_takeover() {
            self.links[takeover.thread()].take_over(NOW, takeover);
        }
    }

    /// Thread 1 goes first, and three turns each are enough for any takeover.
    fn run(&mut self) -> Vec<String> {
        [1, 0].repeat(3).into_iter().for_each(|thread| self.turn(thread));
        std::mem::take(&mut self.story)
    }
}

#[test]
fn the_mme_hears_of_the_old_associations_end_before_the_new_one_and_its_messages() {
    let mut threads = Threads::new(1);
    threads.set_up(0, 1, 7);
    threads.run();
    threads.set_up(1, 1, 7);
    threads.send(1, 1, enb(7).restart_cells(seconds(0), &cells_of([7])).into());
    assert_eq!(threads.run(), ["0 down", "0 abort", "1 up", "1 restarted", "1 S1 Setup Response"]);
}

#[test]
fn so_it_does_if_the_old_one_has_just_ended_by_itself() {
    let mut threads = Threads::new(1);
    threads.set_up(0, 1, 7);
    threads.run();
    threads.links[0].closed(NOW, LinkId(1), &"cut");
    threads.set_up(1, 1, 7);
    assert_eq!(threads.run(), ["0 down", "1 up", "1 S1 Setup Response"]);
}

#[test]
fn an_id_that_keeps_moving_between_threads_is_flapping() {
    let mut threads = Threads::new(1);
    let flaps = [0, 1, 0].into_iter().zip(1..).map(|(thread, link)| {
        threads.set_up(thread, link, 7);
        threads.run().iter().any(|it| it.ends_with("flapping"))
    });
    assert_eq!(Vec::from_iter(flaps), [false, false, true]);
}

#[test]
fn the_limit_on_enbs_is_for_all_threads_together() {
    let mut threads = Threads::new(1);
    threads.set_up(0, 1, 7);
    threads.set_up(1, 1, 8);
    assert_eq!(threads.run(), ["1 S1 Setup Failure", "0 up", "0 S1 Setup Response"]);
    threads.links[0].closed(NOW, LinkId(1), &"cut");
    threads.send(1, 1, enb(8).setup_request().into());
    assert!(threads.run().contains(&"1 up".to_owned()));
}
