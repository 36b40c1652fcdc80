"""Warnings from a kernel CBC to kernel eNBs and back."""

import json
import os
from pathlib import Path

from . import pdus, peers
from .pdus import IGNORE, INITIATING, REJECT, SUCCESSFUL, Message, pdu
from .peers import Enb, deliver, warning
from .rig import ROOT, Rig
from .verdicts import Skipped, require, same

DSCP = 46
UNKNOWN_TACS = [98, 99]
# Kind, id and streams of each eNB in `exchange`. Its TAC is its place here, from 1.
FLEET = [("macro", 1, 1), ("home", 1, 2), ("short_macro", 1, 30), ("long_macro", 1, 2)]
FLEET_CELLS = [1, 256, 257, 258, 1024, 1025, 1026]
"""Those that confirm. The last eNB has none that does."""


def exchange(rig: Rig) -> None:
    """Each procedure, kind of eNB and form of list, with 1, 2 and 30 streams, under capture."""
    with rig.captured():
        cbc = rig.cbc()
        enbs = []
        for tac, (kind, number, streams) in enumerate(FLEET, 1):
            enbs.append(Enb(rig.s1(streams=streams), number, kind, tac))
            enbs[-1].set_up(stream=streams - 1)
        macro, home, short, long = enbs

        def answer(request: bytes, lists: list[bytes]) -> None:
            forms = [lists[0], pdus.under_tai(2, lists[1]), pdus.under_emergency_area(7, lists[2])]
            for enb, form in zip(enbs, [*forms, None], strict=True):
                enb.answer(enb.gets(request), form)

        request = warning(1, tacs=[1, 2, 3, 4, *UNKNOWN_TACS], cells=FLEET_CELLS)
        same("unknown TAIs", cbc.request(request).values[22], pdus.tai_list(UNKNOWN_TACS))
        answer(request, [pdus.cell_list(enb.cells) for enb in enbs])
        found = cbc.results(peers.WRITE_INDICATION, 1, len(FLEET_CELLS) + 1)
        same("cells", sorted(found["cell"]), FLEET_CELLS)
        headings = [found["tac"], found["emergency_area"], found["long_macro"]]
        same("TAI, emergency area and empty eNB", headings, [[2], [7], [1]])

        cells = b"\2" + pdus.cell_items(short.cells)
        tais = pdus.tai_list([3])
        failure = [(222, REJECT, cells), (59, REJECT, short.id)]
        short.link.send(pdu(INITIATING, peers.S1_FAILED, IGNORE, failure), stream=29)
        same("failure", cbc.expect(INITIATING, peers.FAILED).values, {33: cells, 28: short.id})
        restart = [(182, REJECT, cells), (59, REJECT, short.id), (188, REJECT, tais)]
        short.link.send(pdu(INITIATING, peers.S1_RESTARTED, IGNORE, restart))
        relayed = cbc.expect(INITIATING, peers.RESTARTED).values
        same("restart", relayed, {30: cells, 28: short.id, 31: tais})
        reload = pdu(
            INITIATING, 0, REJECT, [*Message.decode(warning(1)).ies, (28, IGNORE, short.id)]
        )
        cbc.request(reload)
        short.confirms(reload)
        same("reloaded cells", cbc.results(peers.WRITE_INDICATION, 1, 3)["cell"], short.cells)

        reset = [(2, IGNORE, b"\x44"), (92, REJECT, b"\0")]
        home.link.send(pdu(INITIATING, peers.S1_RESET, REJECT, reset), stream=1)
        same("Reset Acknowledge", home.link.receive().hex(), "200e0003000000")

        request = peers.stop(1)
        cbc.request(request)
        answer(request, [pdus.cancelled_list({c: c + 5 for c in enb.cells}) for enb in enbs])
        found = cbc.results(peers.STOP_INDICATION, 1, len(FLEET_CELLS) + 1)
        counts = sorted(zip(found["cell"], found["broadcasts"], strict=True))
        same("broadcasts", counts, [(cell, cell + 5) for cell in FLEET_CELLS])

        macro.link.send(
            pdu(INITIATING, peers.S1_UPDATE, REJECT, [(64, REJECT, pdus.supported_ta(4))])
        )
        macro.expect(SUCCESSFUL, peers.S1_UPDATE)
        cbc.request(warning(2, tacs=[1]), cause=4)
        request = warning(3, tacs=[4])
        cbc.request(request)
        for enb in (macro, long):
            enb.gets(request)
        cbc.link.send(pdu(INITIATING, 1, REJECT, []))
        same("the Cause", cbc.expect(INITIATING, peers.ERROR).values[1], b"\6")


