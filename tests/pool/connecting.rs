//! What a member needs of its connection, and what it keeps to itself.

use crate::rig::*;

#[test]
fn without_notifications_the_members_poll() {
    let Some(server) = Server::for_test() else { return };
    shadow(&server, "pg_notify(text, text) RETURNS void LANGUAGE sql AS ''");
    let [a, b] = members(&server, RESENDING);
    let (_enb, fleet) = (own_enb(&a), b.fleet(2));
    leave(&fleet, &[1], [&b]);
    send(&a, warning(FLOOD));
    b.counts(1, 0);
    fleet.connect([1]).unwrap();
    airs(&fleet, FLOOD, 3);
    send(&a, cbc::stop(FLOOD));
    airs(&fleet, FLOOD, 0);
}

#[test]
fn the_password_is_in_no_log_and_no_answer() {
    let Some(mut server) = Server::for_test() else { return };
    let tracing = "[log]\nlevel = 'trace'\n";
    let mut all = [1, 2, 3].map(|code| prepared(&server, code, tracing));
    let [in_file, in_url, in_credential] = &mut all;
    in_file.settings += "[pool]\npassword_file = 'secret'";
    std::fs::write(in_file.file("secret"), "wrong-sesame\n").unwrap();
    in_url.pool = in_url.pool.replace('@', ":open-sesame@");
    std::fs::write(in_credential.file("pool.password"), "open-sesame").unwrap();
    (1..=3).for_each(|code| run(&server, &format!("ALTER ROLE m{code} PASSWORD 'open-sesame'")));
    server.authenticate("password").unwrap();
    in_file.start();
    in_url.start();
    let mut command = in_credential.command();
    command.env("CREDENTIALS_DIRECTORY", in_credential.file(""));
    in_credential.start_with(command);

    in_file.logs("password rejected");
    let refused = in_file.api("status").to_string();
    std::fs::write(in_file.file("secret"), "open-sesame\n").unwrap();
    let _enb = own_enb(in_file);
    send(in_file, warning(FLOOD));
    settle(&server, all.each_ref());
    for gateway in &mut all {
        gateway.counts(1, 0);
        gateway.reload(&gateway.settings.clone());
        let shown = [
            gateway.api("status").to_string(),
            gateway.fetch("/metrics").1,
            gateway.run(&["check"]).1,
        ];
        gateway.end_with(Signal::TERM);
        let all = [&shown.concat(), &gateway.log(), &refused].map(String::as_str).concat();
        assert!(!all.contains("sesame") && !all.contains("736573616d65"), "{all}");
    }
}
