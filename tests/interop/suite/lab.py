"""A gateway on loopback whose simulated peers have left something in every state."""

import json
import sqlite3
import subprocess
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .rig import binary, gateway
from .verdicts import PATIENCE, eventually, require, same

SETTINGS = """
mme = { plmns = "001-01", group_id = 32769, code = 250 }
sctp = { stack = "udp", udp_port = 0 }
s1ap.status_extension = ["127.2.0.0/16"]
http.listen = "127.0.0.1:0"
store.path = "pwsgw.db"
inventory.path = "sites.csv"
indications.deadline = "2s"
alarms.min_coverage = "99%"
cbc = [
    { name = "primary", addresses = "127.0.0.1", status_extension = true },
    { name = "away", addresses = "127.0.0.2" },
]
"""

SERIAL = 12288
LIVE, STOPPED, REFUSED, STORED, REPLACED, ETWS, TRIGGER = 4370, 4371, 4372, 4373, 4374, 4352, 4400
STATES = {
    LIVE: "live",
    STOPPED: "stopped",
    REFUSED: "refused",
    STORED: "stopped",
    REPLACED: "replaced",
    ETWS: "expired",
}
"""By message id. All have the same serial."""

# The stamp's first word is the gateway's own clock, in microseconds.
AN_HOUR_PASSES = """
UPDATE meta SET value = cast(
    (cast(value AS integer) + 3600000000) || substr(value, instr(value, ' ')) AS blob
) WHERE name = 'stamp'
"""
HAS_LEFT_MEMORY = "SELECT 1 FROM warning_sites"

SITES = """enb_id,name,tac,latitude,longitude,Owner
1,Pier,1,35.6,139.7,North
4705,=Harbour,1,35.7,139.8,North
4706,Hill,77,35.8,139.6,South
4711,Tower,7,,,South
9000,Island,2,34.7,139.4,
"""


@dataclass
class Lab:
    process: subprocess.Popen[bytes]
    url: str
    udp_port: int
    cleanup: ExitStack

    def get(self, path: str) -> tuple[int, bytes]:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(self.url + path, timeout=PATIENCE) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as refusal:
            return refusal.code, refusal.read()

    def api(self, path: str) -> Any:  # noqa: ANN401 - JSON
        return json.loads(self.get(f"/api/v1/{path}")[1])

    def command(self, *words: object) -> list[str]:
        return [binary(), "lab", *map(str, words), "--udp-port", str(self.udp_port)]

    def keep(self, *words: object) -> subprocess.Popen[bytes]:
        """Leaves `pwsgw lab` running."""
        process = subprocess.Popen(self.command(*words), stdout=subprocess.DEVNULL)
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.kill)
        return process

    def enbs(self, count: int, first_id: int, *options: object) -> subprocess.Popen[bytes]:
        """Each is in a tracking area of its own."""
        fleet = self.keep(
            "enbs", "-n", count, "--first-id", first_id, "--enbs-per-tai", 1, *options
        )
        last = f"enbs?state=connected&enb={first_id + count - 1}"
        eventually("the eNBs", lambda: self.api(last)["total"])
        return fleet

    def cbc(self, *words: object) -> None:
        command = self.command("cbc", *words, "--wait", "200ms", "--timeout", f"{PATIENCE}s")
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        # 3 and 4 are a refusal and a warning that some cell lacks.
        require(done.returncode in (0, 3, 4), f"{words}: {done.stderr}")

    def operate(self, *words: str) -> None:
        command = [binary(), *words, "--socket", self.api("status")["admin"]["socket"]]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        # 1 is an eNB that has not answered.
        require(done.returncode in (0, 1), f"{words}: {done.stderr}")

    def send(self, message_id: int, *words: object) -> None:
        self.cbc("send", *words, "--message-id", message_id, "--serial", SERIAL)

    def stop(self, message_id: int) -> None:
        self.cbc("stop", f"{message_id}/{SERIAL}")


@contextmanager
def started(state: Path) -> Iterator[Lab]:
    config = state / "pwsgw.toml"
    config.write_text(SETTINGS)
    (state / "sites.csv").write_text(SITES)
    with ExitStack() as cleanup:
        process, ports = cleanup.enter_context(gateway(config, str(state), state / "pwsgw.log"))
        yield Lab(process, f"http://{ports['http']}", ports["udp_port"], cleanup)


def store_a_warning(state: Path) -> None:
    """An ended warning leaves memory after ten minutes, so the next start finds an hour gone."""
    with started(state) as lab:
        lab.enbs(1, 1)
        lab.send(STORED, "The road is closed")
        lab.stop(STORED)
        lab.process.terminate()
        lab.process.wait(PATIENCE)
    with closing(sqlite3.connect(state / "pwsgw.db")) as database:
        database.executescript(AN_HOUR_PASSES)


@contextmanager
def in_every_state(state: Path) -> Iterator[Lab]:
    """The examples of the OpenAPI document name things that it has."""
    store_a_warning(state)
    with started(state) as lab:
        leaving = lab.enbs(1, 1)
        lab.enbs(8, 4705, "--name", "harbour", "--failing", 1, "--status-extension", 2)
        lab.send(REPLACED, "Boil tap water")
        lab.send(ETWS, "--etws", "earthquake")
        for text in ("A drill", "Leave the valley"):
            lab.send(STOPPED, text, "--omc-id", "omc")
            lab.stop(STOPPED)
        lab.operate("stop", f"{STOPPED}/{SERIAL}", "--reason", "To be sure", "--yes")
        lab.send(REFUSED, "Nowhere", "--tai", 999)
        lab.send(TRIGGER, "Faulty content", "--cell", "001-01/1206017,001-01/99999")
        lab.send(4383, "避難してください", "--emergency-area", 1, "--reports", 1)
        lab.enbs(1, 2, "--silent", 1)
        shapes = ["--coordinates", "35.68,139.77 25", "--coordinates", "35,139 36,139 36,140"]
        lab.send(LIVE, "Seek high ground", "--tai", "1,2,3,4,5,6,7,8,999", *shapes)
        lab.operate("probe")
        leaving.terminate()
        lab.keep("cbc", "listen")

        def is_settled() -> bool:
            status = lab.api("status")
            with closing(sqlite3.connect(state / "pwsgw.db")) as database:
                has_left_memory = database.execute(HAS_LEFT_MEMORY).fetchone()
            shown = [status["enbs"]["missing"], status["cells"]["failed"], status["alarms"]]
            return all([*shown, status["cbcs"][0]["paths"], has_left_memory])

        eventually("a missing eNB, a failed cell, an alarm and a stored warning", is_settled)
        same(
            "states", {id_: lab.api(f"warnings/{id_}/{SERIAL}")["state"] for id_ in STATES}, STATES
        )
        yield lab
