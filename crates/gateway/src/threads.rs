//! Each thread has a runtime of its own, and nothing moves between them but messages.

use tokio::runtime::{Builder, Runtime};
use tokio::sync::oneshot;

use crate::Error;

/// It fails if the thread panics.
pub type Ended = oneshot::Receiver<()>;

pub fn runtime() -> std::io::Result<Runtime> {
    Builder::new_current_thread().enable_all().max_blocking_threads(2).build()
}

/// On Linux this is the thread's own priority, which the threads that it starts inherit.
pub fn lower_priority() {
    let _ = rustix::process::setpriority_process(Some(rustix::thread::gettid()), 10);
}

pub fn spawn<F: Future<Output = ()>>(
    name: &str,
    task: impl FnOnce() -> F + Send + 'static,
) -> Result<Ended, Error> {
    spawn_on(runtime()?, name, task)
}

/// For a thread without sockets. Its runtime takes no file descriptors.
pub fn spawn_without_io<F: Future<Output = ()>>(
    name: &str,
    task: impl FnOnce() -> F + Send + 'static,
) -> Result<Ended, Error> {
    spawn_on(Builder::new_current_thread().enable_time().build()?, name, task)
}

fn spawn_on<F: Future<Output = ()>>(
    runtime: Runtime,
    name: &str,
    task: impl FnOnce() -> F + Send + 'static,
) -> Result<Ended, Error> {
    let (done, ended) = oneshot::channel();
    std::thread::Builder::new().name(name.to_owned()).spawn(move || {
        runtime.block_on(async { task().await });
        done.send(())
    })?;
    Ok(ended)
}

/// Returns when one of the threads panics.
pub async fn panic_of(threads: Vec<Ended>) {
    let mut threads = tokio::task::JoinSet::from_iter(threads);
    while let Some(ended) = threads.join_next().await {
        if !matches!(ended, Ok(Ok(()))) {
            return;
        }
    }
    std::future::pending().await
}
