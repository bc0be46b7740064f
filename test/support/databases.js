import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import pg from 'pg';

const sqlite = {
  name: 'SQLite',
  family: 'SQLite',
  types: { json: 'json', instant: 'datetime', binary: 'blob', longText: 'text' },
  async create() {
    const folder = await mkdtemp(join(tmpdir(), 'audit-trail-'));
    const database = join(folder, 'test.sqlite');
    return {
      url: `sqlite:${database}`,
      options: {
        type: 'better-sqlite3',
        database,
        prepareDatabase: (connection) =>
          connection.exec('PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY'),
      },
      drop: () => rm(folder, { recursive: true, force: true }),
    };
  },
};

function server({
  name,
  family = name,
  type,
  types,
  variable,
  connect,
  options,
  dropOptions = '',
}) {
  const serverUrl = process.env[variable];
  async function run(statement) {
    const connection = await connect(serverUrl);
    try {
      await connection.query(statement);
    } finally {
      await connection.end();
    }
  }
  async function create() {
    const database = `audit_trail_test_${randomBytes(6).toString('hex')}`;
    await run(`CREATE DATABASE ${database}`);
    const url = Object.assign(new URL(serverUrl), { pathname: database }).href;
    return {
      url,
      options: { type, url, ...options },
      drop: () => run(`DROP DATABASE ${database}${dropOptions}`),
    };
  }
  return serverUrl ? [{ name, family, types, variable, run, create }] : [];
}

/** Without TLS, a password goes to MySQL encrypted with a key that the server itself sends. */
const WITHOUT_TLS = { allowPublicKeyRetrieval: true };

const likeMysql = {
  family: 'MySQL',
  types: { json: 'json', instant: 'datetime', binary: 'longblob', longText: 'longtext' },
  connect: (uri) => mysql.createConnection({ uri, ...WITHOUT_TLS }),
};

/**
 * SQLite, and each server whose URL is set. `create()` makes an empty database of its own.
 * `family` names the SQL that it speaks, which for MariaDB is MySQL's.
 */
export const databases = [
  sqlite,
  ...server({
    name: 'PostgreSQL',
    type: 'postgres',
    types: { json: 'jsonb', instant: 'timestamptz', binary: 'bytea', longText: 'text' },
    variable: 'TEST_POSTGRES_URL',
    dropOptions: ' WITH (FORCE)',
    async connect(connectionString) {
      const client = new pg.Client({ connectionString, connectionTimeoutMillis: 10_000 });
      await client.connect();
      return client;
    },
  }),
  ...server({ ...likeMysql, name: 'MariaDB', type: 'mariadb', variable: 'TEST_MARIADB_URL' }),
  ...server({
    ...likeMysql,
    name: 'MySQL',
    type: 'mysql',
    variable: 'TEST_MYSQL_URL',
    options: { extra: WITHOUT_TLS },
  }),
];

/** Tells apart, in a test's title, the two ways in which PostgreSQL's changes are captured. */
const titled = (database, capture) => ({
  ...database,
  capture,
  title: capture === 'triggers' ? `${database.name} with triggers` : database.name,
});

/** Each of these databases under statement capture, and PostgreSQL under trigger capture too. */
export const inEachMode = (some) =>
  some.flatMap((database) =>
    (database.name === 'PostgreSQL' ? ['statements', 'triggers'] : ['statements']).map((capture) =>
      titled(database, capture),
    ),
  );

export const databasesNamed = (...names) => databases.filter(({ name }) => names.includes(name));
export const [SQLITE] = databases;
export const servers = databasesNamed('PostgreSQL', 'MariaDB', 'MySQL');
export const mysqlServers = databasesNamed('MariaDB', 'MySQL');
export const withTriggers = inEachMode(databases).filter(({ capture }) => capture === 'triggers');
