import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chown, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';

/** The path of the program. Its suites run only where this is set. */
export const PGBOUNCER = process.env.TEST_PGBOUNCER;
const NOBODY = 65_534;

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** All clients log in to the server as the URL's user, and so share one pool. */
function configurationOf(url, listenPort, poolSize) {
  const { host, port, database, user, password } = new pg.Client(url);
  const target = Object.entries({ host, port, dbname: database, user, password })
    .filter(([, value]) => value)
    .map(([name, value]) => `${name}='${String(value).replaceAll("'", "''")}'`);
  return [
    '[databases]',
    `${database} = ${target.join(' ')}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${listenPort}`,
    'unix_socket_dir =',
    'auth_type = any',
    'pool_mode = transaction',
    `default_pool_size = ${poolSize}`,
  ].join('\n');
}

async function startPgBouncer(url, poolSize) {
  const folder = await mkdtemp(join(tmpdir(), 'audit-trail-pgbouncer-'));
  const [file, port] = [join(folder, 'pgbouncer.ini'), await freePort()];
  await writeFile(file, configurationOf(url, port, poolSize));
  // PgBouncer refuses to run as root.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (user) for (const path of [folder, file]) await chown(path, NOBODY, NOBODY);

  const child = spawn(PGBOUNCER, [file], { ...user, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'close').finally(() => rm(folder, { recursive: true }));
  let log = '';
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (chunk) => (log += chunk).includes('process up') && resolve());
    exited.then(() => reject(new Error(`PgBouncer has ended:\n${log}`)), reject);
  });
  return {
    url: Object.assign(new URL(url), { host: `127.0.0.1:${port}` }).href,
    stop: () => (child.kill('SIGKILL'), exited),
  };
}

/** A database that is reached through a PgBouncer in transaction mode, with so many server connections. */
export const behindPgBouncer = (database, poolSize) => ({
  ...database,
  async create() {
    const { url: direct, options, drop } = await database.create();
    const { url, stop } = await startPgBouncer(direct, poolSize).catch(async (error) => {
      await drop();
      throw error;
    });
    return { url, options: { ...options, url }, drop: () => stop().then(drop) };
  },
});
