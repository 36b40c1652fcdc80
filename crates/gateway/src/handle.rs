//! How other threads reach the MME: in short turns, which give way to warnings.

use std::time::Duration;

use pwsgw_core::record::{self, Record};
use pwsgw_core::view::{EnbView, ProbeResult, Scan};
use pwsgw_core::{Mme, Moment};
use pwsgw_store::Report;
use tokio::sync::{Semaphore, mpsc, oneshot};

/// While a warning goes out, a scan rests for this long after each of its turns.
const REST: Duration = Duration::from_millis(15);
const PATIENCE: Duration = Duration::from_secs(10);

/// It goes before all else that the MME has to do.
pub enum Control {
    Store(Report),
    Change(Change),
    Stop,
}

/// A short look at the MME.
pub type Question = Box<dyn FnOnce(&Mme, Moment) + Send>;
pub type Change = Box<dyn FnOnce(&mut Mme, Moment) -> Option<Listener> + Send>;
/// It hears the MME's results for as long as it returns `true`.
pub type Listener = Box<dyn FnMut(Heard<'_>) -> bool + Send>;

#[derive(Clone, Copy)]
pub enum Heard<'a> {
    Record(&'a Record),
    Probe(&'a ProbeResult),
    /// What another member of the pool has traced, under our numbers.
    Told(&'a record::Request),
    ToldOutcomes(&'a record::Outcomes),
}

#[derive(Debug, thiserror::Error)]
#[error("the gateway is stopping, or is stuck")]
pub struct Unavailable;

pub struct Handle {
    questions: mpsc::Sender<Question>,
    control: mpsc::UnboundedSender<Control>,
    /// One turn of one scan at a time, however many there are.
    turn: Semaphore,
}

impl Handle {
    pub fn new(questions: mpsc::Sender<Question>, control: mpsc::UnboundedSender<Control>) -> Self {
        Self { questions, control, turn: Semaphore::new(1) }
    }

    pub async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Mme, Moment) -> T + Send + 'static,
    ) -> Result<T, Unavailable> {
        let (answer, answered) = oneshot::channel();
        let asked = async {
            let question = Box::new(move |mme: &Mme, now| _ = answer.send(question(mme, now)));
            self.questions.send(question).await.ok()?;
            answered.await.ok()
        };
        tokio::time::timeout(PATIENCE, asked).await.ok().flatten().ok_or(Unavailable)
    }

    /// Changes the MME ahead of the network's events. It waits for as long as that takes, since the
    /// change would be made all the same.
    pub async fn change<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Mme, Moment) -> (T, Option<Listener>) + Send + 'static,
    ) -> Result<T, Unavailable> {
        let (answer, answered) = oneshot::channel();
        let _ = self.control.send(Control::Change(Box::new(move |mme, now| {
            let (value, listener) = change(mme, now);
            answer.send(value).ok().and(listener)
        })));
        answered.await.or(Err(Unavailable))
    }

    /// Asks one of many questions, and gives way to warnings and to other readers.
    pub async fn take_turn<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Mme, Moment) -> T + Send + 'static,
    ) -> Result<T, Unavailable> {
        let _turn = self.turn.acquire().await;
        let (answer, is_busy) = self.ask(|mme, now| (question(mme, now), mme.is_busy(now))).await?;
        if is_busy {
            tokio::time::sleep(REST).await;
        }
        Ok(answer)
    }

    /// Shows `visit` the next few eNBs, on the MME's thread. Also returns where to go on, unless
    /// there were none.
    pub async fn step<S: Send + 'static>(
        &self,
        mut state: S,
        mut scan: Scan,
        visit: fn(&mut S, EnbView<'_>),
    ) -> Result<(S, Option<Scan>), Unavailable> {
        self.take_turn(move |mme, now| {
            let has_more = mme.scan(now, &mut scan, |enb| visit(&mut state, enb));
            (state, has_more.then_some(scan))
        })
        .await
    }

    /// Shows `visit` every eNB.
    pub async fn scan<S: Send + 'static>(
        &self,
        mut state: S,
        visit: fn(&mut S, EnbView<'_>),
    ) -> Result<S, Unavailable> {
        let mut next = Some(Scan::default());
        while let Some(scan) = next {
            (state, next) = self.step(state, scan, visit).await?;
        }
        Ok(state)
    }
}
