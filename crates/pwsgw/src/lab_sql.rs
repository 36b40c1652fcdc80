//! `pwsgw lab-sql`: the child process through which the demo and the benchmark reach PostgreSQL.
//!
//! It connects as a member does, with code that the lab cannot use because that depends on `core`.
//! Orders and answers are lines of JSON, so the URL is on no command line.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use pwsgw_pool::{Connection, Connector, Error, Url};
use serde_json::json;
use tokio_postgres::SimpleQueryMessage;

use crate::failure::{Failure, Outcome};

type Rows = Vec<Vec<String>>;

struct Session {
    connector: Connector,
    connection: Option<Connection>,
}

impl Session {
    /// NULL comes back as an empty string. After a failure the next statement connects anew.
    async fn run(&mut self, sql: &str, seconds: u64) -> Result<Rows, Error> {
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None => self.connector.connect().await?,
        };
        let answer = connection.client.simple_query(sql);
        let answer = tokio::time::timeout(Duration::from_secs(seconds), answer).await;
        let messages =
            answer.map_err(|_| Error::Hung { host: connection.host.clone(), seconds })??;
        self.connection = Some(connection);
        let fields = |message| match message {
            SimpleQueryMessage::Row(row) => {
                Some((0..row.len()).map(|it| row.get(it).unwrap_or_default().to_owned()).collect())
            }
            _ => None,
        };
        Ok(messages.into_iter().filter_map(fields).collect())
    }
}

/// The first order is the URL and any password file. Each further one is a statement, the seconds
/// that it may take, and the statements to run if no order follows because the parent has gone.
pub fn serve() -> Outcome {
    let mut orders = io::stdin().lines().map_while(Result::ok);
    // The parser's own message could quote the URL.
    let unreadable = |_| Failure::Usage("this command is only for `demo` and `lab bench`".into());
    let answer = |answer: serde_json::Value| _ = writeln!(io::stdout(), "{answer}");
    let Some(first) = orders.next() else { return Ok(ExitCode::SUCCESS) };
    let (url, password_file): (String, Option<PathBuf>) =
        serde_json::from_str(&first).map_err(unreadable)?;
    let url = url.parse::<Url>().map_err(|error| error.to_string());
    answer(json!(url.as_ref().map(|url| (url.to_string(), url.has_password()))));
    let Ok(url) = url else { return Ok(ExitCode::SUCCESS) };

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(Failure::refused)?;
    let connector = Connector::new(url, password_file, "pwsgw lab");
    let mut session = Session { connector, connection: None };
    let mut parting: Vec<(String, u64)> = Vec::new();
    for order in orders {
        let (sql, seconds): (String, u64);
        (sql, seconds, parting) = serde_json::from_str(&order).map_err(unreadable)?;
        let rows = runtime.block_on(session.run(&sql, seconds));
        answer(json!(rows.map_err(|error| error.to_string())));
    }
    // An earlier one may fail only because the connection has been lost meanwhile.
    let mut last = Ok(Rows::new());
    for (sql, seconds) in parting {
        last = runtime.block_on(session.run(&sql, seconds));
    }
    let advice = "the lab's rows are still in the database, until its next run there";
    last.map_err(|error| Failure::Refused(format!("{advice}: {error}")))?;
    Ok(ExitCode::SUCCESS)
}
