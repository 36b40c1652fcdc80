// A real gateway with simulated peers, each a process on loopback.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

export const PATIENCE_MS = 180_000;

export class Network {
  #children = [];

  /** `settings` are further lines of TOML, and `inventory` is the text of a planning export. */
  static async start({ cbcName = "main", settings = "", inventory, code = 250, name = "pwsgw" }) {
    const network = new Network();
    network.directory = await mkdtemp(join(tmpdir(), "pwsgw-page-"));
    const config = join(network.directory, "pwsgw.toml");
    network.socket = join(network.directory, "pwsgw.sock");
    if (inventory) await writeFile(join(network.directory, "sites.csv"), inventory);
    await writeFile(config, `
      mme = { plmns = "001-01", group_id = 32769, code = ${code}, name = "${name}" }
      sctp = { stack = "udp", udp_port = 0 }
      store.path = "${join(network.directory, "pwsgw.db")}"
      http.listen = "127.0.0.1:0"
      log.level = "error"
      admin.socket = "${network.socket}"
      ${inventory ? 'inventory.path = "sites.csv"' : ""}
      ${settings}
      [[cbc]]
      name = ${JSON.stringify(cbcName)}
      addresses = "127.0.0.1"`);
    network.gateway = network.#spawn(["run", "--config", config, "--print-ports"], "pipe");
    for await (const line of createInterface(network.gateway.stdout)) {
      const ports = JSON.parse(line);
      return Object.assign(network, { udpPort: ports.udp_port, url: `http://${ports.http}/` });
    }
    throw new Error("the gateway ended before it was ready");
  }

  #spawn(words, output) {
    const child = spawn(process.env.PWSGW, words, { stdio: ["ignore", output, "inherit"] });
    this.#children.push(child);
    return child;
  }

  #lab(words) {
    return ["lab", ...words, "--udp-port", this.udpPort].map(String);
  }

  /** Starts `pwsgw lab` with these words, and leaves it running. */
  keep(...words) {
    return this.#spawn(this.#lab(words), "ignore");
  }

  /** Runs `pwsgw lab cbc` to its end. What became of the request is for the page to show. */
  async cbc(...words) {
    const NOT_ALL_WELL = 4;
    await promisify(execFile)(process.env.PWSGW, this.#lab(["cbc", ...words, "--timeout", "60s"]))
      .catch((error) => error.code === NOT_ALL_WELL || Promise.reject(error));
  }

  /** Starts `pwsgw demo --stay`, which has a gateway of its own, and gives the address of its page. */
  async demo(...words) {
    const { stdout } = this.#spawn(["demo", "--stay", "--http", "127.0.0.1:0", ...words.map(String)], "pipe");
    for await (const line of createInterface(stdout)) {
      const [url] = line.match(/http:\S+/) ?? [];
      if (url) return url;
    }
    throw new Error("the demo ended before it had a page");
  }

  /** Says to the operator's socket what `pwsgw stop` or `pwsgw probe` would, and waits for the end. */
  async operator(request) {
    const socket = connect(this.socket).resume();
    socket.write(`${JSON.stringify(request)}\n`);
    await once(socket, "close");
  }

  async until(holds) {
    for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(200)) {
      if (holds(await (await fetch(`${this.url}api/v1/status`)).json())) return;
    }
    throw new Error(`gave up waiting for ${holds}`);
  }

  async stop() {
    const running = this.#children.filter((child) => child.exitCode === null && !child.signalCode);
    await Promise.all(running.map((child) => child.kill("SIGKILL") && once(child, "exit")));
    await rm(this.directory, { recursive: true });
  }
}
