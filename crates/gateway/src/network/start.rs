//! Starts the network threads. An endpoint stays on the thread that made it, so each reports how that
//! went, and then waits for the rest of the daemon.

use std::sync::Arc;

use pwsgw_core::s1::Links;
use tokio::sync::{mpsc, oneshot};

use super::listening::Listening;
use super::{Network, Wiring};
use crate::channels::{Input, Threads};
use crate::config::Config;
use crate::shared::Shared;
use crate::threads::{Ended, spawn};
use crate::{Error, settings};

/// Threads that listen, and do not serve yet.
pub struct Started {
    pub udp_port: Option<u16>,
    waiting: Vec<oneshot::Sender<Wiring>>,
    ended: Vec<Ended>,
}

impl Started {
    pub async fn listen(config: &Arc<Config>) -> Result<Self, Error> {
        let mut started = Self { udp_port: None, waiting: Vec::new(), ended: Vec::new() };
        let own = config.clone();
        let first = move || {
            let (listening, siblings) = Listening::first(own)?;
            let udp_port = listening.endpoint.udp_port();
            Ok((listening, (udp_port, siblings)))
        };
        let siblings;
        (started.udp_port, siblings) = started.add(first).await?;
        for sibling in siblings {
            let config = config.clone();
            started.add(move || Ok((Listening::further(sibling, config)?, ()))).await?;
        }
        Ok(started)
    }

    async fn add<T: Send + 'static>(
        &mut self,
        listen: impl FnOnce() -> Result<(Listening, T), Error> + Send + 'static,
    ) -> Result<T, Error> {
        let ((tell, told), (wiring, wired)) = (oneshot::channel(), oneshot::channel());
        let ended = spawn(&format!("network-{}", self.threads()), move || async move {
            match listen() {
                Ok((listening, news)) => {
                    let _ = tell.send(Ok(news));
                    let Ok(wiring) = wired.await else { return };
                    Network::new(listening, wiring).run().await;
                }
                Err(error) => _ = tell.send(Err(error)),
            }
        })?;
        self.waiting.push(wiring);
        self.ended.push(ended);
        told.await.map_err(|_| Error::Crashed)?
    }

    pub fn threads(&self) -> usize {
        self.waiting.len()
    }

    pub fn serve(
        self,
        shared: &Arc<Shared>,
        config: &Config,
        mme: mpsc::Sender<Vec<Input>>,
    ) -> (Threads, Vec<Ended>) {
        let (threads, commands) = Threads::new(self.threads());
        let links = Links::for_threads(settings::for_core(config), self.threads());
        let each = self.waiting.into_iter().zip(commands).zip(links).enumerate();
        for (thread, ((wiring, commands), links)) in each {
            let (shared, threads, mme) = (shared.clone(), threads.clone(), mme.clone());
            let _ = wiring.send(Wiring { thread, shared, links, commands, threads, mme });
        }
        (threads, self.ended)
    }
}
