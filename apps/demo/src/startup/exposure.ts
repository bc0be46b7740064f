import type { Credentials } from '../users/credentials.js';
import { isLoopback } from './loopback.js';
import {
  DEFAULT_CIPHER_KEY,
  DEFAULT_JWT_SECRET,
  DEFAULT_PASSWORD,
  DEFAULT_SIGNING_KEY,
  type Settings,
} from './settings.js';
import { StartupError } from './startup.error.js';

/** Checked before the database is opened, so that a refused start seeds no default password. */
export function refuseDefaultSecrets(settings: Settings): void {
  const { host, jwtSecret, signingKey, cipherKey, seedPassword } = settings;
  const defaults = [
    ...(jwtSecret === DEFAULT_JWT_SECRET ? ['JWT_SECRET'] : []),
    ...(signingKey === DEFAULT_SIGNING_KEY ? ['AUDIT_SIGNING_KEY'] : []),
    ...(cipherKey === DEFAULT_CIPHER_KEY ? ['CIPHER_KEY'] : []),
    ...(seedPassword === DEFAULT_PASSWORD ? ['DEMO_PASSWORD'] : []),
  ];
  if (isLoopback(host) || defaults.length === 0) return;
  throw new StartupError(
    `Refusing to listen on ${host}, beyond loopback, with default secrets. ` +
      `Set your own ${new Intl.ListFormat('en-GB').format(defaults)}, or unset HOST.`,
  );
}

/** The database may have been seeded by an earlier start, with other settings. */
export async function refuseDefaultPasswords(
  { host }: Settings,
  credentials: Credentials,
): Promise<void> {
  if (isLoopback(host)) return;
  const usernames = await credentials.usernamesWithPassword(DEFAULT_PASSWORD);
  if (usernames.length === 0) return;
  throw new StartupError(
    `Refusing to listen on ${host}, beyond loopback: the database holds the default password ` +
      `for ${usernames.join(', ')}. Point DATABASE_URL at an empty database, or unset HOST.`,
  );
}
