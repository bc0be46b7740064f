import { AuditTrailError } from '../errors/audit-trail.error.js';
import { acceptAnything, checkOptions, mustBeInteger } from '../validation/checks.js';

/** The module's option `receiver`. */
export interface ReceiverOptions {
  /** The senders' secret. While it is being changed, give the old one and the new one. */
  secret: string | string[];
  /** Default: 16 MiB. */
  maxBodyBytes?: number;
}

/** No message here shows a value, as a secret may have been put in the wrong place. */
export function receiverSettingsFrom(options: ReceiverOptions) {
  const secrets = [options?.secret].flat();
  if (secrets.length === 0 || secrets.some((secret) => typeof secret !== 'string' || !secret))
    throw new AuditTrailError('The option "receiver" needs a "secret": a text, or a list of them.');
  checkOptions('The option "receiver"', options, {
    secret: acceptAnything,
    maxBodyBytes: mustBeInteger(1, 2 ** 28),
  });
  return { secrets, maxBodyBytes: options.maxBodyBytes ?? 16 * 2 ** 20 };
}
