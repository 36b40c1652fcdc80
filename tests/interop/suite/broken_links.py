"""Associations that restart, stall, lose a path or are shut down."""

import signal
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import network, peers
from .association import Association
from .peers import Enb, deliver, warning
from .rig import Rig, gateway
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


def paths_are(rig: Rig, states: dict[str, str]) -> None:
    """The CBC's and the eNB's, by their addresses, in the API and in the metrics."""

    def shown() -> list[dict[str, str]]:
        peers = [*rig.api("status")["cbcs"], *rig.api("enbs")["items"]]
        return [{path["address"]: path["state"] for path in peer["paths"]} for peer in peers]

    eventually(f"the paths to be {states}", lambda: shown() == [states, states])
    for state in ("active", "unconfirmed", "inactive"):
        count, label = list(states.values()).count(state), f'state="{state}"'
        series = ['pwsgw_paths{interface="s1ap"', 'pwsgw_paths{interface="sbcap"', "cbc_paths{"]
        same(f"{state} paths", [rig.metric(name, label) for name in series], [count] * 3)
    is_last = float("inactive" in states.values())
    eventually("the alarm", lambda: rig.metric("pwsgw_alarm{", "cbc_last_path") == is_last)


def multihoming(rig: Rig) -> None:
    """Each of two paths is cut in turn, for the CBC and the eNB alike."""
    assert rig.inside
    cbc, enb = rig.cbc(), rig.enb(1)
    deliver(cbc, [enb], 1)
    rows = [row.split() for row in Path("/proc/net/sctp/remaddr").read_text().splitlines()[1:]]
    advertised = sorted(row[0] for row in rows)
    same("the gateway's addresses", advertised, sorted(rig.check.listen(rig.site) * 2))
    addresses = [network.address(rig.site, path, 1) for path in (0, 1)]
    active = dict.fromkeys(addresses, "active")
    paths_are(rig, active)
    for path, address in enumerate(addresses):
        outer = network.cut(f"site{rig.site}-{path}")
        with outer, network.cut(f"eth{path}", rig.inside.enter):
            deliver(cbc, [enb], 10 * path + 2)
            paths_are(rig, active | {address: "inactive"})
            deliver(cbc, [enb], 10 * path + 3)
            (shown,) = rig.api("enbs?state=problem")["items"]
            same("the eNB's problem", shown["problem"], f"does not answer at {address}")
            rows = [line.split() for line in rig.command("status").splitlines()]
            down = [row[0] for row in rows if row[3:4] == [address] and "inactive" in row[4]]
            same("the inactive paths in pwsgw status", down, ["CBC", "eNB"])
            require(f"{address} inactive" in rig.command("enbs"), "pwsgw enbs lacks the path")
            require(f"the path to {address} of eNB 001-01" in rig.log(), rig.log())
        paths_are(rig, active)
        deliver(cbc, [enb], 10 * path + 4)
    same("eNBs known and connected", counted(rig), (1, 1))


def restart_with_one_address(rig: Rig) -> None:
    """A multihomed CBC vanishes, and returns from the same port of its second address alone."""
    old, second = rig.cbc(), network.address(rig.site, 1, 1)
    eventually("both paths", lambda: rig.metric("cbc_paths{", '"active"') == 2)
    with network.cut(f"site{rig.site}-0"), network.cut(f"site{rig.site}-1"):
        old.link.abort()
        link = Association([second], (rig.check.listen(rig.site)[1], 29168), 24, port=old.link.port)
    rig.cleanup.callback(link.abort)
    deliver(peers.Cbc(link), [rig.enb(1)], 1)
    paths = rig.api("status")["cbcs"][0]["paths"]
    shown = [(path["association"], path["address"]) for path in paths]
    same("the CBC's paths", shown, [(f"{second}:{link.port}", second)])


def unconfirmed_path(rig: Rig) -> None:
    """The second path of a CBC has never worked."""
    with network.cut(f"site{rig.site}-1"):
        deliver(rig.cbc(), [rig.enb(1)], 1)
        message = eventually("the alarm", lambda: rig.alarm("cbc_last_path"))
        silent = network.address(rig.site, 1, 1)
        require(message.endswith(f"no answer at {silent}"), message)
        same("unconfirmed paths", rig.metric("pwsgw_paths{", "unconfirmed"), 2)
        same("eNBs with a problem", rig.api("enbs?state=problem")["total"], 0)


@contextmanager
def half_a_message(rig: Rig, link: Association) -> Iterator[None]:
    """The gateway's kernel takes one window of 210 kB, and then the peer's packets are lost."""
    assert rig.process
    eventually("the CBC", lambda: rig.api("status")["cbcs"][0]["connected"])
    rig.process.send_signal(signal.SIGSTOP)
    link.send(warning(9, cells=range(30_000)))
    eventually("the window to close", lambda: link.peer_window() == 0)
    time.sleep(3)
    with network.cut(rig.device):
        rig.process.send_signal(signal.SIGCONT)
        yield


def restart_half_way(rig: Rig) -> None:
    """A CBC dies in a long message, its ABORT is lost, and it returns from the same port."""
    cbc, enb = rig.cbc(), rig.enb(1)
    with half_a_message(rig, cbc.link):
        cbc.link.abort()
    try:
        raise Failed(f"the new association got {rig.cbc(port=cbc.link.port).receive()}")
    except ConnectionResetError:
        pass
    deliver(rig.cbc(port=cbc.link.port), [enb], 2)
    require("has ended: the peer restarted" in rig.log(), rig.log())


def stall_half_way(rig: Rig) -> None:
    cbc, enb = rig.cbc(), rig.enb(1)
    with half_a_message(rig, cbc.link):
        eventually("the end", lambda: not rig.api("status")["cbcs"][0]["connected"])
    require(rig.alarm("stalled"), "no alarm")
    deliver(rig.cbc(), [enb], 2)


def quick_start(rig: Rig) -> None:
    """The gateway is killed or stopped while its peers cannot be reached, and starts again."""
    assert rig.process and rig.inside
    config, log = (rig.check.file(rig.work, suffix) for suffix in ("toml", "log"))
    for serial, ending in enumerate([signal.SIGKILL, signal.SIGTERM]):
        deliver(rig.cbc(), [rig.enb(1)], serial)
        with network.cut(f"site{rig.site}-0"), network.cut(f"site{rig.site}-1"):
            rig.process.send_signal(ending)
            rig.process.wait(PATIENCE)
            state = rig.cleanup.enter_context(tempfile.TemporaryDirectory())
            running = gateway(config, state, log, rig.inside.enter)
            rig.process, _ = rig.cleanup.enter_context(running)
    deliver(rig.cbc(), [rig.enb(1)], 2)


def small_mtu(rig: Rig) -> None:
    """The link carries less than `sctp.mtu`, and IP would hide that by fragmenting."""
    assert rig.inside
    network.ip(rig.inside.enter, "link set eth0 mtu 1300")
    network.ip((), f"link set {rig.device} mtu 1300")
    cbc, enb = rig.cbc(), rig.enb(1)
    request = warning(1, content=bytes(9600))
    cbc.request(request)
    enb.confirms(request)
    eventually("the MTU", lambda: rig.api("enbs")["items"][0]["paths"][0]["reduced_mtu"] == 1300)
    same("paths with a small MTU", rig.metric("pwsgw_reduced_mtu_paths"), 2)
    require("drops packets of 1400 octets (sctp.mtu)" in rig.log(), rig.log())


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
