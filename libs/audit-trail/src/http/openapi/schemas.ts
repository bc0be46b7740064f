import { ACTIONS, LEVELS, SOURCES } from '../../entry/audit-entry.js';

const string = { type: 'string' };
const integer = { type: 'integer' };
const boolean = { type: 'boolean' };
const instant = { type: 'string', format: 'date-time' };
const uuid = { type: 'string', format: 'uuid' };
const anyJson = { nullable: true };

const nullable = (schema: object) => ({ ...schema, nullable: true });
const listOf = (items: object) => ({ type: 'array', items });
const mapOf = (values: object) => ({ type: 'object', additionalProperties: values });

function shape(always: Record<string, object>, sometimes: Record<string, object> = {}) {
  return { type: 'object', required: Object.keys(always), properties: { ...always, ...sometimes } };
}

const actor = nullable(shape({ id: string }, { type: string, name: string }));
const place = { entityType: string, entityId: string, field: string };
const namedRow = { entityType: string, entityId: string, entityLabel: nullable(string) };

const change = {
  action: { ...string, enum: ACTIONS },
  entityType: nullable(string),
  entityId: nullable(string),
  changes: mapOf({
    oneOf: [
      shape({ old: anyJson, new: anyJson }),
      shape({ added: listOf(anyJson), removed: listOf(anyJson) }),
    ],
  }),
};

export const ENTRY = shape(
  {
    id: uuid,
    occurredAt: instant,
    transactionId: uuid,
    ...change,
    actor,
    impersonator: actor,
    tenantId: nullable(string),
    requestId: nullable(string),
    ipAddress: nullable(string),
    userAgent: nullable(string),
    level: { ...string, enum: LEVELS },
    group: nullable(string),
    title: string,
    description: string,
    context: mapOf(anyJson),
    source: { ...string, enum: SOURCES },
    entityLabel: nullable(string),
  },
  {
    entityTable: string,
    labels: {
      ...mapOf(mapOf(string)),
      description: 'For each changed relation, the labels that its rows had at that time, by id',
    },
  },
);

export const PAGE = shape({ entries: listOf(ENTRY), nextCursor: nullable(string) });

export const ACTIVITY = shape({
  intervals: listOf(shape({ start: instant, count: integer, byAction: mapOf(integer) })),
});

export const STATE = shape({ values: mapOf(anyJson), unknown: listOf(string) });

export const BLAME = mapOf(ENTRY);

export const REVERT_RESULT = shape(
  {
    applied: boolean,
    changes: listOf(shape(change, { entityLabel: nullable(string) })),
    skipped: listOf(shape({ ...place, reason: string })),
  },
  { related: listOf(shape({ entryId: uuid, ...namedRow }, { fields: listOf(string) })) },
);

export const DELETION_PAGE = shape({
  deletions: listOf(
    shape({
      entry: ENTRY,
      isBack: boolean,
      related: listOf(shape({ entityType: string, deleted: integer, unlinked: integer })),
    }),
  ),
  nextCursor: nullable(string),
});

export const INTEGRITY = shape(
  {
    scope: { ...string, enum: ['log', 'tenant'] },
    ok: boolean,
    problems: listOf(shape({ kind: string, detail: string }, { entryId: string })),
  },
  { checked: integer, unsealed: integer, unsigned: integer, head: nullable(string) },
);

export const CAPABILITIES = shape(
  { entityTypes: listOf(string), revert: boolean, integrity: boolean },
  { dataSources: listOf(string) },
);

export const FILE = { type: 'string', format: 'binary' };

export const ERROR_BODY = shape(
  { statusCode: integer, error: string, message: string },
  {
    parameter: string,
    reason: string,
    fields: listOf(string),
    conflicts: listOf(
      shape(
        { ...place, expected: anyJson, actual: anyJson },
        { entityLabel: string, takenBy: shape(namedRow) },
      ),
    ),
  },
);
