// A throw-away PostgreSQL server that listens only on a Unix socket.

import { execFile, execFileSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { chown, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

const RELEASES = "/usr/lib/postgresql";
const programs = (existsSync(RELEASES) ? readdirSync(RELEASES) : []).sort((a, b) => b - a)
  .map((release) => join(RELEASES, release, "bin")).find((bin) => existsSync(join(bin, "initdb")));

export const isInstalled = Boolean(programs);

export class Postgres {
  static async start() {
    const server = new Postgres();
    server.directory = await mkdtemp(join(tmpdir(), "pwsgw-pg-"));
    server.url = `postgres:///postgres?user=pwsgw&host=${server.directory}`;
    // It refuses to run as root.
    if (process.getuid() === 0) {
      const [uid, gid] = ["-u", "-g"].map((which) => Number(execFileSync("id", [which, "postgres"])));
      await chown(server.directory, uid, gid);
      server.user = { uid, gid };
    }
    await server.#run("initdb", "--username=pwsgw", "--auth=trust", "--no-sync");
    await server.resume();
    return server;
  }

  #run(program, ...words) {
    const options = { cwd: this.directory, ...this.user };
    return promisify(execFile)(join(programs, program), ["--pgdata=data", ...words], options);
  }

  resume() {
    return this.#run("pg_ctl", "start", "--log=log", "-o", `-h '' -k ${this.directory}`);
  }

  crash() {
    return this.#run("pg_ctl", "stop", "--mode=immediate");
  }

  query(sql) {
    return promisify(execFile)(join(programs, "psql"), [this.url, "--command", sql]);
  }

  async stop() {
    await this.crash().catch(() => {});
    await rm(this.directory, { recursive: true });
  }
}
