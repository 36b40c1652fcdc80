"""A CBC and an eNB that do what a check tells them, one step at a time."""

from collections import defaultdict
from collections.abc import Sequence

from . import pdus
from .association import Association
from .facts import Facts, facts
from .pdus import IGNORE, INITIATING, REJECT, SUCCESSFUL, Ie, Message, pdu, u16
from .verdicts import same

WRITE, STOP, ERROR, WRITE_INDICATION, STOP_INDICATION, RESTARTED, FAILED = range(7)
S1_RESET, S1_SETUP, S1_UPDATE = 14, 17, 29
S1_WRITE, S1_KILL, S1_RESTARTED, S1_FAILED = 36, 43, 49, 51

CMAS = 4370
TEXT = "Flood: go to high ground"

# Each IE of a request that an eNB gets too: its id in SBc-AP, and its id and criticality in S1AP.
CARRIED = {
    5: (111, REJECT),
    11: (112, REJECT),
    15: (113, IGNORE),
    10: (114, REJECT),
    21: (144, REJECT),
    7: (115, REJECT),
    18: (116, IGNORE),
    17: (117, IGNORE),
    3: (118, IGNORE),
    16: (119, IGNORE),
    20: (142, REJECT),
    46: (286, IGNORE),
    27: (191, REJECT),
}


def addressed(serial: int, tacs: Sequence[int], cells: Sequence[int]) -> list[Ie]:
    ies = [(5, REJECT, u16(CMAS)), (11, REJECT, u16(serial))]
    ies += [(14, REJECT, pdus.tai_list(tacs))] if tacs else []
    return ies + ([(15, IGNORE, pdus.cell_list(cells))] if cells else [])


def warning(
    serial: int, *, tacs: Sequence[int] = (), cells: Sequence[int] = (), content: bytes = b""
) -> bytes:
    ies = [
        *addressed(serial, tacs, cells),
        (10, REJECT, u16(60)),
        (7, REJECT, u16(100)),
        (3, IGNORE, b"\x48"),
        (16, IGNORE, pdus.content(content or pdus.page(TEXT))),
        (20, REJECT, b"\0"),
        (24, IGNORE, b"\0"),
    ]
    return pdu(INITIATING, WRITE, REJECT, ies)


def stop(serial: int, *, tacs: Sequence[int] = (), cells: Sequence[int] = ()) -> bytes:
    return pdu(INITIATING, STOP, REJECT, [*addressed(serial, tacs, cells), (26, IGNORE, b"\0")])


def relayed(request: bytes) -> Message:
    """What an eNB must get for a CBC's request."""
    sent = Message.decode(request)
    ies = [(*CARRIED[id_], value) for id_, _, value in sent.ies if id_ in CARRIED]
    return Message(INITIATING, S1_KILL if sent.procedure == STOP else S1_WRITE, REJECT, ies)


class Peer:
    def __init__(self, link: Association) -> None:
        self.link = link

    def receive(self) -> Message:
        return Message.decode(self.link.receive())

    def expect(self, kind: int, procedure: int) -> Message:
        message = self.receive()
        same(f"the type of {message}", (message.kind, message.procedure), (kind, procedure))
        return message


class Cbc(Peer):
    def request(self, request: bytes, *, cause: int = 0, ppid: int | None = None) -> Message:
        self.link.send(request, ppid=ppid)
        sent = Message.decode(request)
        response = self.expect(SUCCESSFUL, sent.procedure)
        expected = [(5, REJECT, sent.values[5]), (11, REJECT, sent.values[11])]
        same("the response", response.ies[:3], [*expected, (1, REJECT, bytes([cause]))])
        return response

    def results(self, procedure: int, serial: int, count: int) -> Facts:
        """What the indications say, once they have named `count` cells and empty eNBs."""
        found: Facts = defaultdict(list)
        while sum(len(found[kind]) for kind in ("cell", *pdus.ENB_BITS)) < count:
            said = facts(self.expect(INITIATING, procedure), s1ap=False)
            same("the indication's serial", said["serial"], [serial])
            for kind, numbers in said.items():
                found[kind] += numbers
        return found


class Enb(Peer):
    def __init__(self, link: Association, number: int, kind: str = "macro", tac: int = 1) -> None:
        super().__init__(link)
        self.number, self.kind, self.tac = number, kind, tac
        spare = 28 - pdus.ENB_BITS[kind]
        self.cells = [number << spare | cell for cell in range(3 if spare else 1)]

    @property
    def id(self) -> bytes:
        return pdus.global_enb(self.kind, self.number)

    def setup_request(self, plmn: bytes = pdus.PLMN) -> bytes:
        ies = [
            (59, REJECT, pdus.global_enb(self.kind, self.number, plmn)),
            (64, REJECT, pdus.supported_ta(self.tac, plmn)),
            (137, IGNORE, b"\x40"),
        ]
        return pdu(INITIATING, S1_SETUP, REJECT, ies)

    def set_up(self, *, plmn: bytes = pdus.PLMN, stream: int = 0, ppid: int | None = None) -> None:
        self.link.send(self.setup_request(plmn), stream=stream, ppid=ppid)
        same("Relative MME Capacity", self.expect(SUCCESSFUL, S1_SETUP).values[87], b"\0")

    def gets(self, request: bytes) -> Message:
        message = self.receive()
        same(f"the request at eNB {self.number}", message, relayed(request))
        return message

    def answer(self, request: Message, cells: bytes | None, *, ppid: int | None = None) -> None:
        ies = request.ies[:2]
        if cells:
            ies.append((120 if request.procedure == S1_WRITE else 141, IGNORE, cells))
        self.link.send(pdu(SUCCESSFUL, request.procedure, REJECT, ies), ppid=ppid)

    def confirms(self, request: bytes) -> None:
        self.answer(self.gets(request), pdus.cell_list(self.cells))


def deliver(cbc: Cbc, enbs: Sequence[Enb], serial: int) -> None:
    """A warning to all is the next thing that each eNB gets, and each cell comes back once."""
    request = warning(serial)
    cbc.request(request)
    for enb in enbs:
        enb.confirms(request)
    cells = sorted(cell for enb in enbs for cell in enb.cells)
    same("cells", sorted(cbc.results(WRITE_INDICATION, serial, len(cells))["cell"]), cells)
