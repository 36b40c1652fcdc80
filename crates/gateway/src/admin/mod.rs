//! The operator's commands, on a Unix socket. None of them can start a warning.

mod answers;
mod forget;
mod probe;
pub mod protocol;
mod retire;
mod session;
mod socket;
mod stop;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use pwsgw_core::Concern;
use tokio::sync::oneshot;
use tokio::task::JoinSet;

use protocol::{Reply, Request};
pub(crate) use session::Gateway;
use session::Session;
use socket::Socket;

/// How often a socket that cannot be opened is tried again, and one that is open is looked for.
const CHECK_EVERY: Duration = Duration::from_secs(2);
const MOST_SESSIONS: usize = 16;

/// A socket that cannot be opened keeps no warning from flowing. `tried` hears of the first try, and
/// the file is removed when `closing` ends.
pub(crate) async fn serve(
    gateway: Gateway,
    path: PathBuf,
    tried: oneshot::Sender<()>,
    mut closing: oneshot::Receiver<()>,
) {
    let (gateway, mut sessions, mut tried) = (Arc::new(gateway), JoinSet::new(), Some(tried));
    let (mut socket, mut checks) = (None::<Socket>, tokio::time::interval(CHECK_EVERY));
    loop {
        let listener = socket.as_ref().filter(|_| sessions.len() < MOST_SESSIONS);
        tokio::select! {
            _ = &mut closing => return,
            Some(_) = sessions.join_next() => {}
            _ = checks.tick() => {
                if !socket.as_ref().is_some_and(Socket::is_in_place) {
                    socket = open(&gateway, &path);
                }
                tried.take().map(|tried| tried.send(()));
            }
            Some(accepted) = async { Some(listener?.listener.accept().await) } => {
                match accepted.and_then(|(stream, _)| Ok((stream.peer_cred()?.uid(), stream))) {
                    Ok((user_id, stream)) => {
                        sessions.spawn(converse(Session { gateway: gateway.clone(), user_id, stream }));
                    }
                    Err(_) => tokio::time::sleep(crate::shared::SOON).await,
                }
            }
        }
    }
}

fn open(gateway: &Gateway, path: &std::path::Path) -> Option<Socket> {
    let socket = Socket::open(path);
    let what = "so pwsgw stop, probe and forget do not work (admin.socket)";
    let state = match &socket {
        // Whoever reads the status has another working directory.
        Ok(_) => Ok(std::path::absolute(path).unwrap_or_else(|_| path.to_owned())),
        Err(cause) => Err(format!("{} cannot be opened: {cause}", path.display())),
    };
    if gateway.shared.admin_socket().replace(state.clone()).as_ref() != Some(&state)
        && let Err(why) = state
    {
        gateway.shared.notices.post(Concern::AdminUnavailable.notice(format!("{why}, {what}")));
    }
    socket.ok()
}

async fn converse(mut session: Session) {
    session.say(&Reply::Hello(session.gateway.hello.clone())).await;
    let outcome = match session.request().await {
        None => return,
        Some(Err(reply)) => Err(reply),
        Some(Ok(Request::Preview { target })) => stop::preview(&session, &target).await,
        Some(Ok(Request::Stop { target, reason, login, shown })) => {
            stop::stop(&mut session, &target, (reason, login), shown).await
        }
        Some(Ok(Request::Probe { tais })) => probe::probe(&session, &tais).await,
        Some(Ok(Request::Forget { enb })) => forget::forget(&session, &enb).await,
    };
    session.say(&outcome.unwrap_or_else(|reply| *reply)).await;
}
