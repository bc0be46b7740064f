import { ACTIONS } from '../entry/audit-entry.js';
import { Keyring } from '../integrity/keyring.js';
import {
  acceptAnything,
  checkOptions,
  hasMethod,
  isPlainObject,
  mustBe,
  mustBeArrayOf,
  mustBeBoolean,
  mustBeEntityTarget,
  mustBeObject,
  mustBeOneOf,
  mustBeText,
  passes,
  type Check,
} from '../validation/checks.js';
import type { AuditTrailOptions } from './options.js';
import { deliverySettingsFrom, type DeliverySettings } from '../delivery/delivery-options.js';
import { receiverSettingsFrom } from '../delivery/receiver-options.js';
import { deferredSettingsFrom, type DeferredOptions } from '../recording/deferred-options.js';
import { DEFAULT_TABLE_PREFIX, tablePrefix } from '../store/table-prefix.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';

export const SETTINGS = Symbol.for('nestjs-audit-trail:settings');

const DEFAULTS = {
  enabled: true,
  tablePrefix: DEFAULT_TABLE_PREFIX,
  voters: [],
  contributors: [],
  transports: [],
  entities: [],
  ignoredEntities: [],
  absentEntities: [],
  ignoredProperties: [],
  sensitiveProperties: [],
  actions: [...ACTIONS],
  maxValueLength: 2 ** 20,
  trackIpAddress: true,
  trackUserAgent: true,
  capture: 'statements',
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

export const dataSource = mustBe(
  "a data source's name or a DataSource",
  (value) => typeof value === 'string' || hasMethod(value, 'createQueryRunner'),
);

const auditedEntity = mustBe(
  "'all' or { target, ...options }",
  (value) =>
    value === 'all' ||
    (isPlainObject(value) && passes(mustBeEntityTarget, (value as { target?: unknown }).target)),
);

const CHECKS: Record<keyof AuditTrailOptions, Check> = {
  enabled: mustBeBoolean,
  dataSource,
  dataSources: mustBeArrayOf(dataSource),
  tablePrefix,
  imports: mustBeArrayOf(acceptAnything),
  clock: collaborator('now'),
  actorResolver: collaborator('resolve'),
  slugger: collaborator('slug'),
  voters: mustBeArrayOf(collaborator('vote')),
  contributors: mustBeArrayOf(collaborator('contribute')),
  transports: mustBeArrayOf(collaborator('send')),
  entities: (value) => {
    const expected = value === 'all' ? undefined : mustBeArrayOf(auditedEntity)(value);
    return expected && `'all' or ${expected}`;
  },
  ignoredEntities: mustBeArrayOf(mustBeEntityTarget),
  absentEntities: mustBeArrayOf(mustBeText(255)),
  ignoredProperties: mustBeArrayOf(mustBeText(255)),
  sensitiveProperties: mustBeArrayOf(
    mustBe(
      'a name or a RegExp',
      (value) => value instanceof RegExp || passes(mustBeText(255), value),
    ),
  ),
  actions: mustBeArrayOf(mustBeOneOf(ACTIONS)),
  softDeleteProperty: mustBeText(255),
  maxValueLength: mustBe(
    'a whole number of bytes, 1 or more',
    (value) => Number.isSafeInteger(value) && Number(value) > 0,
  ),
  trackIpAddress: mustBeBoolean,
  trackUserAgent: mustBeBoolean,
  capture: mustBeOneOf(['statements', 'triggers']),
  mode: mustBeOneOf(['atomic', 'deferred']),
  deferred: mustBeObject,
  delivery: mustBeObject,
  // These two are checked elsewhere, in messages that show no value.
  receiver: acceptAnything,
  integrity: acceptAnything,
  retentionDays: mustBe(
    'a number of days from 0 to 100,000',
    (value) => typeof value === 'number' && value >= 0 && value <= 100_000,
  ),
};

export function settingsFrom(options: AuditTrailOptions): Settings {
  checkOptions('AuditTrailModule', options, CHECKS);
  checkDataSourceOptions(options);
  if (options.capture === 'triggers' && options.mode === 'deferred') {
    throw new AuditTrailError(
      "AuditTrailModule: capture: 'triggers' makes entries after the commit already, and loses " +
        "none in a crash. Leave out mode: 'deferred'.",
    );
  }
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

/** A class is checked once it is built, as its method may be an instance's arrow function. */
function collaborator(method: string): Check {
  return mustBe(
    `a class, or an object with the method ${method}()`,
    (value) => (typeof value === 'function' && 'prototype' in value) || hasMethod(value, method),
  );
}

type DataSourceOptions = Pick<AuditTrailOptions, 'dataSource' | 'dataSources'>;

/** The data sources that are attached at boot. `undefined` stands for the one without a name. */
export function configuredDataSources({
  dataSource,
  dataSources,
}: DataSourceOptions): AuditTrailOptions['dataSource'][] {
  return dataSources ?? [dataSource];
}

export function checkDataSourceOptions(options: DataSourceOptions): void {
  if (options.dataSource === undefined || options.dataSources === undefined) return;
  throw new AuditTrailError('AuditTrailModule takes "dataSource" or "dataSources", not both.');
}
