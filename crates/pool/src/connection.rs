//! An open connection, and the task that drives it.

use std::fmt;
use std::future::poll_fn;
use std::sync::{Arc, OnceLock};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio_postgres::{AsyncMessage, Client, Socket};

use crate::error::describe;

const QUEUED_NOTIFICATIONS: usize = 256;

/// Dropping it closes the socket when the runtime next runs, without waiting for the server.
#[non_exhaustive]
pub struct Connection {
    pub client: Client,
    /// `host:port`, as the URL names it.
    pub host: String,
    /// A field of its own, so that one `select!` can borrow both it and the client.
    pub notifications: Notifications,
    driver: Driver,
}

/// The payloads that arrive after `LISTEN`. While 256 are unread, further ones are dropped.
#[derive(Debug)]
pub struct Notifications(mpsc::Receiver<String>);

impl Notifications {
    /// `None` once the connection has ended. Cancelling it loses nothing.
    pub async fn next(&mut self) -> Option<String> {
        self.0.recv().await
    }
}

struct Driver {
    task: JoinHandle<()>,
    end: Arc<OnceLock<String>>,
}

impl Drop for Driver {
    /// Left alone, the task would wait for the answers to all that was sent.
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Connection {
    pub(crate) fn drive<T>(
        host: String,
        client: Client,
        mut socket: tokio_postgres::Connection<Socket, T>,
    ) -> Self
    where
        T: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    {
        let (payloads, queue) = mpsc::channel(QUEUED_NOTIFICATIONS);
        let end = Arc::new(OnceLock::new());
        let cause = Arc::clone(&end);
        let task = tokio::spawn(async move {
            while let Some(message) = poll_fn(|context| socket.poll_message(context)).await {
                match message {
                    Ok(AsyncMessage::Notification(notification)) => {
                        let _ = payloads.try_send(notification.payload().to_owned());
                    }
                    Ok(_) => {}
                    Err(error) => {
                        let _ = cause.set(describe(&error));
                        break;
                    }
                }
            }
        });
        Self { client, host, notifications: Notifications(queue), driver: Driver { task, end } }
    }

    /// Why the connection has ended, if it has. The client only says "connection closed".
    pub fn cause_of_end(&self) -> Option<&str> {
        self.driver.end.get().map(String::as_str)
    }
}

impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection").field("host", &self.host).finish_non_exhaustive()
    }
}
