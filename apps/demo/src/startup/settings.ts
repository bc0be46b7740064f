import type { DataSourceOptions } from 'typeorm';
import { parseDatabaseUrl } from '../database/database-url.js';
import { StartupError } from './startup.error.js';

export const DEFAULT_JWT_SECRET = 'demo-secret-for-loopback-only';
export const DEFAULT_PASSWORD = 'demo';
export const MAX_PASSWORD_LENGTH = 200;

/** What the environment says. An abstract class, so that it is its own injection token. */
export abstract class Settings {
  abstract readonly host: string;
  abstract readonly port: number;
  abstract readonly database: DataSourceOptions;
  abstract readonly jwtSecret: string;
  /** Given to the users when an empty database is seeded. */
  abstract readonly seedPassword: string;
}

/** A variable that is empty counts as not set. */
export function readSettings(env: NodeJS.ProcessEnv): Settings {
  return {
    host: env.HOST || '127.0.0.1',
    port: parsePort(env.PORT || '3000'),
    database: parseDatabaseUrl(env.DATABASE_URL || 'sqlite:demo.sqlite'),
    jwtSecret: env.JWT_SECRET || DEFAULT_JWT_SECRET,
    seedPassword: parsePassword(env.DEMO_PASSWORD || DEFAULT_PASSWORD),
  };
}

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new StartupError('PORT must be a whole number from 0 to 65535. 0 picks a free port.');
}

/** Nobody could log in with a password that the login route refuses. */
function parsePassword(text: string): string {
  if (text.trim() !== '' && [...text].length <= MAX_PASSWORD_LENGTH) return text;
  throw new StartupError(
    `DEMO_PASSWORD must not be blank or longer than ${MAX_PASSWORD_LENGTH} characters.`,
  );
}
