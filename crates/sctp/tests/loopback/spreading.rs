//! One listener's associations on several endpoints. Each would have a thread; here they take turns.

use std::collections::VecDeque;

use pwsgw_sctp::{DownReason, Endpoint, Event, Listen, ListenerId, Refusal, Settings, Stack};

use crate::pair::{Pair, SERVER, Setup, message, patience};

crate::tests! {
    each_thread_serves_a_share_under_one_cap: |setup| setup.server != Stack::Raw,
    another_listener_stays_on_the_first_thread: |setup| setup.server != Stack::Raw,
    a_restart_is_seen_by_the_thread_that_has_the_association:
        |setup| setup.server != Stack::Raw && setup.client != Stack::Kernel,
    the_raw_stack_is_not_spread: |setup| setup.server == Stack::Raw,
}

struct Spread {
    pair: Pair,
    others: [Endpoint; 2],
    /// Of the server, by thread.
    events: VecDeque<(usize, Event)>,
}

impl Spread {
    fn new(mut pair: Pair) -> Self {
        let siblings = pair.ends[SERVER].spread(pair.listener, 3).unwrap();
        let others = siblings.into_iter().map(|it| it.open(Box::new(|_| true)).unwrap());
        let others = Vec::from_iter(others).try_into().ok().unwrap();
        Self { pair, others, events: VecDeque::new() }
    }

    fn thread(&mut self, thread: usize) -> &mut Endpoint {
        thread.checked_sub(1).map_or(&mut self.pair.ends[SERVER], |other| &mut self.others[other])
    }

    /// The caller sends back whatever it gets.
    async fn next(&mut self) -> (usize, Event) {
        let waiting = async {
            while self.events.is_empty() {
                let ([first, caller], [second, third]) = (&mut self.pair.ends, &mut self.others);
                tokio::select! {
                    () = first.drive(false) => {}
                    () = second.drive(false) => {}
                    () = third.drive(false) => {}
                    () = caller.drive(false) => {}
                }
                while let Some(event) = caller.poll_event() {
                    if let Event::Message { id, payload, .. } = event {
                        caller.send(id, &message(payload.len())).unwrap();
                    }
                }
                for (thread, end) in [first, second, third].into_iter().enumerate() {
                    self.events.extend(std::iter::from_fn(|| Some((thread, end.poll_event()?))));
                }
            }
        };
        tokio::time::timeout(patience(), waiting).await.expect("no event came");
        self.events.pop_front().unwrap()
    }

    async fn associate(&mut self) -> (usize, pwsgw_sctp::AssocId, Option<ListenerId>) {
        self.pair.dial();
        match self.next().await {
            (thread, Event::Up { id, listener, .. }) => (thread, id, listener),
            other => panic!("expected Up, got {other:?}"),
        }
    }
}

async fn each_thread_serves_a_share_under_one_cap(setup: Setup) {
    let listen = Listen { max_associations: 90, ..setup.listen() };
    let mut spread = Spread::new(Pair::with(setup, Settings::default(), listen));
    let (mut shares, mut last) = ([0; 3], None);
    for size in 1..=90 {
        let (thread, id, _) = spread.associate().await;
        spread.thread(thread).send(id, &message(size)).unwrap();
        let echo = Event::Message { id, stream: 0, ppid: 18, payload: message(size).payload };
        assert_eq!(spread.next().await, (thread, echo));
        shares[thread] += 1;
        last = Some((thread, id));
    }
    assert!(shares.iter().all(|share| *share >= 10), "{shares:?}");

    spread.pair.dial();
    let (_, refused) = spread.next().await;
    assert!(matches!(refused, Event::Refused { reason: Refusal::TooMany, .. }), "{refused:?}");
    let (thread, id) = last.unwrap();
    spread.thread(thread).abort(id);
    assert!(matches!(spread.next().await.1, Event::Down { .. }));
    spread.associate().await;

    let udp_port = spread.thread(0).udp_port().unwrap_or(0);
    let second = Endpoint::new(Settings { stack: setup.server, udp_port, ..Settings::default() });
    let taken = second.unwrap().listen(Listen { port: spread.pair.connect.port, ..setup.listen() });
    assert!(taken.unwrap_err().to_string().contains("in use"));
}

async fn another_listener_stays_on_the_first_thread(setup: Setup) {
    let mut pair = Pair::new(setup);
    let other = pair.ends[SERVER].listen(setup.listen()).unwrap();
    pair.connect.port = pair.ends[SERVER].listener_port(other).unwrap();
    let mut spread = Spread::new(pair);
    for _ in 0..20 {
        let (thread, _, listener) = spread.associate().await;
        assert_eq!((thread, listener), (0, Some(other)));
    }
}

async fn a_restart_is_seen_by_the_thread_that_has_the_association(setup: Setup) {
    let mut spread = Spread::new(Pair::new(setup));
    let mut threads = [false; 3];
    for port in 900..912 {
        spread.pair.connect.local_port = port;
        let (thread, old, _) = spread.associate().await;
        spread.pair.restart_client(setup);
        spread.pair.dial();
        let down = Event::Down { id: old, reason: DownReason::Restarted };
        assert_eq!(spread.next().await, (thread, down));
        let (same, Event::Up { id, .. }) = spread.next().await else { panic!("not up") };
        assert_eq!(same, thread);
        spread.thread(thread).abort(id);
        assert!(matches!(spread.next().await.1, Event::Down { .. }));
        threads[thread] = true;
    }
    assert_eq!(threads, [true; 3]);
}

async fn the_raw_stack_is_not_spread(setup: Setup) {
    let mut pair = Pair::new(setup);
    assert!(pair.ends[SERVER].spread(pair.listener, 3).unwrap().is_empty());
    pair.associate().await;
}
