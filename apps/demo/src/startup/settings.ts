import { createRequire } from 'node:module';
import type { DataSourceOptions } from 'typeorm';
import { parseDatabaseUrl } from '../database/database-url.js';
import { StartupError } from './startup.error.js';

export const DEFAULT_JWT_SECRET = 'demo-secret-for-loopback-only';
export const DEFAULT_SIGNING_KEY = 'demo-signing-key-for-loopback-only';
export const DEFAULT_CIPHER_KEY = 'demo-cipher-key-for-loopback-only';
export const DEFAULT_PASSWORD = 'demo';
export const MAX_PASSWORD_LENGTH = 200;

const MIN_KEY_BYTES = 32;
const MAX_HOLD_MINUTES = 7 * 24 * 60;

export interface DeliverySettings {
  webhookUrl?: string;
  redisUrl?: string;
  queue: string;
  secret?: string;
}

/** What the environment says. An abstract class, so that it is its own injection token. */
export abstract class Settings {
  abstract readonly host: string;
  abstract readonly port: number;
  abstract readonly database: DataSourceOptions;
  abstract readonly version: string;
  abstract readonly holdMinutes: number;
  abstract readonly auditDrafts: boolean;
  abstract readonly capture: 'statements' | 'triggers';
  abstract readonly delivery: DeliverySettings;
  abstract readonly jwtSecret: string;
  abstract readonly signingKey: string;
  abstract readonly cipherKey: string;
  /** Given to the users when an empty database is seeded. */
  abstract readonly seedPassword: string;
  /** Whether an empty database gets a history, or only users. */
  abstract readonly sampleData: boolean;
}

/** A variable that is empty counts as not set. */
export function readSettings(env: NodeJS.ProcessEnv): Settings {
  const database = parseDatabaseUrl(env.DATABASE_URL || 'sqlite:demo.sqlite');
  return {
    host: env.HOST || '127.0.0.1',
    port: parsePort(env.PORT || '3000'),
    database,
    version: env.APP_VERSION || packageVersion(),
    holdMinutes: parseHoldMinutes(env.HOLD_MINUTES || '30'),
    auditDrafts: parseSwitch('AUDIT_DRAFTS', env.AUDIT_DRAFTS || 'off'),
    capture: parseCapture(env.AUDIT_CAPTURE || 'statements', database),
    delivery: {
      webhookUrl: parseUrl('AUDIT_WEBHOOK_URL', env.AUDIT_WEBHOOK_URL, 'http'),
      redisUrl: parseUrl('AUDIT_REDIS_URL', env.AUDIT_REDIS_URL, 'redis'),
      queue: parseQueue(env.AUDIT_QUEUE || 'audit'),
      secret: env.AUDIT_TRANSPORT_SECRET || undefined,
    },
    jwtSecret: env.JWT_SECRET || DEFAULT_JWT_SECRET,
    signingKey: parseKey('AUDIT_SIGNING_KEY', env.AUDIT_SIGNING_KEY || DEFAULT_SIGNING_KEY),
    cipherKey: parseKey('CIPHER_KEY', env.CIPHER_KEY || DEFAULT_CIPHER_KEY),
    seedPassword: parsePassword(env.DEMO_PASSWORD || DEFAULT_PASSWORD),
    sampleData: parseSwitch('SAMPLE_DATA', env.SAMPLE_DATA || 'on'),
  };
}

/** The demo lives in the library's package, and so has its version. */
function packageVersion(): string {
  const load = createRequire(import.meta.url);
  return (load('nestjs-audit-trail/package.json') as { version: string }).version;
}

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new StartupError('PORT must be a whole number from 0 to 65535. 0 picks a free port.');
}

function parseHoldMinutes(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_HOLD_MINUTES) return Number(text);
  throw new StartupError(`HOLD_MINUTES must be a whole number from 1 to ${MAX_HOLD_MINUTES}.`);
}

function parseSwitch(name: string, text: string): boolean {
  if (text === 'on' || text === 'off') return text === 'on';
  throw new StartupError(`${name} must be "on" or "off".`);
}

function parseCapture(text: string, { type }: DataSourceOptions): Settings['capture'] {
  if (text === 'statements' || (text === 'triggers' && type === 'postgres')) return text;
  throw new StartupError(
    'AUDIT_CAPTURE must be "statements", or "triggers" with a DATABASE_URL of PostgreSQL.',
  );
}

/** The value is not repeated, as it may hold a password. */
function parseUrl(name: string, text: string | undefined, scheme: string): string | undefined {
  if (!text) return undefined;
  if (new RegExp(`^${scheme}s?://[^/]`).test(text) && URL.canParse(text)) return text;
  throw new StartupError(`${name} must be a URL that begins with ${scheme}:// or ${scheme}s://.`);
}

function parseQueue(text: string): string {
  if (!text.includes(':')) return text;
  throw new StartupError('AUDIT_QUEUE must not contain a colon.');
}

function parseKey(name: string, text: string): string {
  if (Buffer.byteLength(text) >= MIN_KEY_BYTES) return text;
  throw new StartupError(
    `${name} must have ${MIN_KEY_BYTES} bytes or more. "openssl rand -base64 32" makes one.`,
  );
}

/** Nobody could log in with a password that the login route refuses. */
function parsePassword(text: string): string {
  if (text.trim() !== '' && [...text].length <= MAX_PASSWORD_LENGTH) return text;
  throw new StartupError(
    `DEMO_PASSWORD must not be blank or longer than ${MAX_PASSWORD_LENGTH} characters.`,
  );
}