def large(rig: Rig) -> None:
    """9 kB, 21 kB, 70 kB and 500 kB in each direction, with a small message after each."""
    cbc, enb = rig.cbc(), rig.enb(1)
    for serial, (count, areas) in enumerate([(1, 1), (1600, 1), (8600, 1), (65535, 5400)]):
        cells = range(256, 256 + count)
        request = warning(
            serial, tacs=range(1, areas + 1), cells=cells, content=bytes(range(200)) * 48
        )
        unknown = cbc.request(request).values.get(22)
        same("unknown TAIs", unknown, pdus.tai_list(range(2, areas + 1)) if areas > 1 else None)
        enb.answer(enb.gets(request), pdus.cell_list(cells))
        scheduled = cbc.expect(INITIATING, peers.WRITE_INDICATION).values[23]
        require(
            scheduled == b"\x40" + pdus.cell_list(cells)[1:], f"{count} cells came back changed"
        )
        deliver(cbc, [enb], 100 + serial)


def trimmed(rig: Rig) -> None:
    """Each kind of eNB gets its own cells of a long list, and one that has none gets nothing."""
    cbc, outside = rig.cbc(), rig.enb(900)
    enbs = [Enb(rig.s1(), number, kind) for kind, number, _ in FLEET]
    for enb in enbs:
        enb.set_up()
    own = sorted(cell for enb in enbs for cell in enb.cells)
    cells = [*range(1 << 20, (1 << 20) + 3000), *reversed(own)]
    cbc.request(warning(1, cells=cells))
    for enb in enbs:
        enb.confirms(warning(1, cells=enb.cells))
    same("cells", sorted(cbc.results(peers.WRITE_INDICATION, 1, len(own))["cell"]), own)
    cbc.request(peers.stop(1, cells=cells))
    for enb in enbs:
        kill = enb.gets(peers.stop(1, cells=enb.cells))
        enb.answer(kill, pdus.cancelled_list(dict.fromkeys(enb.cells, 1)))
    same("stopped cells", sorted(cbc.results(peers.STOP_INDICATION, 1, len(own))["cell"]), own)
    deliver(cbc, [*enbs, outside], 2)


def oversized(rig: Rig) -> None:
    """A message over the limit is lost whole, and the next one is not."""
    cbc, enb = rig.cbc(), rig.enb(1)
    cbc.link.send(warning(1, cells=range(30000)))
    cbc.expect(INITIATING, peers.ERROR)
    deliver(cbc, [enb], 2)


def wrong_ppids(rig: Rig) -> None:
    """Zero and byte-swapped identifiers are accepted and counted. Ours stay right."""
    cbc, enb = rig.cbc(), Enb(rig.s1(), 1)
    enb.set_up(ppid=0)
    for serial, (sbcap, s1ap) in enumerate([(0, 0), (24 << 24, 18 << 24)]):
        cbc.request(warning(serial), ppid=sbcap)
        enb.answer(enb.gets(warning(serial)), pdus.cell_list(enb.cells), ppid=s1ap)
        same("cells", cbc.results(peers.WRITE_INDICATION, serial, 3)["cell"], enb.cells)
    same("messages counted with a wrong PPID", rig.metric("ppid"), 5)


def strict_ppids(rig: Rig) -> None:
    cbc, enb = rig.cbc(), rig.enb(1)
    cbc.link.send(warning(1), ppid=0)
    require(cbc.receive().values[1] != b"\0", "a strict CBC's request with PPID 0 was accepted")
    deliver(cbc, [enb], 2)


def vectors() -> list[tuple[str, bytes]]:
    path = Path(os.environ.get("PWSGW_VECTORS", ROOT.parent / "shared/vectors"))
    path = path if path.is_file() else path / "field.jsonl"
    if not path.is_file():
        raise Skipped(f"no field vectors at {path}")
    records = map(json.loads, path.read_text().splitlines())
    return [(record["name"], bytes.fromhex(record["hex"])) for record in records]


def field_vectors(rig: Rig) -> None:
    """Real CBCs' requests reach an eNB unchanged, and nothing else of theirs does."""
    sent = {name: octets for name, octets in vectors() if name.startswith("sbc-")}
    cbc, enb = rig.cbc(), Enb(rig.s1(), 5000, tac=100)
    enb.set_up(plmn=bytes.fromhex("134153"))
    requests = 0
    for name, octets in sent.items():
        message = Message.decode(octets)
        if message.kind == SUCCESSFUL:
            cbc.link.send(octets)
        elif message.procedure > peers.STOP:
            cbc.link.send(octets)
            cbc.expect(INITIATING, peers.ERROR)
        else:
            requests += 1
            cbc.request(octets, ppid=0 if "live" in name else 24)
            at_enb = enb.gets(octets)
            if message.procedure == peers.STOP:
                enb.answer(at_enb, pdus.cancelled_list(dict.fromkeys(enb.cells, 1)))
            else:
                enb.answer(at_enb, pdus.cell_list(enb.cells))
            if message.values.keys() & {24, 26}:
                serial = int.from_bytes(message.values[11])
                found = cbc.results(message.procedure + 3, serial, 3)
                same(f"the cells of {name}", found["cell"], enb.cells)
    require(requests, "the vectors hold no CBC's request")
    deliver(cbc, [enb], 1)
