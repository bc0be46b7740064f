import type { Attribution } from '../../context/attributor.js';
import { isPlainObject } from '../../validation/checks.js';

/** What travels with a statement of the application's, for the entries of its changes. */
export interface StatementContext {
  attribution: Attribution;
  /** The application's clock when the first statement was sent, and before its stamps were made. */
  time: number;
  startedAt?: number;
  /** That clock runs like the database's, which a test's does not. */
  isRealTime?: boolean;
  /** How many drains lie between a write of the application's and this one, which a voter makes. */
  round?: number;
  /** Why the actor is not known. */
  failure?: string;
}

/** Stands in for the context where nothing is to be recorded. */
export const UNRECORDED = 'off';

/**
 * The text for a statement's comment. In base64 it stays text, whatever it holds. Statements that
 * have the same `operation` are merged to one entry for each row.
 */
export function encodeContext(context: StatementContext, operation?: number): string {
  const attribution: Record<string, unknown> = {};
  for (const name in context.attribution)
    attribution[name] = context.attribution[name as keyof Attribution] ?? undefined;
  const { time, startedAt, isRealTime, round, failure } = context;
  const json = JSON.stringify({ attribution, failure, startedAt, time, isRealTime, round });
  return `${operation ?? ''}.${Buffer.from(json).toString('base64url')}`;
}

export function isOperation(text: string | null): boolean {
  return text !== null && !text.startsWith('.');
}

/** Undefined for a text that `encodeContext()` has not written. */
export function decodeContext(text: string): StatementContext | undefined {
  try {
    const json = Buffer.from(text.slice(text.indexOf('.') + 1), 'base64url').toString();
    const context = JSON.parse(json) as StatementContext;
    const isValid = isPlainObject(context.attribution) && !isNaN(+new Date(context.time));
    return isValid ? { ...context, attribution: { ...NOBODY, ...context.attribution } } : undefined;
  } catch {
    return undefined;
  }
}

export const NOBODY: Attribution = {
  actor: null,
  impersonator: null,
  tenantId: null,
  requestId: null,
  ipAddress: null,
  userAgent: null,
  context: {},
};
