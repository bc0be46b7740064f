import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { databases, servers } from '../support/databases.js';
import { ADMIN, client, HOST, logIn, OWN_SECRETS } from './demo.js';

const MAIN = fileURLToPath(new URL('../../dist/demo/main.js', import.meta.url));
const APP_MODULE = new URL('../../dist/demo/app.module.js', import.meta.url).href;
const NEVER_LISTEN = new URL('never-listen.js', import.meta.url).href;
/** For tests that do not read the sample history, which takes a while to write. */
const NO_SAMPLE = { SAMPLE_DATA: 'off' };

const run = promisify(execFile);

let cwd;
beforeEach(async () => {
  const folder = (cwd = await mkdtemp(join(tmpdir(), 'audit-trail-demo-')));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
});

/** Runs the built demo until it listens or exits. */
async function launch(env = {}) {
  const preload = env.HOST ? ['--import', NEVER_LISTEN] : [];
  const child = spawn(process.execPath, [...preload, MAIN], { cwd, env: { PORT: '0', ...env } });
  const closed = once(child, 'close');
  const stop = () => (child.kill(), closed);
  onTestFinished(stop);

  const output = { stdout: '', stderr: '' };
  child.stderr.on('data', (chunk) => (output.stderr += chunk));
  const listening = new Promise((resolve) =>
    child.stdout.on('data', (chunk) => /\/docs\n/.test((output.stdout += chunk)) && resolve()),
  );
  await Promise.race([listening, closed]);
  const url = /Listening on (\S+)/.exec(output.stdout)?.[1];
  return { ...output, url, exitCode: child.exitCode, stop };
}

/** The one line with which the demo refuses to start. */
async function refusalOf(env) {
  const { exitCode, stdout, stderr } = await launch(env);
  expect({ exitCode, stdout, stderr }).toEqual({
    exitCode: 1,
    stdout: '',
    stderr: expect.stringMatching(/^.+\n$/),
  });
  return stderr;
}

