import type { DataSourceOptions } from 'typeorm';
import { isLoopback } from '../startup/loopback.js';
import { StartupError } from '../startup/startup.error.js';

const SERVER_TYPES: Partial<Record<string, 'postgres' | 'mariadb'>> = {
  'postgres:': 'postgres',
  'postgresql:': 'postgres',
  // This driver serves MySQL too, whereas the `mysql` one would rebuild MariaDB's JSON columns.
  'mysql:': 'mariadb',
};

export function parseDatabaseUrl(url: string): DataSourceOptions {
  const path = /^sqlite:(?:\/\/)?(.*)$/.exec(url)?.[1];
  if (path) return { type: 'better-sqlite3', database: path };

  const parts = URL.canParse(url) ? new URL(url) : undefined;
  const type = parts && SERVER_TYPES[parts.protocol];
  if (type && parts.hostname && parts.pathname.length > 1) {
    // MySQL sends the key for the password's encryption, which only on loopback nobody can replace.
    const isKeyTrusted = type === 'mariadb' && isLoopback(parts.hostname.replace(/[[\]]/g, ''));
    return {
      type,
      url: parts.href,
      ...(isKeyTrusted && { extra: { allowPublicKeyRetrieval: true } }),
    };
  }

  // The value is not repeated, as it may hold a password.
  throw new StartupError(
    'DATABASE_URL must be sqlite:PATH, postgres://USER:PASSWORD@HOST:PORT/DATABASE or ' +
      'mysql://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded.',
  );
}
