import { createHmac, timingSafeEqual } from 'node:crypto';
import type { DeliveredEntry } from './audit-transport.js';

/** The data of a job or a message. Give both parts to `AuditReceiver.accept()`. */
export interface AuditMessage {
  /** `{ "entries": [...] }` as text, so that no broker can alter what was signed. */
  body: string;
  /** The hex HMAC-SHA256 of the body, if the transport has a secret. */
  signature?: string;
}

export function bodyOf(entries: DeliveredEntry[]): string {
  return JSON.stringify({ entries });
}

export function signed(body: string, secret: string | undefined): AuditMessage {
  return secret === undefined ? { body } : { body, signature: hmac(body, secret).toString('hex') };
}

export function isSignedWith(secret: string, body: Uint8Array, signature: unknown): boolean {
  if (typeof signature !== 'string' || !/^[\da-f]{64}$/i.test(signature)) return false;
  return timingSafeEqual(Buffer.from(signature, 'hex'), hmac(body, secret));
}

function hmac(body: string | Uint8Array, secret: string): Buffer {
  return createHmac('sha256', secret).update(body).digest();
}
