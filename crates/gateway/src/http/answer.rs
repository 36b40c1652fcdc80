//! What a route answers with: a problem, a small JSON value, or a body that is written bit by bit.

use std::io::{self, Write};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use axum::body::Body;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_stream::{Stream, StreamExt};

use crate::inert_json;

/// An answer is sent in pieces of about this size.
const PIECE: usize = 64 << 10;
const JSON: [(header::HeaderName, &str); 1] = [(header::CONTENT_TYPE, "application/json")];

/// An answer other than 200.
pub(super) struct Problem(StatusCode, String);

pub(super) type Answer<T = Response> = Result<T, Problem>;

impl Problem {
    pub fn bad_request(text: String) -> Self {
        Self(StatusCode::BAD_REQUEST, text)
    }

    pub fn not_found(text: String) -> Self {
        Self(StatusCode::NOT_FOUND, text)
    }

    pub fn unavailable(text: impl ToString) -> Self {
        Self(StatusCode::SERVICE_UNAVAILABLE, text.to_string())
    }
}

impl From<pwsgw_store::Error> for Problem {
    fn from(error: pwsgw_store::Error) -> Self {
        Self::unavailable(format!("the store cannot be read: {error}"))
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        (self.0, whole(&json!({ "error": self.1 }))).into_response()
    }
}

pub(super) fn whole(value: &Value) -> Response {
    let mut body = Vec::new();
    inert_json::write(&mut body, value).expect("memory takes it");
    (JSON, body).into_response()
}

enum Piece {
    More(Bytes),
    Last(Answer<Bytes>),
}

/// Where a body is written. Writing never waits, so call [`Self::send`] after every item.
pub(super) struct Out {
    buffer: Vec<u8>,
    pieces: mpsc::Sender<Piece>,
    /// The innermost list or object is still empty.
    is_first: bool,
}

impl Out {
    /// Passes on what has been written, once that is a piece, and waits for the client to keep up.
    pub async fn send(&mut self) {
        if self.buffer.len() >= PIECE {
            let _ = self.pieces.send(Piece::More(std::mem::take(&mut self.buffer).into())).await;
            tokio::task::yield_now().await;
        }
    }

    fn separate(&mut self) {
        if !std::mem::replace(&mut self.is_first, false) {
            self.buffer.push(b',');
        }
    }

    /// An item of a list.
    pub fn item(&mut self, value: &Value) {
        self.separate();
        inert_json::write(&mut self.buffer, value).expect("memory takes it");
    }

    /// The same, and faster, for one that has no peer's text in it.
    pub fn plain_item(&mut self, value: &impl serde::Serialize) {
        self.separate();
        serde_json::to_writer(&mut self.buffer, value).expect("memory takes it");
    }

    /// Begins an object with the members of this one.
    pub fn open_object(&mut self, members: &Value) {
        self.item(members);
        self.buffer.pop();
        self.is_first = self.buffer.ends_with(b"{");
    }

    /// Ends an object with the members of this one.
    pub fn close_object(&mut self, members: &Value) {
        for (name, value) in members.as_object().into_iter().flatten() {
            self.name(name);
            self.item(value);
        }
        self.buffer.push(b'}');
        self.is_first = false;
    }

    fn name(&mut self, name: &str) {
        self.item(&name.into());
        self.buffer.push(b':');
        self.is_first = true;
    }

    /// A member that has no peer's text in it. A long list takes far less memory so than as a `Value`.
    pub fn plain_member(&mut self, name: &str, value: &impl serde::Serialize) {
        self.name(name);
        self.plain_item(value);
    }

    /// Begins a member that is a list.
    pub fn open_list(&mut self, name: &str) {
        self.name(name);
        self.buffer.push(b'[');
    }

    pub fn close_list(&mut self) {
        self.buffer.push(b']');
        self.is_first = false;
    }
}

impl Write for Out {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.buffer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The pieces of a body. The task that writes them ends with it.
struct Pieces {
    pieces: mpsc::Receiver<Piece>,
    is_complete: bool,
    _task: JoinSet<()>,
}

impl Stream for Pieces {
    type Item = io::Result<Bytes>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        Poll::Ready(match ready!(self.pieces.poll_recv(context)) {
            Some(Piece::More(bytes)) => Some(Ok(bytes)),
            Some(Piece::Last(Ok(bytes))) => {
                self.is_complete = true;
                Some(Ok(bytes))
            }
            None if self.is_complete => None,
            Some(Piece::Last(Err(_))) | None => Some(Err(io::ErrorKind::Other.into())),
        })
    }
}

/// A problem within the first piece becomes the answer. After that it cuts the connection, so that
/// half a list cannot pass for a whole one.
pub(super) async fn body<F>(write: impl FnOnce(Out) -> F) -> Answer<Body>
where
    F: Future<Output = Answer<Out>> + Send + 'static,
{
    let ((sender, mut pieces), mut task) = (mpsc::channel(1), JoinSet::new());
    let written = write(Out { buffer: Vec::new(), pieces: sender.clone(), is_first: true });
    task.spawn(async move {
        let _ = sender.send(Piece::Last(written.await.map(|out| out.buffer.into()))).await;
    });
    match pieces.recv().await {
        Some(Piece::More(first)) => {
            let rest = Pieces { pieces, is_complete: false, _task: task };
            Ok(Body::from_stream(tokio_stream::once(Ok(first)).chain(rest)))
        }
        Some(Piece::Last(all)) => all.map(Body::from),
        None => Err(Problem::unavailable("the answer has failed; this is a bug in pwsgw")),
    }
}

pub(super) async fn json<F>(write: impl FnOnce(Out) -> F) -> Answer
where
    F: Future<Output = Answer<Out>> + Send + 'static,
{
    Ok((JSON, body(write).await?).into_response())
}