/** The port of a server that hangs up on whoever connects. */
async function takenPort() {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

async function newDatabase(database) {
  const { url, drop } = await database.create();
  onTestFinished(drop);
  return url;
}

async function walkThrough(url) {
  const admin = await logIn(url, 'admin');
  const { id } = (
    await admin.as('host').post('/listings', { title: 'Attic', city: 'Porto' }).expect(201)
  ).body;
  const { body } = await admin.get(`/audit/entries?entityType=Listing&entityId=${id}`).expect(200);
  expect(body).toMatchObject({
    entries: [{ action: 'create', actor: HOST, impersonator: ADMIN }],
    nextCursor: null,
  });
}

/** Runs a page's curl commands. Its comments quote their output, with "…" for what is left out. */
async function followPage(page, url) {
  const blocks = (await readFile(page, 'utf8')).matchAll(/^```sh\n(.*?)^```/gms);
  const script = [...blocks]
    .map(([, block]) => block)
    .find((block) => block.includes('/auth/login'));
  const [address, ...commands] = script.split('\n');
  expect(address).toBe('API=http://127.0.0.1:3000');

  const env = { PATH: process.env.PATH, API: url };
  const { stdout } = await run('sh', ['-ec', commands.join('\n')], { env });
  expect(stdout).not.toContain('statusCode');
  const quotes = commands
    .filter((line) => line.startsWith('# '))
    .flatMap((line) => line.slice(2).split('…'));
  expect(quotes.length).toBeGreaterThan(0);
  let rest = stdout;
  for (const quote of quotes.map((each) => each.trim())) {
    expect(rest).toContain(quote);
    rest = rest.slice(rest.indexOf(quote) + quote.length);
  }
}

describe('the built demo', () => {
  it('takes a newcomer from nothing to a history entry, in a SQLite file', async () => {
    const { url, stdout, stderr } = await launch();
    expect(stderr).toBe('');
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:[1-9]\d*$/);
    expect(stdout).toBe(`Listening on ${url}\nViewer: ${url}/audit\nSwagger: ${url}/docs\n`);
    await walkThrough(url);
    expect(await readdir(cwd)).toContain('demo.sqlite');
  });

  it('boots as an application context, without seeding, listening or printing', async () => {
    const script = `
      import { NestFactory } from '@nestjs/core';
      import { AuditReader } from 'nestjs-audit-trail';
      const { default: module } = await import(${JSON.stringify(APP_MODULE)});
      const logger = ['fatal', 'error', 'warn'];
      const context = await NestFactory.createApplicationContext(module, { logger });
      console.log(await context.get(AuditReader).query().count());
      await context.close();`;
    const env = { DATABASE_URL: `sqlite:${join(cwd, 'context.sqlite')}` };
    const options = ['--import', NEVER_LISTEN, '--input-type=module', '--eval', script];
    expect(await run(process.execPath, options, { env })).toEqual({ stdout: '0\n', stderr: '' });
    expect(await readdir(cwd)).toEqual(['context.sqlite']);
  });

  it('serves Swagger without a token', async () => {
    const anonymous = client((await launch(NO_SAMPLE)).url);
    await anonymous.get('/docs').expect(200, /swagger-ui/);
    const { paths } = (await anonymous.get('/docs-json').expect(200)).body;
    expect(Object.keys(paths)).toContain('/audit/entries');
    expect(
      Object.keys(paths)
        .filter((path) => !path.startsWith('/audit/'))
        .sort(),
    ).toEqual([
      '/auth/login',
      '/bookings',
      '/bookings/{id}',
      '/bookings/{id}/cancel',
      '/bookings/{id}/confirm',
      '/bookings/{id}/payments',
      '/guests/me',
      '/guests/{id}',
      '/listings',
      '/listings/{id}',
      '/listings/{id}/host',
      '/listings/{id}/quote',
      '/listings/{id}/rates',
      '/listings/{id}/rates/{rateId}',
      '/listings/{id}/rules',
      '/listings/{id}/rules/{ruleId}',
      '/notes',
      '/notes/{id}',
      '/tags',
      '/users/me',
    ]);
    expect(paths['/listings/{id}'].patch.parameters.map(({ name }) => name).sort()).toEqual([
      'X-Switch-User',
      'id',
    ]);
  });

  it('says in one line that PORT is no port, or is taken', async () => {
    expect(await refusalOf({ PORT: 'http' })).toContain('PORT must be');
    expect(await refusalOf({ PORT: String(await takenPort()), ...NO_SAMPLE })).toContain(
      'is in use',
    );
  });

  it('says in one line, without credentials, that DATABASE_URL is of no use', async () => {
    const server = `annabel:hunter2@127.0.0.1:${await takenPort()}/rentals`;
    const urls = ['oracle', 'postgres', 'mysql'].map((scheme) => `${scheme}://${server}`);
    for (const DATABASE_URL of [...urls, `sqlite:${cwd}`]) {
      const line = await refusalOf({ DATABASE_URL });
      expect(line).toContain('DATABASE_URL');
      expect(line).not.toMatch(/annabel|hunter2/);
    }
  });

  it('refuses to listen beyond loopback with default secrets, before it seeds', async () => {
    expect(await refusalOf({ HOST: '0.0.0.0' })).toContain(
      'JWT_SECRET, AUDIT_SIGNING_KEY, CIPHER_KEY and DEMO_PASSWORD',
    );
    expect(await readdir(cwd)).toEqual([]);
  });

  it('goes on to listen beyond loopback once all secrets are its own', async () => {
    const { stderr } = await launch({ HOST: '0.0.0.0', ...OWN_SECRETS, ...NO_SAMPLE });
    expect(stderr).toBe('Would have listened\n');
  });
});

describe.each(databases)('the built demo on $name', (database) => {
  it('does what the walk-throughs of the README and the manual say', async () => {
    const { url } = await launch({ DATABASE_URL: await newDatabase(database) });
    await followPage('README.md', url);
    await followPage('docs/demo.md', url);
  });

  it('runs on DATABASE_URL, and keeps to loopback once the default password is in it', async () => {
    const DATABASE_URL = await newDatabase(database);
    const { url, stop } = await launch({ DATABASE_URL, ...NO_SAMPLE });
    await walkThrough(url);
    await stop();
    expect(await readdir(cwd)).toEqual([]);

    const env = { DATABASE_URL, HOST: '0.0.0.0', ...OWN_SECRETS };
    expect(await refusalOf(env)).toContain('default password for admin, host, guest');
  });
});

describe.each(servers)('the built demo on $name', (database) => {
  it('does not repeat credentials that the server denies', async () => {
    const url = new URL(await newDatabase(database));
    Object.assign(url, { username: 'annabel', password: 'hunter2' });
    expect(await refusalOf({ DATABASE_URL: url.href })).toBe(
      'Cannot open the database (see DATABASE_URL): the server denies access with these credentials\n',
    );
  });
});
