"""A real osmo-cbc, driven through its REST API, with the settings of docs/osmo-cbc.md."""

import http.client
import json
import re
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from . import pdus, peers
from .association import Association
from .pdus import INITIATING, u16
from .peers import Enb
from .rig import ROOT, gateway, get
from .verdicts import PATIENCE, Skipped, eventually, require, same

SETTINGS = ROOT / "tests/interop/osmo-cbc"
HOST = "127.0.0.1"
SERIAL = 0x7000
PAYLOADS = {
    4370: {"payload_decoded": {"character_set": "gsm", "data_utf8": peers.TEXT}},
    4353: {
        "payload_etws": {
            "warning_type": {"warning_type_decoded": "tsunami"},
            "emergency_user_alert": True,
            "popup_on_display": True,
        }
    },
}


def rest(method: str, path: str, body: object = None) -> None:
    connection = http.client.HTTPConnection(HOST, 12345, timeout=PATIENCE)
    text = None if body is None else json.dumps(body)
    connection.request(method, f"/api/ecbe/v1/{path}", text, {"Content-Type": "application/json"})
    status = connection.getresponse().status
    connection.close()
    require(status in (200, 201), f"{method} {path}: {status}")


def vty(command: str) -> str:
    with socket.create_connection((HOST, 4264), PATIENCE) as terminal:
        terminal.sendall(f"{command}\n".encode())
        said = b""
        while said.count(b"OsmoCBC> ") < 2:
            piece = terminal.recv(65536)
            require(piece, "osmo-cbc closed its terminal")
            said += piece
    return said.decode(errors="replace")


def installed_cells(message_id: int) -> list[int]:
    cells = re.findall(r"ECGI 001-01-(\w{5})-(\w{2})", vty(f"show message id {message_id}"))
    return sorted(int(enb + cell, 16) for enb, cell in cells)


def create_and_delete(message_id: int, enbs: list[Enb]) -> None:
    message = {
        "message_id": message_id,
        "serial_nr": {"serial_nr_encoded": SERIAL},
        "payload": PAYLOADS[message_id],
    }
    schedule = {"repetition_period": 30, "num_of_bcast": 999, "scope": {"scope_plmn": {}}}
    rest(
        "POST",
        "message",
        {"cbe_name": "test", "category": "normal", **schedule, "smscb_message": message},
    )
    named = {111: u16(message_id), 112: u16(SERIAL)}
    expected = named | {114: u16(30), 115: u16(999)}
    expected |= {142: b"\0"} if message_id == peers.CMAS else {116: b"\x03\x80"}
    # The last eNB has no cell for it, which adds a Broadcast Empty Area List.
    for enb in enbs:
        request = enb.expect(INITIATING, peers.S1_WRITE)
        same("the warning", {id_: request.values.get(id_) for id_ in expected}, {**expected})
        enb.answer(request, None if enb is enbs[-1] else pdus.cell_list(enb.cells))
    cells = [cell for enb in enbs[:-1] for cell in enb.cells]
    eventually("osmo-cbc to show every cell", lambda: installed_cells(message_id) == cells)
    if message_id == peers.CMAS:
        record = json.loads(get(HOST, f"/api/v1/warnings/{message_id}/{SERIAL}"))
        same("the text", record["text"], peers.TEXT)

    rest("DELETE", f"message/{message_id}")
    for enb in enbs:
        request = enb.expect(INITIATING, peers.S1_KILL)
        same("the Kill", request.values, named)
        enb.answer(request, pdus.cancelled_list(dict.fromkeys(enb.cells, 1)))
    eventually(
        "osmo-cbc to end it", lambda: "State: DELETED" in vty(f"show message id {message_id}")
    )


def warnings_through_rest(work: Path) -> None:
    program = shutil.which("osmo-cbc")
    if not program:
        raise Skipped("no osmo-cbc on the PATH")
    log = work / "osmo-cbc.log"
    with ExitStack() as cleanup:
        state = cleanup.enter_context(tempfile.TemporaryDirectory())
        cleanup.enter_context(gateway(SETTINGS / "pwsgw.toml", state, work / "osmo-pwsgw.log"))
        enbs = []
        for number in range(1, 101):
            enbs.append(Enb(Association([HOST], (HOST, 36412), 18), number))
            cleanup.callback(enbs[-1].link.abort)
            enbs[-1].set_up()
        command = [program, "-c", str(SETTINGS / "osmo-cbc.cfg")]
        output = cleanup.enter_context(log.open("wb"))
        cbc = cleanup.enter_context(
            subprocess.Popen(command, stdout=output, stderr=output, cwd=state)
        )
        cleanup.callback(cbc.kill)
        eventually(
            "osmo-cbc", lambda: json.loads(get(HOST, "/api/v1/status"))["cbcs"][0]["connected"]
        )
        eventually("osmo-cbc's link", lambda: "IDLE" in vty("show peers"))
        for message_id in PAYLOADS:
            create_and_delete(message_id, enbs)
    lines = log.read_text(errors="replace").splitlines()
    require(any("Indication" in line for line in lines), "osmo-cbc logged no indication")
    same("osmo-cbc's errors", [line for line in lines if "ERROR" in line], [])
