"""Associations that restart, stall, lose a path or are shut down."""

import signal
from pathlib import Path

from . import network, peers
from .peers import Enb, deliver, warning
from .rig import Rig
from .verdicts import PATIENCE, Failed, eventually, require, same


def counted(rig: Rig) -> tuple[int, int]:
    enbs = rig.api("status")["enbs"]
    return enbs["known"], enbs["connected"]


def ipv6(rig: Rig) -> None:
    deliver(rig.cbc(), [rig.enb(1), rig.enb(2)], 1)
    addresses = [enb["address"] for enb in rig.api("enbs")["items"]]
    require(all("fd00:" in address for address in addresses), f"the eNBs are at {addresses}")


def restart(rig: Rig) -> None:
    """An eNB vanishes without a word, and returns from the same port and then from another."""
    cbc, enb = rig.cbc(), rig.enb(1)
    deliver(cbc, [enb], 1)
    for serial, port in [(2, enb.link.port), (4, 0)]:
        with network.cut(rig.device):
            enb.link.abort()
            enb = Enb(rig.s1(port=port), 1)
        enb.set_up()
        deliver(cbc, [enb], serial)
        deliver(cbc, [enb], serial + 1)
        same("eNBs known and connected", counted(rig), (1, 1))


def flood(rig: Rig, cbc: peers.Cbc, healthy: Enb) -> list[bytes]:
    """More than the buffers of an eNB that does not read can hold. The healthy one gets each."""
    requests = [warning(serial, content=bytes([serial]) * 9600) for serial in range(40)]
    for serial, request in enumerate(requests):
        cbc.request(request)
        healthy.confirms(request)
        same("cells", cbc.results(peers.WRITE_INDICATION, serial, 3)["cell"], healthy.cells)
    same("eNBs known", counted(rig)[0], 2)
    return requests


def brief_stall(rig: Rig) -> None:
    stalled = rig.enb(1, window=16384)
    for request in flood(rig, rig.cbc(), rig.enb(2)):
        stalled.gets(request)


def long_stall(rig: Rig) -> None:
    stalled, cbc, healthy = rig.enb(1, window=16384), rig.cbc(), rig.enb(2)
    flood(rig, cbc, healthy)
    eventually("the end of the stalled association", lambda: counted(rig) == (2, 1))
    eventually("a log line about the stall", lambda: "stall" in rig.log().lower())
    require(rig.api("status")["alarms"], "no alarm")
    deliver(cbc, [healthy], 100)
    try:
        while True:
            stalled.link.receive()
    except ConnectionResetError:
        pass


def multihoming(rig: Rig) -> None:
    """The first of two paths is cut, for the CBC and the eNB alike."""
    assert rig.inside
    cbc, enb = rig.cbc(), rig.enb(1)
    deliver(cbc, [enb], 1)
    rows = [row.split() for row in Path("/proc/net/sctp/remaddr").read_text().splitlines()[1:]]
    advertised = sorted(row[0] for row in rows)
    same("the gateway's addresses", advertised, sorted(rig.check.listen(rig.site) * 2))
    with network.cut(rig.device), network.cut("eth0", rig.inside.enter):
        deliver(cbc, [enb], 2)
        deliver(cbc, [enb], 3)
    deliver(cbc, [enb], 4)
    same("eNBs known and connected", counted(rig), (1, 1))


def shutdown(rig: Rig) -> None:
    """SIGTERM ends each association with SHUTDOWN, not ABORT."""
    assert rig.process
    cbc, enb = rig.cbc(), rig.enb(1)
    deliver(cbc, [enb], 1)
    rig.process.send_signal(signal.SIGTERM)
    for peer in (cbc, enb):
        try:
            raise Failed(f"after SIGTERM came {peer.receive()}")
        except EOFError:
            pass
    same("the exit status", rig.process.wait(PATIENCE), 0)
