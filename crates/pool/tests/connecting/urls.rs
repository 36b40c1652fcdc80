use pwsgw_pool::Url;

use crate::assert_says;

fn parse(text: &str) -> Url {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[test]
fn the_forms_of_libpq_are_understood_and_shown_in_one_form() {
    for (text, shown) in [
        ("postgresql://u@H/db", "u@h:5432/db"),
        ("postgres://u@h1:5432,h2:5433,h3/db", "u@h1:5432,h2:5433,h3:5432/db"),
        ("postgres://[::1]:1,[2001:db8::1]/db", "[::1]:1,[2001:db8::1]:5432/db"),
        ("postgres://u%40x@h/d%C3%A9%2Fb", "u%40x@h:5432/d%C3%A9%2Fb"),
        ("postgres:///db", "%2Frun%2Fpostgresql:5432/db"),
        ("postgres:///db?host=/tmp/pg", "%2Ftmp%2Fpg:5432/db"),
        ("postgres://%2Ftmp%2Fpg:7/db", "%2Ftmp%2Fpg:7/db"),
        ("postgres://?host=a,::1&port=1,2", "a:1,[::1]:2"),
        ("postgres://?host=a,b&port=7", "a:7,b:7"),
        ("postgres://x@h/y?user=u&dbname=db", "u@h:5432/db"),
        ("postgres://h?options=-c%20a%3Db+c", "h:5432?options=-c%20a%3Db%2Bc"),
        ("postgres://h?target_session_attrs=primary", "h:5432?target_session_attrs=primary"),
        ("postgres://h?sslrootcert=/ca.pem&sslmode=", "h:5432?sslrootcert=/ca.pem"),
    ] {
        let url = parse(text);
        assert_eq!(url.to_string(), format!("postgres://{shown}"));
        assert_eq!(parse(&url.to_string()), url);
        assert!(!url.has_password());
    }
}

#[test]
fn a_password_is_kept_but_not_shown() {
    for text in ["postgres://u:s3c:r%40t@h/db", "postgres://u@h/db?password=s3c:r%40t"] {
        let url = parse(text);
        assert!(url.has_password());
        assert_eq!(url, parse("postgres://u:s3c%3Ar%40t@h/db"));
        assert_ne!(url, parse("postgres://u:other@h/db"));
        assert_eq!(format!("{url} {url:?}"), "postgres://u@h:5432/db Url(postgres://u@h:5432/db)");
    }
}

#[test]
fn a_bad_url_is_told_the_way_out() {
    for (text, part) in [
        ("host=h dbname=db", "must begin with postgres://"),
        ("postgres://h?sslmod=disable", "unknown parameter `sslmod`"),
        ("postgres://h?sslmode=prefer", "write sslmode=verify-full"),
        ("postgres://h?sslmode=allow", "write sslmode=verify-full"),
        ("postgres://h?sslmode=on", "unknown sslmode"),
        ("postgres://h?sslmode=verify-ca", "point sslrootcert at"),
        ("postgres://h?sslcert=/c.pem", "give both"),
        ("postgres://h?target_session_attrs=any", "needs the primary"),
        ("postgres://h?channel_binding=yes", "unknown channel_binding"),
        ("postgres://h?connect_timeout=0", "from 1 to 3600"),
        ("postgres://?host=a,b,c&port=1,2", "one for each"),
        ("postgres://h:0", "bad port"),
        ("postgres://h:65536", "bad port"),
        ("postgres://a,,b", "bad host"),
        ("postgres://[::1", "bad IPv6 host"),
        ("postgres://h/d%00", "%00"),
        ("postgres://h/d%0A", "not printable"),
        ("postgres://h/db\n", "line break"),
        ("postgres://u:a@b@h", "write @ as %40"),
    ] {
        assert_says(&text.parse::<Url>().unwrap_err().to_string(), part);
    }
}

#[test]
fn no_piece_of_a_password_is_shown_however_it_is_written() {
    let frames = [
        "postgres://u:{}@h/db",
        "postgres://u:{}@h:1,g:2/db?sslmode=disable",
        "postgres://h/db?password={}",
        "postgres://h/db?pasword={}",
        "postgres://h/db?password{}",
        "postgres://h/db&password={}",
        "postgres://h/db?user=u?password={}",
        "postgres://h/db?user=u;password={}",
        "postgres:/u:{}@h/db",
        "u:{}@h/db",
        "host=h password={}",
    ];
    let marks = ["", "@", "/", "#", "?", "&", "=", ":", ",", "%", "[", "]", " ", "\n", "é"];
    for (frame, start) in frames.iter().flat_map(|frame| [(frame, "zq"), (frame, "4711")]) {
        for (one, two) in marks.iter().flat_map(|one| marks.map(|two| (one, two))) {
            let text = frame.replace("{}", &format!("{start}{one}zq{two}zq"));
            let shown = match text.parse::<Url>() {
                Ok(url) => format!("{url} {url:?}"),
                Err(error) => format!("{error} {error:?}"),
            };
            assert!(!shown.contains("zq") && !shown.contains("4711"), "{text:?} gives {shown}");
        }
    }
}

#[test]
fn only_a_remote_host_with_tls_disabled_deserves_a_warning() {
    for (text, is_exposed) in [
        ("postgres://db.example", false),
        ("postgres://localhost,127.9.9.9,[::1],%2Frun?sslmode=disable", false),
        ("postgres://localhost,db.example?sslmode=disable", true),
        ("postgres://192.0.2.1?sslmode=disable", true),
    ] {
        assert_eq!(parse(text).has_remote_host_without_tls(), is_exposed, "{text}");
    }
}
