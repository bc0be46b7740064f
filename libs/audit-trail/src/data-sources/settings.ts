import { ACTIONS } from '../entry/audit-entry.js';
import { Keyring } from '../integrity/keyring.js';
import {
  anything,
  boolean,
  check,
  checkOptions,
  listOf,
  oneOf,
  plainObject,
  text,
  type Check,
} from '../validation/checks.js';
import {
  deferredSettingsFrom,
  deliverySettingsFrom,
  receiverSettingsFrom,
  type DeferredOptions,
  type DeliverySettings,
} from './delivery-options.js';
import type { AuditTrailOptions } from './options.js';

export const SETTINGS = Symbol.for('nestjs-audit-trail:settings');

export const DEFAULT_TABLE_PREFIX = 'audit_';

const DEFAULTS = {
  enabled: true,
  tablePrefix: DEFAULT_TABLE_PREFIX,
  voters: [],
  contributors: [],
  transports: [],
  entities: [],
  ignoredEntities: [],
  ignoredProperties: [],
  sensitiveProperties: [],
  actions: [...ACTIONS],
  maxValueLength: 2 ** 20,
  trackIpAddress: true,
  trackUserAgent: true,
  mode: 'atomic',
} satisfies AuditTrailOptions;

/** The options, checked and with their defaults filled in. */
export type Settings = Omit<AuditTrailOptions, 'integrity' | 'deferred' | 'delivery' | 'receiver'> &
  Required<Pick<AuditTrailOptions, keyof typeof DEFAULTS>> & {
    keyring?: Keyring;
    deferred: Required<DeferredOptions>;
    delivery: DeliverySettings;
    receiver?: ReturnType<typeof receiverSettingsFrom>;
  };

export const tablePrefix = check(
  'up to 30 letters, digits and underscores, not starting with a digit',
  (value) => typeof value === 'string' && /^(?!\d)\w{0,30}$/.test(value),
);

export const dataSource = check(
  "a data source's name or a DataSource",
  (value) => typeof value === 'string' || hasMethod(value, 'createQueryRunner'),
);

export const entityTarget = check(
  "an entity class, an EntitySchema or an entity's name",
  (value) => ['function', 'string'].includes(typeof value) || 'options' in Object(value),
);

const auditedEntity = check(
  "'all' or { target, ...options }",
  (value) =>
    value === 'all' ||
    (!plainObject(value) && !entityTarget((value as { target?: unknown }).target)),
);

const CHECKS: Record<keyof AuditTrailOptions, Check> = {
  enabled: boolean,
  dataSource,
  tablePrefix,
  imports: listOf(anything),
  clock: collaborator('now'),
  actorResolver: collaborator('resolve'),
  slugger: collaborator('slug'),
  voters: listOf(collaborator('vote')),
  contributors: listOf(collaborator('contribute')),
  transports: listOf(collaborator('send')),
  entities: (value) => {
    const expected = value === 'all' ? undefined : listOf(auditedEntity)(value);
    return expected && `'all' or ${expected}`;
  },
  ignoredEntities: listOf(entityTarget),
  ignoredProperties: listOf(text(255)),
  sensitiveProperties: listOf(
    check('a name or a RegExp', (value) => value instanceof RegExp || !text(255)(value)),
  ),
  actions: listOf(oneOf(ACTIONS)),
  softDeleteProperty: text(255),
  maxValueLength: check(
    'a whole number of bytes, 1 or more',
    (value) => Number.isSafeInteger(value) && Number(value) > 0,
  ),
  trackIpAddress: boolean,
  trackUserAgent: boolean,
  mode: oneOf(['atomic', 'deferred']),
  deferred: plainObject,
  delivery: plainObject,
  // These two are checked elsewhere, in messages that show no value.
  receiver: anything,
  integrity: anything,
  retentionDays: check(
    'a number of days from 0 to 100,000',
    (value) => typeof value === 'number' && value >= 0 && value <= 100_000,
  ),
};

export function settingsFrom(options: AuditTrailOptions): Settings {
  checkOptions('AuditTrailModule', options, CHECKS);
  const { integrity, deferred, delivery, receiver, ...others } = options;
  const given = Object.entries(others).filter(([, value]) => value !== undefined);
  return {
    ...DEFAULTS,
    ...Object.fromEntries(given),
    keyring: integrity === undefined ? undefined : new Keyring(integrity),
    deferred: deferredSettingsFrom(deferred),
    delivery: deliverySettingsFrom(delivery),
    receiver: receiver === undefined ? undefined : receiverSettingsFrom(receiver),
  };
}

export function hasMethod(value: unknown, name: string): boolean {
  return typeof (Object(value) as Record<string, unknown>)[name] === 'function';
}

/** A class is checked once it is built, as its method may be an instance's arrow function. */
function collaborator(method: string): Check {
  return check(
    `a class, or an object with the method ${method}()`,
    (value) => (typeof value === 'function' && 'prototype' in value) || hasMethod(value, method),
  );
}
