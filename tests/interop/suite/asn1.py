"""asn1/ as Erlang compiles it, against the codec and against tshark."""

import shutil
import zlib
from functools import cache
from pathlib import Path

from . import wireshark
from .facts import facts
from .network import run
from .pdus import ENB_BITS, Message
from .rig import ROOT
from .verdicts import Skipped, require, same

GOLDEN = ROOT / "crates/proto/tests/codec/golden.txt"


def need(*tools: str) -> None:
    for tool in tools:
        if not shutil.which(tool):
            raise Skipped(f"no {tool} on the PATH")


@cache
def samples(work: Path) -> list[tuple[str, str, bytes]]:
    need("escript")
    text = run(
        "timeout", "300", str(ROOT / "tests/interop/erlang/oracle"), str(ROOT / "asn1"), str(work)
    )
    (work / "samples.txt").write_text(text)
    lines = map(str.split, text.splitlines())
    return [(protocol, name, bytes.fromhex(octets)) for protocol, name, octets in lines]


def erlang(work: Path) -> None:
    """Both write the same octets for each sample, and each reads them as that sample."""
    digest = "".join(
        f"{protocol} {name} {b.hex() if len(b) <= 256 else f'{len(b)}:{zlib.crc32(b):08x}'}\n"
        for protocol, name, b in samples(work)
    )
    (work / GOLDEN.name).write_text(digest)
    test = ["cargo", "test", "--manifest-path", str(ROOT / "Cargo.toml"), "-p", "pwsgw-proto"]
    said = run(
        "env", f"PWSGW_GOLDEN={work}/samples.txt", *test, "--test", "codec", "independent_compiler"
    )
    require("2 passed" in said, said)
    require(digest == GOLDEN.read_text(), f"replace {GOLDEN} with {work / GOLDEN.name}")


def tshark(work: Path) -> None:
    """Its dissectors come from the standards' own ASN.1, so this ties asn1/ to those."""
    need("tshark")
    # S1 Removal came in Release 19, after the tshark that Debian has.
    standard = [s for s in samples(work) if not s[1].startswith(("status-", "removal"))]
    capture = work / "samples.pcap"
    wireshark.write_capture(capture, ((18 if p == "s1ap" else 24, b) for p, _, b in standard))
    ids = ["sbc-ap.id", "s1ap.id"]
    rows = wireshark.dissect(
        capture, [*ids, wireshark.COMPLAINTS, *wireshark.FIELDS], "s1ap or sbcap"
    )
    same("messages dissected", len(rows), len(standard))
    for (protocol, name, octets), row in zip(standard, rows, strict=True):
        message, what = Message.decode(octets), f"{protocol} {name}"
        same(f"complaints about {what}", row.get(wireshark.COMPLAINTS), None)
        # 91 and 232 are fields inside an IE.
        theirs = [int(id_) for key in ids for id_ in row.get(key, []) if id_ not in ("91", "232")]
        same(f"the IEs of {what}", theirs, list(message.values))
        ours, found = facts(message, s1ap=protocol == "s1ap"), wireshark.facts(row)
        if name.startswith("write-indication") and "macro" not in found:
            # A tshark from before TS 29.168 V17 leaves this message's Empty list unread.
            ours = {kind: ours[kind] for kind in ours.keys() - ENB_BITS.keys()}
        # Criticality Diagnostics name a procedure too.
        del found["procedure"][1:]
        for kind in ours.keys() | found.keys():
            same(f"{kind} in {what}", found[kind], ours.get(kind, []))
