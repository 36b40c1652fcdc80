//! `decode` takes capture files. The tests of the capture crate say how these were made.

use std::io::{BufRead, BufReader, Write};

use crate::{finish, pwsgw, run};

fn path(name: &str) -> String {
    format!("{}/../capture/tests/capture_files/saved/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn exchange() -> Vec<u8> {
    std::fs::read(path("exchange.pcap")).unwrap()
}

fn count(out: &str) -> usize {
    out.lines().filter(|line| line.starts_with("Frame ")).count()
}

#[test]
fn a_capture_is_read_from_a_file_an_argument_or_standard_input() {
    let file = path("exchange.pcap");
    let piped = finish(&mut pwsgw(&["decode"]), &exchange());
    for ran in [run(&["decode", "--file", &file]), run(&["decode", &file]), piped] {
        assert_eq!((ran.code, count(&ran.out)), (0, 14), "{}", ran.err);
        assert_eq!(ran.err, "pwsgw: skipped 42 SCTP packets without data\n");
        let kill = "\n\nFrame 45  2027-01-02T10:25:44.839613Z  \
                    127.0.0.1:47412/47899 -> 127.1.0.1:50834/46037\nS1AP Kill Request (";
        assert!(ran.out.starts_with("Frame 7  ") && ran.out.contains(kill), "{}", ran.out);
        assert_eq!(ran.out.matches("This is test line 45 of many.").count(), 2);
    }
    assert_eq!(count(&run(&["decode", &path("interfaces.pcapng.gz")]).out), 28);
}

#[test]
fn a_capture_with_faults_fails_and_still_shows_what_it_can() {
    let ran = finish(&mut pwsgw(&["decode"]), &exchange()[..7000]);
    assert_eq!((ran.code, count(&ran.out)), (1, 2));
    assert!(ran.err.starts_with("pwsgw: the capture is cut off after frame 16"), "{}", ran.err);

    let mut damaged = exchange();
    let setup = damaged.windows(4).position(|it| it == b"\0\x11\0\x2a").unwrap();
    damaged[setup + 3] = 0x7f;
    let ran = finish(&mut pwsgw(&["decode"]), &damaged);
    assert_eq!((ran.code, count(&ran.out)), (1, 13));
    assert!(ran.err.starts_with("pwsgw: frame 7: these 46 bytes are no message"), "{}", ran.err);
}

#[test]
fn a_capture_without_messages_is_refused() {
    let ran = finish(&mut pwsgw(&["decode"]), &exchange()[..24]);
    assert_eq!((ran.code, ran.err.as_str()), (1, "pwsgw: no SBc-AP or S1AP message was found\n"));
}

#[test]
fn a_running_capture_is_shown_as_it_comes() {
    let mut child = pwsgw(&["decode"]).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(&exchange()[..7000]).unwrap();
    let mut heading = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut heading).unwrap();
    assert!(heading.starts_with("Frame 7  "), "{heading}");
    pipe.write_all(&exchange()[7000..]).unwrap();
    drop(pipe);
    assert!(child.wait_with_output().unwrap().status.success());
}
