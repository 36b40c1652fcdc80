//! The JSON of a pool's entries. Members of two releases read each other's, so `entries.json` may gain
//! forms and names, and never loses or changes one.

use std::time::Duration;

use pwsgw_core::fact::{Action, Scope, Share};
use pwsgw_core::pool::{Body, NodeNews, Reply};
use pwsgw_store::outbox::Content;
use serde_json::Value;

fn contents() -> Vec<Content> {
    let all: Vec<Value> = serde_json::from_str(include_str!("entries.json")).unwrap();
    let content = |it: &Value| Content {
        kind: it["kind"].as_str().unwrap().to_owned(),
        head: it["head"].to_string(),
        bulk: it["bulk"].to_string(),
    };
    all.iter().map(content).collect()
}

#[test]
fn each_form_is_written_as_it_is_read() {
    let json = |it: &Content| {
        (it.kind.clone(), [&it.head, &it.bulk].map(|it| serde_json::from_str::<Value>(it).unwrap()))
    };
    for content in contents() {
        assert_eq!(json(&Content::of(&content.read().unwrap().unwrap())), json(&content));
    }
}

#[test]
fn each_name_keeps_its_meaning() {
    let bodies = Vec::from_iter(contents().iter().map(|it| it.read().unwrap().unwrap()));
    let [Body::Request(write), .., Body::Answers(answers), Body::Nodes(reports), _, _] =
        &bodies[..]
    else {
        panic!("{bodies:?}");
    };
    let (record, effect) = (&write.record, write.effect.as_ref().unwrap());
    assert_eq!((record.number, record.warning.unwrap().to_string()), (7, "4371/1".to_owned()));
    assert_eq!((record.targets.sent.len(), record.targets.absent.len()), (3, 1));
    assert!(
        matches!(&effect.action, Action::Write(it) if it.has_priority) && !effect.send_indication
    );
    assert!(matches!(effect.scope, Scope::TrackingAreas(_)));
    assert!(effect.shares == [Share::Whole, Share::Own, Share::OwnAndUnowned]);
    assert_eq!(write.deadline, Duration::from_secs(10));

    let (first, replies) = (&answers.answers[0], answers.answers.iter().map(|it| &it.reply));
    assert_eq!((first.after, first.rivals), (Duration::from_micros(850), Some((6, 7))));
    assert!(matches!(
        Vec::from_iter(replies)[..],
        [
            Reply::Cells(_),
            Reply::Empty,
            Reply::Status(_),
            Reply::Refused,
            Reply::QueueFull,
            Reply::Unsent,
            Reply::Lost,
            Reply::Silent
        ]
    ));
    assert_eq!(reports[1].age, Duration::from_secs(2));
    assert!(
        matches!(reports[1].news, NodeNews::Known(_, earlier) if earlier == Duration::from_secs(60))
    );
}
