"""eNBs that have upset other MMEs."""

from . import pdus, peers
from .pdus import IGNORE, INITIATING, REJECT, SUCCESSFUL, UNSUCCESSFUL, pdu, u16
from .peers import Enb, deliver, warning
from .rig import Rig
from .verdicts import require, same


def enb_zero(rig: Rig) -> None:
    """Id 0 is not taken for an association that has no id yet."""
    zero = rig.enb(0)
    unnamed = [Enb(rig.s1(), number) for number in (1, 2, 3)]
    unnamed[0].set_up()
    unnamed[1].link.abort()
    deliver(rig.cbc(), [zero, unnamed[0]], 1)


def three_digit_mnc(rig: Rig) -> None:
    """The configured PLMN matches the octets of S1AP, and not those of NAS."""
    s1ap, nas = bytes.fromhex("132108"), bytes.fromhex("130182")
    cbc, enb = rig.cbc(), Enb(rig.s1(), 1)
    enb.link.send(enb.setup_request(nas))
    same("the Cause", enb.expect(UNSUCCESSFUL, peers.S1_SETUP).values[2], b"\x45")
    enb.set_up(plmn=s1ap)
    request = warning(1, tacs=[1]).replace(pdus.PLMN, s1ap)
    cbc.request(request)
    enb.gets(request)


def unexpected_ie(rig: Rig) -> None:
    """An S1 Setup is answered whatever it holds."""
    enb = Enb(rig.s1(), 1)
    ies = pdus.Message.decode(enb.setup_request()).ies
    enb.link.send(pdu(INITIATING, peers.S1_SETUP, REJECT, [*ies, (44, REJECT, b"\0")]))
    failure = enb.expect(UNSUCCESSFUL, peers.S1_SETUP).values
    same("Cause and diagnostics", failure, {2: b"\x31", 58: bytes.fromhex("080000002c00")})
    more = [(44, IGNORE, b"\0"), (234, IGNORE, b"\0")]
    enb.link.send(pdu(INITIATING, peers.S1_SETUP, REJECT, [*ies, *more]))
    enb.expect(SUCCESSFUL, peers.S1_SETUP)
    deliver(rig.cbc(), [enb], 1)


def floods(rig: Rig) -> None:
    """One eNB sends 1,000 neighbour transfers and 2,000 Resets while 40 others get a warning."""
    cbc, noisy = rig.cbc(), Enb(rig.s1(), 99, tac=2)
    noisy.set_up()
    others = [rig.enb(number) for number in range(1, 40)]
    for _ in range(1000):
        noisy.link.send(pdu(INITIATING, 40, REJECT, []))
    for number in range(2000):
        item = u16(91) + b"\0\3\x24" + u16(256 + number)
        ies = [(2, IGNORE, b"\x44"), (92, REJECT, b"\x40\0" + item)]
        noisy.link.send(pdu(INITIATING, peers.S1_RESET, REJECT, ies))
    others.append(rig.enb(40))
    request = warning(1, tacs=[1])
    cbc.request(request)
    for enb in others:
        enb.confirms(request)
    cells = sorted(cbc.results(peers.WRITE_INDICATION, 1, 120)["cell"])
    same("cells", cells, [cell for enb in others for cell in enb.cells])
    for number in range(2000):
        acknowledged = noisy.expect(SUCCESSFUL, peers.S1_RESET).values[93]
        same("the UE acknowledged", acknowledged[-2:], u16(256 + number))
    lines = len(rig.log().splitlines())
    require(lines < 300, f"the log has {lines} lines")
