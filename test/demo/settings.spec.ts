import { describe, expect, it } from 'vitest';
import { psqlCommand } from '../../apps/demo/src/audit/psql-command.js';
import { psqlPage } from '../../apps/demo/src/audit/psql.page.js';
import { refuseDefaultSecrets } from '../../apps/demo/src/startup/exposure.js';
import { readSettings } from '../../apps/demo/src/startup/settings.js';
import { OWN_SECRETS } from './demo.js';

describe("the demo's settings", () => {
  it('default to port 3000 on loopback and a SQLite file, also when empty', () => {
    expect(readSettings({})).toMatchObject({
      host: '127.0.0.1',
      port: 3000,
      database: { type: 'better-sqlite3', database: 'demo.sqlite' },
    });
    const empty = { HOST: '', PORT: '', DATABASE_URL: '', JWT_SECRET: '', DEMO_PASSWORD: '' };
    expect(readSettings(empty)).toEqual(readSettings({}));
  });

  it.each([
    ['sqlite:data/a.sqlite', { type: 'better-sqlite3', database: 'data/a.sqlite' }],
    ['sqlite:///data/a.sqlite', { type: 'better-sqlite3', database: '/data/a.sqlite' }],
    ['sqlite::memory:', { type: 'better-sqlite3', database: ':memory:' }],
    ['postgres://ann@db/rentals', { type: 'postgres', url: 'postgres://ann@db/rentals' }],
    ['postgresql://ann@db/rentals', { type: 'postgres', url: 'postgresql://ann@db/rentals' }],
    ['mysql://ann@db/rentals', { type: 'mariadb', url: 'mysql://ann@db/rentals' }],
  ])('take the database from %s', (DATABASE_URL, options) => {
    expect(readSettings({ DATABASE_URL }).database).toEqual(options);
  });

  it.each([
    ...['http', '-1', '65536', '80.5', '0x50'].map((value) => ['PORT', value]),
    ...['sqlite:', 'a.sqlite', 'redis://db/0', 'mysql://db', 'postgres://db:port/a'].map(
      (value) => ['DATABASE_URL', value],
    ),
    ['DEMO_PASSWORD', ' '],
    ...['0', '1.5', '10081'].map((value) => ['HOLD_MINUTES', value]),
    ...['nowhere', 'ftp://a', 'http://'].map((value) => ['AUDIT_WEBHOOK_URL', value]),
    ['AUDIT_REDIS_URL', 'http://a'],
    ['AUDIT_QUEUE', 'a:b'],
    ['SAMPLE_DATA', 'no'],
    ['AUDIT_DRAFTS', '1'],
    // The default database is SQLite, which has no trigger capture.
    ...['on', 'triggers'].map((value) => ['AUDIT_CAPTURE', value]),
    ['AUDIT_SIGNING_KEY', 'k'.repeat(31)],
    ['CIPHER_KEY', 'k'.repeat(31)],
  ])('refuse %s=%s by name', (name, value) => {
    expect(() => readSettings({ [name]: value })).toThrow(`${name} must`);
  });
});

describe("the demo's psql command", () => {
  const commandFor = (DATABASE_URL, HOST?) => psqlCommand(readSettings({ DATABASE_URL, HOST }));

  it('has no password, and beyond loopback no address', () => {
    const url = 'postgres://ann:secret@db:5433/rentals?password=secret';
    expect(commandFor(url)).toMatch(/^psql 'postgres:\/\/ann@db:5433\/rentals' -c 'UPDATE /);
    expect(commandFor(url, '0.0.0.0')).toMatch(/^psql "\$DATABASE_URL" -c 'UPDATE /);
  });

  it('stays text in a shell and on its page', () => {
    expect(commandFor("postgres://db/a'$b")).toContain(`psql 'postgres://db/a'\\''$b' -c`);
    expect(psqlPage('<b>&lt').html).toContain('<pre>&#60;b&#62;&#38;lt</pre>');
  });
});

describe('default secrets', () => {
  const check = (env) => () => refuseDefaultSecrets(readSettings(env));

  it.each(['127.0.0.1', '127.8.9.10', '::1', '::ffff:127.0.0.1', 'localhost'])(
    'are allowed on %s',
    (HOST) => expect(check({ HOST })).not.toThrow(),
  );

  it.each(['0.0.0.0', '::', '0', '192.0.2.1', '127.example.com', 'localhost.example.com'])(
    'are refused on %s',
    (HOST) =>
      expect(check({ HOST })).toThrow(
        'Set your own JWT_SECRET, AUDIT_SIGNING_KEY, CIPHER_KEY and DEMO_PASSWORD,',
      ),
  );

  it('must all be replaced', () => {
    const own = { HOST: '0.0.0.0', ...OWN_SECRETS };
    expect(check(own)).not.toThrow();
    expect(check({ ...own, DEMO_PASSWORD: 'demo' })).toThrow('own DEMO_PASSWORD,');
    for (const name of Object.keys(OWN_SECRETS)) {
      expect(check({ ...own, [name]: '' })).toThrow(`own ${name},`);
    }
  });
});
