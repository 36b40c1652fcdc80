"""What tshark reads in PDUs and in captures."""

import struct
import subprocess
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from . import peers
from . import warnings_end_to_end as scenario
from .facts import Facts
from .network import run
from .pdus import ENB_BITS
from .rig import binary
from .verdicts import require, same

# Our name for a number, and tshark's in SBc-AP and in S1AP.
NUMBERS = {
    "procedure": ("procedureCode", "procedureCode"),
    "message_id": ("Message_Identifier", "MessageIdentifier"),
    "period": ("Repetition_Period", "RepetitionPeriod"),
    "long_period": ("Extended_Repetition_Period", "ExtendedRepetitionPeriod"),
    "broadcasts": ("numberOfBroadcasts", "numberOfBroadcasts"),
    "tac": ("tAC", "tAC"),
}
# The same for what it shows as octets, which may end in padding.
OCTETS = {
    "serial": ("Serial_Number", "SerialNumber"),
    "coding": ("Data_Coding_Scheme", "DataCodingScheme"),
    "warning_type": ("Warning_Type", "WarningType"),
    "content": ("Warning_Message_Content", "WarningMessageContents"),
    "emergency_area": ("Emergency_Area_ID emergencyAreaID", "EmergencyAreaID emergencyAreaID"),
    "cell": ("cell_ID", "CellIdentity"),
    **{kind: (f"{kind}ENB_ID",) * 2 for kind in ENB_BITS},
}
PADDING = {"cell": 4, **{kind: -bits % 8 for kind, bits in ENB_BITS.items()}}
FIELDS = {
    f"{protocol}.{name}": ours
    for ours, theirs in (NUMBERS | OCTETS).items()
    for protocol, names in zip(("sbc-ap", "s1ap"), theirs, strict=True)
    for name in names.split()
}
COMPLAINTS = "_ws.expert.message"


def dissect(
    capture: Path, fields: Iterable[str], only: str, *, once: bool = False
) -> list[dict[str, list[str]]]:
    """With `once`, retransmitted chunks are not dissected again."""
    names = list(fields)
    preferences = [
        "sctp.reassembly:TRUE",
        f"sctp.tsn_analysis:{str(once).upper()}",
        "gui.max_tree_items:9000000",
    ]
    options = [word for preference in preferences for word in ("-o", preference)]
    options += [word for name in names for word in ("-e", name)]
    text = run(
        "tshark", "-n", "-r", str(capture), "-Y", only, "-Tfields", "-Eaggregator=|", *options
    )
    rows = (zip(names, line.split("\t"), strict=True) for line in text.splitlines())
    return [{name: values.split("|") for name, values in row if values} for row in rows]


def facts(row: dict[str, list[str]]) -> Facts:
    found: Facts = defaultdict(list)
    for name, ours in FIELDS.items():
        for value in row.get(name, []):
            as_number = ours in NUMBERS or name == "s1ap.CellIdentity"
            found[ours].append(
                int(value, 0) if as_number else int(value, 16) >> PADDING.get(ours, 0)
            )
    return found


def write_capture(path: Path, messages: Iterable[tuple[int, bytes]]) -> None:
    """Each PPID and PDU as SCTP DATA chunks."""
    records, tsn = [struct.pack("IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 248)], 0
    for sequence, (ppid, octets) in enumerate(messages):
        for start in range(0, len(octets), 60000):
            piece, tsn = octets[start : start + 60000], tsn + 1
            flags = 2 * (start == 0) + (start + len(piece) == len(octets))
            chunk = struct.pack("!BBHIHHI", 0, flags, 16 + len(piece), tsn, 0, sequence, ppid)
            packet = struct.pack("!HHII", 1, 2, 1, 0) + chunk + piece + bytes(-len(piece) % 4)
            records.append(struct.pack("4I", 0, 0, len(packet), len(packet)) + packet)
    path.write_bytes(b"".join(records))


def check_decode(capture: Path) -> None:
    """`pwsgw decode` finds as many messages as tshark does, in the same frames."""
    pdus = ["sbc-ap.SBC_AP_PDU", "s1ap.S1AP_PDU"]
    rows = dissect(capture, ["frame.number", *pdus], "sbcap or s1ap", once=True)
    theirs = [row["frame.number"][0] for row in rows for pdu in pdus for _ in row.get(pdu, [])]
    require(theirs, "tshark finds no message in the capture")
    # Its exit code is 1 if a message is malformed, which is not this check's concern.
    command = [binary(), "decode", "--file", str(capture)]
    shown = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    ours = [line.split()[1] for line in shown.splitlines() if line.startswith("Frame ")]
    same("the frames of the messages that pwsgw decode finds", ours, theirs)


def check_capture(capture: Path) -> None:
    """What the gateway sent in `exchange`, as it was on the wire."""
    same("malformed packets", dissect(capture, ["frame.number"], "_ws.malformed"), [])
    check_decode(capture)
    for port, ppid, protocol in [(29168, "24", "sbc-ap"), (36412, "18", "s1ap")]:
        transport = ["sctp.data_payload_proto_id", "sctp.data_sid", "ip.dsfield.dscp"]
        text = f"{protocol}.WarningMessageContents.decoded_page"
        rows = dissect(capture, [*transport, text, COMPLAINTS, *FIELDS], f"sctp.srcport == {port}")
        require(rows, f"the capture has no packet from port {port}")
        seen: dict[str, set[str]] = defaultdict(set)
        numbers: dict[str, set[int]] = defaultdict(set)
        for row in rows:
            for name, values in row.items():
                seen[name].update(values)
            for name, found in facts(row).items():
                numbers[name].update(found)
        expected = [{ppid}, {"0x0000"}, {str(scenario.DSCP)}]
        same("PPIDs, streams and DSCPs", [seen[name] for name in transport], expected)
        same("tshark's complaints", seen[COMPLAINTS], set())
        same("message ids", numbers["message_id"], {peers.CMAS})
        same("cells", numbers["cell"], set(scenario.FLEET_CELLS))
        if protocol == "s1ap":
            same("procedures", numbers["procedure"], {14, 17, 29, 36, 43})
            same("the text", seen[text], {peers.TEXT})
        else:
            same("procedures", numbers["procedure"], set(range(7)))
            same("TACs", numbers["tac"], {2, 3, *scenario.UNKNOWN_TACS})
            same("broadcasts", numbers["broadcasts"], {cell + 5 for cell in scenario.FLEET_CELLS})
            same("eNBs", (numbers["short_macro"], numbers["long_macro"]), ({1}, {1}))
