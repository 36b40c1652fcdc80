//! A body that is written bit by bit.
//!
//! A long answer is a struct like any other, whose long lists and late members are a [`Later`].
//! Writing the struct stops at the first of these, and goes on to the next once that has its value.

use std::borrow::Cow;
use std::io::{self, Write};
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use axum::body::Body;
use bytes::Bytes;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_stream::{Stream, StreamExt};

use super::problem::{Answer, Problem};
use crate::inert_json::Escaping;

/// An answer is sent in pieces of about this size.
const PIECE: usize = 64 << 10;
/// Stands in for a [`Later`]. JSON never has this byte, since a string escapes it.
const MARK: u8 = 0;

/// A member whose value is written after its struct. A struct's are written in their order.
pub(super) struct Later<T>(PhantomData<fn() -> T>);

/// A list that is written an item at a time.
pub(super) type Streamed<T> = Later<Vec<T>>;

impl<T: Serialize> Later<T> {
    pub fn new() -> Self {
        Self(PhantomData)
    }

    pub fn set(self, out: &mut Out, value: &T) {
        let rest = out.unfinished.pop().unwrap_or_default();
        out.json(value);
        out.buffer.extend(rest.json);
    }
}

impl<T: Serialize> Streamed<T> {
    pub fn push(self, out: &mut Out, item: &T) {
        if let Some(rest) = out.unfinished.last_mut() {
            let has_items = std::mem::replace(&mut rest.has_items, true);
            out.buffer.push(if has_items { b',' } else { b'[' });
        }
        out.json(item);
    }

    pub fn end(self, out: &mut Out) {
        let rest = out.unfinished.pop().unwrap_or_default();
        out.buffer.extend(if rest.has_items { "]" } else { "[]" }.as_bytes());
        out.buffer.extend(rest.json);
    }
}

impl<T> Clone for Later<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Later<T> {}

impl<T> Serialize for Later<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&[])
    }
}

impl<T: JsonSchema> JsonSchema for Later<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<T>()
    }
}

/// Compact JSON with a mark for each [`Later`]. Nothing else is serialized as bytes: octet strings
/// are hex.
struct Marking;

impl serde_json::ser::Formatter for Marking {
    fn write_byte_array<W: Write + ?Sized>(&mut self, out: &mut W, _: &[u8]) -> io::Result<()> {
        out.write_all(&[MARK])
    }
}

/// What follows a [`Later`], up to the next one or the end of its struct.
#[derive(Default)]
struct Rest {
    json: Vec<u8>,
    has_items: bool,
}

enum Piece {
    More(Bytes),
    Last(Answer<Bytes>),
}

/// Where a body is written. Writing never waits, so call [`Self::send`] after every item.
pub(super) struct Out {
    buffer: Vec<u8>,
    pieces: mpsc::Sender<Piece>,
    /// One for each [`Later`] that has no value yet. The last is being written.
    unfinished: Vec<Rest>,
}

impl Out {
    /// Passes on what has been written, once that is a piece, and waits for the client to keep up.
    pub async fn send(&mut self) {
        if self.buffer.len() >= PIECE {
            let _ = self.pieces.send(Piece::More(std::mem::take(&mut self.buffer).into())).await;
            tokio::task::yield_now().await;
        }
    }

    /// Writes a value as far as its first [`Later`].
    pub fn json(&mut self, value: &impl Serialize) {
        let start = self.buffer.len();
        let mut json = serde_json::Serializer::with_formatter(Escaping(&mut self.buffer), Marking);
        value.serialize(&mut json).expect("memory takes it");
        if self.buffer[start..].contains(&MARK) {
            let mut parts = self.buffer[start..].split(|byte| *byte == MARK);
            let written = parts.next().map_or(0, <[u8]>::len);
            let rests = parts.rev().map(|json| Rest { json: json.to_vec(), has_items: false });
            self.unfinished.extend(rests);
            self.buffer.truncate(start + written);
        }
    }

    fn finish(self) -> Answer<Bytes> {
        self.unfinished.is_empty().then(|| self.buffer.into()).ok_or_else(bug)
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

fn bug() -> Problem {
    Problem::unavailable("the answer has failed; this is a bug in pwsgw")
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
    let written = write(Out { buffer: Vec::new(), pieces: sender.clone(), unfinished: Vec::new() });
    task.spawn(async move {
        let _ = sender.send(Piece::Last(written.await.and_then(Out::finish))).await;
    });
    match pieces.recv().await {
        Some(Piece::More(first)) => {
            let rest = Pieces { pieces, is_complete: false, _task: task };
            Ok(Body::from_stream(tokio_stream::once(Ok(first)).chain(rest)))
        }
        Some(Piece::Last(all)) => all.map(Body::from),
        None => Err(bug()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Serialize)]
    struct Tree {
        name: &'static str,
        branches: Streamed<Tree>,
        height: Later<u8>,
    }

    fn tree(name: &'static str) -> Tree {
        Tree { name, branches: Later::new(), height: Later::new() }
    }

    fn out() -> Out {
        Out { buffer: Vec::new(), pieces: mpsc::channel(1).0, unfinished: Vec::new() }
    }

    #[test]
    fn later_members_nest_and_no_text_passes_for_one() {
        let (mut out, root) = (out(), tree("root"));
        out.json(&root);
        for branch in ["\0", "\u{202e}"].map(tree) {
            root.branches.push(&mut out, &branch);
            branch.branches.end(&mut out);
            branch.height.set(&mut out, &0);
        }
        root.branches.end(&mut out);
        root.height.set(&mut out, &1);
        let expected = concat!(
            r#"{"name":"root","branches":[{"name":"\u0000","branches":[],"height":0},"#,
            r#"{"name":"\u202e","branches":[],"height":0}],"height":1}"#
        );
        assert_eq!(out.finish().ok(), Some(expected.into()));
    }

    #[test]
    fn an_answer_that_lacks_a_later_member_fails() {
        let (mut out, root) = (out(), tree("root"));
        out.json(&root);
        root.branches.end(&mut out);
        assert!(out.finish().is_err());
    }
}
