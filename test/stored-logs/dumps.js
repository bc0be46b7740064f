import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import pg from 'pg';

const output = (command, args, variables) =>
  execFileSync(command, args, { encoding: 'utf8', env: { ...process.env, ...variables } });

async function runOn(connection, text) {
  try {
    await connection.query(text);
  } finally {
    await connection.end();
  }
}

const likeMysql = (command, ...more) => ({
  dump({ url }) {
    const { hostname, port, username, password, pathname } = new URL(url);
    const server = ['-h', hostname, '-P', port || '3306', '-u', decodeURIComponent(username)];
    const options = ['--skip-comments', '--default-character-set=utf8mb4', ...more];
    return output(command, [...server, ...options, pathname.slice(1)], {
      MYSQL_PWD: decodeURIComponent(password),
    });
  },
  load: async ({ url }, text) =>
    runOn(await mysql.createConnection({ uri: url, multipleStatements: true }), text),
});

/** By database: `dump` needs its command-line client, and `load` only the driver. */
export const dumps = {
  SQLite: {
    dump: ({ database }) => output('sqlite3', [database, '.dump']),
    load: ({ database }, text) => new Sqlite(database).exec(text).close(),
  },
  PostgreSQL: {
    // Without comments and the commands that only psql knows.
    dump: ({ url }) =>
      output('pg_dump', ['--inserts', '--no-owner', '--no-privileges', url])
        .replaceAll(/^(--|\\(un)?restrict ).*\n/gm, '')
        .replaceAll(/\n{3,}/g, '\n\n'),
    async load({ url }, text) {
      const client = new pg.Client(url);
      await client.connect();
      await runOn(client, text);
    },
  },
  MariaDB: likeMysql('mariadb-dump'),
  MySQL: likeMysql(join(process.env.MYSQL_BIN ?? '', 'mysqldump'), '--set-gtid-purged=OFF'),
};
