//! This member's runs and entries, as its store has them.

use pwsgw_core::pool::{RunId, Sample};
use pwsgw_store::outbox::{Backlog, OwnRun, Row, Shipped, ThisRun};
use pwsgw_store::{Entry, Reader, Writer};

use crate::dating::Reboot;
use crate::error::Error;

const BYTES_AT_ONCE: u64 = 1 << 20;

pub(crate) struct Outbox {
    this: ThisRun,
    writer: Writer,
    reader: Option<Reader>,
    runs: Vec<OwnRun>,
}

impl Outbox {
    pub fn new(this: ThisRun, writer: Writer) -> Self {
        Self { this, writer, reader: None, runs: vec![OwnRun::new(this)] }
    }

    /// Oldest first, and ending with this one.
    pub fn runs(&self) -> &[OwnRun] {
        &self.runs
    }

    /// A reader that has failed is not used again.
    fn read<T>(
        &mut self,
        read: impl FnOnce(&Reader) -> Result<T, pwsgw_store::Error>,
    ) -> Result<T, Error> {
        let reader = self.reader.take().map_or_else(|| self.writer.reader(), Ok);
        let reader = reader.map_err(Error::Outbox)?;
        let found = read(&reader)?;
        self.reader = Some(reader);
        Ok(found)
    }

    /// Reads the runs anew. Returns how many of the groups that the store was handed are among their entries.
    pub fn refresh(&mut self) -> Result<u64, Error> {
        let (progress, this) = (self.writer.progress(), self.this);
        let last_of = |runs: &[OwnRun]| runs.iter().find(|it| it.this.run == this.run).copied();
        let mut stored = self.read(Reader::own_runs)?;
        // The store has begun a new file in place of a corrupt one, and the reader still has the old.
        if last_of(&stored).map_or(0, |it| it.last_entry) < progress.last_entry {
            self.reader = None;
            stored = self.read(Reader::own_runs)?;
        }
        let mut last = last_of(&stored).unwrap_or(OwnRun::new(this));
        last.last_entry = last.last_entry.max(progress.last_entry);
        // That file lacks the earlier runs, whose entries must not be taken for another member's.
        self.runs.retain(|own| stored.iter().all(|it| it.this.run != own.this.run));
        self.runs.extend(stored);
        self.runs.retain(|it| it.this.run != this.run);
        self.runs.push(last);
        Ok(progress.written)
    }

    /// A run's next entries `after` one, and the last that they account for, since some may be gone.
    pub fn next(&mut self, own: &OwnRun, after: u64) -> Result<(Vec<Row>, u64), Error> {
        let run = own.this.run;
        let rows = self.read(|reader| reader.outbox(run, after, BYTES_AT_ONCE))?;
        let last = match rows.last() {
            Some(row) => row.entry,
            None if own.last_entry <= after => after,
            // Those that it has met are damaged, and sound ones may follow.
            None if self.backlog(run, after)?.entries > 0 => after + 1,
            None => own.last_entry,
        };
        Ok((rows, last))
    }

    pub fn backlog(&mut self, run: RunId, after: u64) -> Result<Backlog, Error> {
        self.read(|reader| reader.backlog(run, after))
    }

    pub fn reboot(&mut self) -> Result<Option<Reboot>, Error> {
        Reboot::among(&self.runs.clone(), |before| self.read(|it| it.last_decision(before)))
    }

    /// Lets the store drop a run's entries up to one when their time has come.
    pub fn note_shipped(&self, run: ThisRun, entry: u64, sample: Option<Sample>) {
        self.writer.store([Entry::Shipped(Shipped { run, entry, sample })]);
    }
}
