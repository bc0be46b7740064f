import { Logger } from '@nestjs/common';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { reasonOf } from '../errors/reason.js';
import { checkOptions, hasMethod } from '../validation/checks.js';
import type { AuditTransport } from './audit-transport.js';
import { withDeadline } from './deadline.js';
import { TRANSPORT_CHECKS } from './transport-options.js';

const CLOSE_TIMEOUT_MS = 2000;

export function checkTransports(transports: AuditTransport[]): void {
  transports.forEach(checkTransport);
  const names = transports.map(({ name }) => name);
  const duplicate = names.find((name, index) => names.indexOf(name) < index);
  if (duplicate === undefined) return;
  throw new AuditTrailError(
    `Two transports are named "${duplicate}". Progress is stored by name, so give each its own "name".`,
  );
}

/** A transport that fails to close, or takes too long, must not hold up the shutdown. */
export async function closeTransports(transports: AuditTransport[]): Promise<void> {
  const closings = transports.map((transport) =>
    withDeadline(CLOSE_TIMEOUT_MS, undefined, async () => transport.close?.()).catch(
      (error: unknown) =>
        new Logger('AuditTrail').warn(
          `The transport "${transport.name}" did not close: ${reasonOf(error)}`,
        ),
    ),
  );
  await Promise.all(closings);
}

function checkTransport(transport: AuditTransport): void {
  const { name = null, startAt, timeoutMs } = transport;
  const owner = `The transport ${transport.constructor.name}`;
  if (!hasMethod(transport, 'send')) throw new AuditTrailError(`${owner} has no method send().`);
  checkOptions(owner, { name, startAt, timeoutMs }, TRANSPORT_CHECKS);
}
