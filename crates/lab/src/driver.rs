//! Runs an SCTP endpoint and its user on a thread of their own, since an endpoint is not `Send`.

use std::sync::mpsc::sync_channel;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use pwsgw_sctp::{Endpoint, Event};
use tokio::sync::mpsc;

use crate::{Error, clock};

/// The longest that closing may take.
const LINGER: Duration = Duration::from_secs(2);

/// When a node wants its next turn, if no event comes first.
pub(crate) enum Wake {
    Never,
    At(Duration),
    WhenThereIsRoom,
}

pub(crate) trait Node: 'static {
    fn endpoint(&mut self) -> &mut Endpoint;

    fn on_event(&mut self, event: Event);

    /// Does what is due, after each batch of events.
    fn turn(&mut self) -> Wake;

    /// Takes leave of the peers. It is called until it says that it has.
    fn close(&mut self) -> bool {
        true
    }
}

type Job<N> = Box<dyn FnOnce(&mut N) + Send>;

pub(crate) struct Driver<N> {
    running: Option<(mpsc::UnboundedSender<Job<N>>, JoinHandle<()>)>,
}

impl<N: Node> Driver<N> {
    pub fn spawn(
        name: &str,
        make: impl FnOnce() -> Result<N, Error> + Send + 'static,
    ) -> Result<Self, Error> {
        let runtime = runtime()?;
        let (jobs, queue) = mpsc::unbounded_channel();
        let (tell, started) = sync_channel(1);
        let thread = thread::Builder::new().name(name.into()).spawn(move || match make() {
            Ok(node) => {
                let _ = tell.send(Ok(()));
                runtime.block_on(run(node, queue));
            }
            Err(error) => drop(tell.send(Err(error))),
        });
        let driver = Self { running: Some((jobs, thread.map_err(Error::io("start a thread"))?)) };
        started.recv().expect("the thread has panicked").map(|()| driver)
    }

    /// Runs `job` on the node's thread, between two turns.
    pub fn post(&self, job: impl FnOnce(&mut N) + Send + 'static) {
        if let Some((jobs, _)) = &self.running {
            let _ = jobs.send(Box::new(job));
        }
    }

    /// The same, and waits for it.
    pub fn call<R: Send + 'static>(&self, job: impl FnOnce(&mut N) -> R + Send + 'static) -> R {
        let (tell, result) = sync_channel(1);
        self.post(move |node| drop(tell.send(job(node))));
        result.recv().expect("the thread has panicked")
    }
}

impl<N> Drop for Driver<N> {
    fn drop(&mut self) {
        if let Some((jobs, thread)) = self.running.take() {
            drop(jobs);
            let _ = thread.join();
        }
    }
}

pub(crate) fn runtime() -> Result<tokio::runtime::Runtime, Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(Error::io("start a runtime"))
}

async fn run<N: Node>(mut node: N, mut jobs: mpsc::UnboundedReceiver<Job<N>>) {
    loop {
        take_events(&mut node);
        let wake = node.turn();
        let alarm = async {
            match wake {
                Wake::At(time) => tokio::time::sleep(time.saturating_sub(clock::now())).await,
                _ => std::future::pending().await,
            }
        };
        tokio::select! {
            biased;
            job = jobs.recv() => match job {
                Some(job) => job(&mut node),
                None => break,
            },
            () = node.endpoint().drive(matches!(wake, Wake::WhenThereIsRoom)) => {}
            () = alarm => {}
        }
    }
    let closing = async {
        while !node.close() {
            node.endpoint().drive(false).await;
            take_events(&mut node);
        }
    };
    let _ = tokio::time::timeout(LINGER, closing).await;
    node.endpoint().flush();
}

fn take_events(node: &mut impl Node) {
    while let Some(event) = node.endpoint().poll_event() {
        node.on_event(event);
    }
}
