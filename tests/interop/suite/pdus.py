"""Just enough aligned PER for the peers, written from X.691 and sharing nothing with pwsgw."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

INITIATING, SUCCESSFUL, UNSUCCESSFUL = 0x00, 0x20, 0x40
REJECT, IGNORE = 0x00, 0x40
PLMN = bytes.fromhex("00f110")
FRAGMENT = 16384
ENB_BITS = {"macro": 20, "home": 28, "short_macro": 18, "long_macro": 21}

Ie = tuple[int, int, bytes]
"""An id, a criticality and an encoded value."""


def u16(value: int) -> bytes:
    return value.to_bytes(2)


def open_type(value: bytes) -> bytes:
    pieces = []
    while len(value) >= FRAGMENT:
        blocks = min(len(value) // FRAGMENT, 4)
        pieces += [bytes([0xC0 | blocks]), value[: blocks * FRAGMENT]]
        value = value[blocks * FRAGMENT :]
    length = bytes([len(value)]) if len(value) < 128 else u16(0x8000 | len(value))
    return b"".join([*pieces, length, value])


def pdu(kind: int, procedure: int, criticality: int, ies: Sequence[Ie]) -> bytes:
    fields = b"".join(u16(id_) + bytes([mark]) + open_type(value) for id_, mark, value in ies)
    return bytes([kind, procedure, criticality]) + open_type(b"\0" + u16(len(ies)) + fields)


def cell_items(cells: Iterable[int], plmn: bytes = PLMN) -> bytes:
    """Cells in a row. The preamble of each but the first fits in the half octet before it."""
    return b"\0" + b"".join([plmn + (cell << 4).to_bytes(4) for cell in cells])


def cell_list(cells: Sequence[int]) -> bytes:
    """The first arm of a Warning Area List, and equally of a Broadcast Completed Area List."""
    return b"\0" + u16(len(cells) - 1) + cell_items(cells)


def cancelled_list(counts: dict[int, int]) -> bytes:
    items = b"".join(cell_items([cell]) + u16(count) for cell, count in counts.items())
    return b"\0" + u16(len(counts) - 1) + items


def tai_list(tacs: Sequence[int]) -> bytes:
    return u16(len(tacs) - 1) + b"".join([b"\0" + PLMN + u16(tac) for tac in tacs])


def under_tai(tac: int, cells: bytes) -> bytes:
    """A list of cells, completed or cancelled, under one TAI."""
    return b"\x20" + tai_list([tac]) + cells[1:]


def under_emergency_area(area: int, cells: bytes) -> bytes:
    return b"\x40\0\0\0" + area.to_bytes(3) + cells[1:]


def global_enb(kind: str, number: int, plmn: bytes = PLMN) -> bytes:
    size = (ENB_BITS[kind] + 7) // 8
    arm = {"macro": "00", "home": "40", "short_macro": "8003", "long_macro": "8103"}[kind]
    value = (number << (8 * size - ENB_BITS[kind])).to_bytes(size)
    return b"\0" + plmn + bytes.fromhex(arm) + value


def supported_ta(tac: int, plmn: bytes = PLMN) -> bytes:
    return b"\0" + (tac << 6).to_bytes(3) + plmn


def content(octets: bytes) -> bytes:
    return u16(len(octets) - 1) + octets


def page(text: str) -> bytes:
    """One page of UCS-2."""
    units = text.encode("utf-16-be")
    return b"\1" + units.ljust(82, b"\0") + bytes([len(units)])


class Reader:
    """A position in some octets, in bits."""

    def __init__(self, octets: bytes) -> None:
        self.data = octets
        self.at = 0

    def bits(self, count: int) -> int:
        first, self.at = self.at // 8, self.at + count
        if self.at > 8 * len(self.data):
            raise ValueError("the value ends early")
        window = int.from_bytes(self.data[first : (self.at + 7) // 8])
        return (window >> (-self.at % 8)) & ((1 << count) - 1)

    def zeros(self, count: int) -> None:
        if self.bits(count):
            raise ValueError("an extension or optional member that no peer expects")

    def aligned(self, count: int) -> int:
        self.at += -self.at % 8
        return self.bits(count)

    def octets(self, count: int) -> bytes:
        first = (self.at + 7) // 8
        self.at = 8 * (first + count)
        return self.data[first : first + count]

    def open_type(self) -> bytes:
        value = b""
        while (length := self.aligned(8)) >= 0xC0:
            value += self.octets((length & 7) * FRAGMENT)
        if length >= 0x80:
            length = (length & 0x3F) << 8 | self.bits(8)
        return value + self.octets(length)

    def finish(self) -> None:
        if (self.at + 7) // 8 != len(self.data):
            raise ValueError(f"{len(self.data)} octets hold a value of {self.at} bits")


@dataclass
class Message:
    """A PDU with its IEs, those in SBc-AP's protocolExtensions last."""

    kind: int
    procedure: int
    criticality: int
    ies: list[Ie]

    @classmethod
    def decode(cls, octets: bytes) -> Message:
        outer = Reader(octets)
        kind, procedure, criticality = outer.octets(3)
        body = Reader(outer.open_type())
        outer.finish()

        def fields(count: int) -> list[Ie]:
            return [(body.aligned(16), body.bits(8), body.open_type()) for _ in range(count)]

        extended = body.bits(8) & 0x40
        ies = fields(body.aligned(16))
        if extended:
            ies += fields(body.aligned(16) + 1)
        body.finish()
        return cls(kind, procedure, criticality, ies)

    @property
    def values(self) -> dict[int, bytes]:
        return {id_: value for id_, _, value in self.ies}

    def __repr__(self) -> str:
        ies = {id_: value[:24].hex() for id_, _, value in self.ies}
        return f"<kind {self.kind >> 5}, procedure {self.procedure}, {ies}>"
