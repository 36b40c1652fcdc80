//! The alarms on members that do not fit together.

use crate::rig::*;

#[test]
fn policies_that_differ_raise_an_alarm_until_they_are_alike() {
    let Some(server) = Server::for_test() else { return };
    let every_other = |last| {
        let ids = (0..100).map(|it| format!("'{}'", 4000 + 2 * it));
        format!("message_ids = [{}, '{last}']", Vec::from_iter(ids).join(", "))
    };
    let (a, mut b) =
        (member(&server, 1, &every_other(5000)), member(&server, 2, &every_other(5001)));
    for gateway in [&a, &b] {
        gateway.raises("members_differ");
        gateway.logs("members 1/1 and 1/2 differ: CBC primary has another cbc.message_ids");
    }
    b.reload(&every_other(5000).replace("'4000', '4002'", "'4002', '4000', '4000-4000'"));
    a.ends("members_differ");
    b.ends("members_differ");
}

#[test]
fn two_gateways_with_one_mme_code_raise_an_alarm_on_every_member() {
    let Some(server) = Server::for_test() else { return };
    let [a, b, mut twin] = [1, 2, 2].map(|code| member(&server, code, ""));
    for gateway in [&a, &b, &twin] {
        gateway.raises("shared_mme_code");
        gateway.logs("are both member 1/2");
    }
    twin.end_with(Signal::TERM);
    twin.member.1 = 3;
    twin.start();
    a.ends("shared_mme_code");
    b.ends("member_unheard");
}

#[test]
fn a_quick_restart_raises_neither() {
    let Some(server) = Server::for_test() else { return };
    let [a, mut b] = members(&server, "");
    for signal in [Signal::KILL, Signal::TERM, Signal::KILL] {
        b.end_with(signal);
        b.start();
        settle(&server, [&a, &b]);
    }
    // Its last run is now another store's, and seems to be there for some seconds.
    drop(b);
    let b = member(&server, 2, "");
    comes_true(&server, "count(*) = 2 AND min(complete_until) IS NOT NULL FROM pwsgw.members");
    settle(&server, [&a, &b]);
    for gateway in [&a, &b] {
        assert!(
            !gateway.has_ever_raised("members_differ")
                && !gateway.has_ever_raised("shared_mme_code")
        );
        gateway.ends("member_unheard");
    }
}
