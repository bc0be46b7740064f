import { chunksOf } from '../sql/chunks.js';
import { canonicalJson, type Json } from '../entry/json.js';
import { entityTypesOf } from '../policy/entity-names.js';
import { DEFAULT_MASK } from '../policy/auditable.decorator.js';
import { valueIn } from '../recording/diff.js';
import { maskedValueOf } from '../policy/field-masking.js';
import type { Policy } from '../policy/policy.js';
import type { Field } from '../policy/field.js';
import type { Secrets } from '../policy/secrets.js';
import { digestIn, flatten, shorten } from '../entry/shorten.js';
import type { Filter } from '../store/entry-filter.js';
import type { StoredEntry } from '../store/entry-store.js';
import type { Column } from '../metadata/column.js';
import { rootOf } from '../metadata/inheritance.js';
import { asEntityId } from '../metadata/entity-id.js';
import { isSpatial } from '../metadata/geometry.js';
import { holds, holdsRoughly, keyFrom, partsOf } from '../metadata/recorded.js';
import { differIn, type Row, type Table } from '../metadata/table.js';
import type { RevertSource } from './revert-source.js';
import {
  fieldsWith,
  formerIdOf,
  mentions,
  recordedValueOf,
  WRITE_ACTIONS,
  type RecordedValue,
} from '../history/entry-values.js';
import type { LiveRows } from '../history/live-rows.js';
import { belongsTo } from '../history/past/row-history.js';
import { tenantIn } from '../policy/row-tenants.js';
import { RevertConflictError } from './errors.js';
import { foreignTextsOf } from './foreign-text.js';
import type { NetChange } from './net-changes.js';
import { Obstacles } from './obstacles.js';
import { conflictLocationIn, fieldLocationIn, planOf, type RowPlan } from './plan.js';
import type { RevertConflict, SkippedField } from './result.js';
import { factsOf, type TableFacts } from './table-facts.js';

const IDS_PER_READ = 500;
const NAMED_HOLDERS = 10;

/** Locks the rows of a revert, and compares them with the entries' new values to find conflicts. */
export class RevertPlanner {
  readonly plans: RowPlan[] = [];
  readonly conflicts: RevertConflict[] = [];
  /** The fields of the rows that are left out as a whole. */
  readonly skipped: SkippedField[] = [];

  private readonly rollupColumns: Set<Column>;
  private readonly facts = new Map<Table, TableFacts>();

  constructor(
    private readonly source: RevertSource,
    private readonly rows: LiveRows,
    private readonly secrets: Secrets,
  ) {
    this.rollupColumns = new Set(source.lifecycle.rollups.maintained.map(({ column }) => column));
  }

  async plan(changes: NetChange[]): Promise<void> {
    const live = new Map<NetChange, Row | undefined>();
    // Lock the tables in a fixed order, so that two reverts do not deadlock.
    for (const path of [...new Set(changes.map(({ policy }) => policy.table.path))].sort()) {
      const own = changes.filter(({ policy }) => policy.table.path === path);
      if (own[0]) await this.lock(own[0].policy, own, live);
    }

    for (const net of changes) {
      const row = live.get(net);
      if (net.isErased) {
        this.skipAll(net, 'erased');
      } else if (!net.isDeleted && !row) {
        this.conflicts.push(...keyConflictsOf(net, net.id, null));
        if (net.formerId !== undefined) this.skipAll(net, 'missing');
      } else {
        const facts = await this.factsOf(net.policy.table);
        const plan = planOf(net, row, this.rollupColumns, facts);
        plan.foreignTexts = await foreignTextsOf(
          plan,
          facts.wider,
          this.source,
          this.rows.connection,
        );
        this.plans.push(plan);
        if (row) await this.compare(plan, row, facts);
      }
    }
  }

  private async factsOf(table: Table): Promise<TableFacts> {
    const facts =
      this.facts.get(table) ?? (await factsOf(this.source.dialect, this.rows.connection, table));
    this.facts.set(table, facts);
    return facts;
  }

  private async lock(policy: Policy, changes: NetChange[], live: Map<NetChange, Row | undefined>) {
    const ids = new Set(changes.flatMap(({ id, formerId }) => [id, formerId ?? id]));
    const rows = await this.rows.byIds(policy.table, policy.key, [...ids].sort());
    // Whoever held the locks may have left changes in the journal.
    await this.source.pending.store(this.rows.connection.runner);
    const existing = changes.filter(({ isDeleted }) => !isDeleted);
    const reused = await this.withReusedIds(policy, existing);
    for (const net of existing) {
      const row = rows.get(net.id);
      live.set(net, reused.has(net) || hasChangedHands(net, row) ? undefined : row);
    }

    const ownIds = new Set(existing.filter((net) => live.get(net)).map(({ id }) => id));
    const obstacles = new Obstacles(this.source, this.rows);
    const taken: RevertConflict[] = [];
    for (const net of changes) {
      const { formerId, id, isDeleted, isErased } = net;
      const moves = formerId !== undefined && !isErased && (isDeleted || formerId !== id);
      const holder = moves && !ownIds.has(formerId) && rows.get(formerId);
      if (!holder) continue;
      // Naming a row takes a query.
      const takenBy = taken.length < NAMED_HOLDERS ? await obstacles.nameOf(holder, net) : {};
      taken.push(...keyConflictsOf(net, null, formerId).map((each) => ({ ...each, ...takenBy })));
    }
    if (taken.length > 0) {
      throw new RevertConflictError(
        taken,
        'The id is in use again, and force does not replace a row.',
      );
    }
  }

  /** The changes whose id now belongs to another row, perhaps of another tenant. */
  private async withReusedIds(policy: Policy, changes: NetChange[]): Promise<Set<NetChange>> {
    const { catalog, store } = this.source;
    const names = entityTypesOf(catalog.policiesOf(rootOf(policy.metadata)));
    const keyNames = fieldsWith(policy, policy.table.key).map(({ name }) => name);
    const reused = new Set<NetChange>();
    for (const some of chunksOf(changes, IDS_PER_READ)) {
      const filters: Filter[] = [
        { column: 'entity_type', values: names },
        { column: 'entity_id', values: some.map(({ id }) => id) },
        { column: 'action', values: WRITE_ACTIONS },
        { entityTable: await this.rows.entityTableOf(policy.table) },
        {
          anyOf: [
            [{ column: 'action', values: ['create', 'delete'] }],
            [{ changedFields: keyNames }],
          ],
        },
      ];
      const byId = new Map<string | null, StoredEntry[]>();
      for (const found of await store.find(
        filters,
        { order: 'newestFirst' },
        this.rows.connection,
      )) {
        const { action, entityId } = found.entry;
        const keepsId = formerIdOf(policy, found.entry) === entityId;
        if (keepsId && action !== 'create' && action !== 'delete') continue;
        if (!byId.get(entityId)?.push(found)) byId.set(entityId, [found]);
      }
      for (const net of some) {
        const [latest, previous] = byId.get(net.id) ?? [];
        if (!latest || latest.seq <= net.last.seq) continue;
        if (latest.entry.tenantId !== net.last.entry.tenantId || isNewRow(latest, previous))
          reused.add(net);
      }
    }
    return reused;
  }

  private async compare(
    { verb, policy, net, values, collections }: RowPlan,
    row: Row,
    { computed }: TableFacts,
  ): Promise<void> {
    const affected = policy.fields.filter((field) => {
      const columns = [...field.columns.values()];
      const isDerived =
        field.isBookkeeping ||
        columns.some((each) => computed.has(each) || this.rollupColumns.has(each));
      return verb === 'delete' ? !isDerived : columns.some((each) => values.has(each));
    });
    // A masked value cannot be compared, nor a column that is newer than the entries. Later entries
    // show whether those have changed.
    const isHidden = ({ name, mask }: Field) =>
      !!mask || net.fields.get(name)?.new.inexactReason === 'masked';
    const notComparable = affected.filter(
      (field) => isHidden(field) || !net.fields.has(field.name),
    );
    // Later entries also show whether a geometry has changed in a part that an older entry omits.
    const spatial = affected.filter(({ columns }) => [...columns.values()].some(isSpatial));
    const later = await this.laterEntries(net, [...notComparable, ...spatial]);
    const asRead = (notComparable.length > 0 && (await this.withoutLock(net))) || row;

    for (const field of affected) {
      const { name, mask } = field;
      const next = later.find((found) => mentions(found, name));
      const expected: RecordedValue =
        net.fields.get(name)?.new ??
        (next ? recordedValueOf(next, name, 'old') : { value: valueIn(field, asRead) });
      const hasChanged = next || differIn([...field.columns.values()], asRead, row);
      const hasHiddenChange =
        hasChanged && (isHidden(field) || expected.inexactReason === 'masked');
      if (!hasHiddenChange && (mask || this.matchesEntry(field, row, expected))) continue;
      const columns = [...field.columns.values()];
      if (!hasChanged && columns.some((each) => holdsRoughly(row, each, expected.value))) continue;
      // A setting that was renamed may still hold the secret that its entries mask.
      const wasNamedSecret = field.nameColumns.length > 0 && expected.value === DEFAULT_MASK;
      const shown = (value: Json) =>
        mask ??
        (wasNamedSecret && value !== null
          ? DEFAULT_MASK
          : this.recorded(field, value, [row, asRead]));
      this.conflicts.push({
        ...conflictLocationIn(net, name),
        expected: shown(expected.value),
        actual: shown(valueIn(field, row)),
      });
    }

    for (const [relation, members] of collections) {
      const currentIds = new Set(
        (await this.rows.membersOf(relation, row)).map(({ id }) => asEntityId(id)),
      );
      const expected = members.filter(({ isIn }) => isIn).map(({ id }) => id);
      const actual = members.map(({ id }) => id).filter((id) => currentIds.has(asEntityId(id)));
      if (members.every(({ id, isIn }) => currentIds.has(asEntityId(id)) === isIn)) continue;
      this.conflicts.push({ ...conflictLocationIn(net, relation.propertyPath), expected, actual });
    }
  }

  /** The row in the same snapshot as the entries. On MariaDB, a locking read sees newer data. */
  private async withoutLock({ policy, id }: NetChange): Promise<Row | undefined> {
    const key = keyFrom(policy.key, id);
    return key && (await this.rows.having(policy.table, [...key.keys()], [key], 'none'))[0];
  }

  private async laterEntries(
    { policy, id, last }: NetChange,
    fields: Field[],
  ): Promise<StoredEntry[]> {
    if (fields.length === 0) return [];
    const filters: Filter[] = [
      { column: 'entity_type', values: policy.storedNames },
      { column: 'entity_id', values: [id] },
      { column: 'action', values: ['update', 'soft_delete', 'restore'] },
      { entityTable: last.row.entity_table },
      { changedFields: fields.map(({ name }) => name) },
    ];
    const window = { order: 'oldestFirst', after: last.seq } as const;
    return this.source.store.find(filters, window, this.rows.connection);
  }

  /** A value that was masked or shortened is compared in that form. An erased one cannot be. */
  private matchesEntry(field: Field, row: Row, { value, inexactReason }: RecordedValue): boolean {
    if (!inexactReason)
      return [...partsOf(field.columns, value)].every(([column, part]) => holds(row, column, part));
    if (inexactReason === 'erased') return true;
    const actual = this.recorded(field, valueIn(field, row), [row]);
    const digest = digestIn(value);
    if (digest) return digestIn(actual) === digest || digestIn(shorten(actual, 0)) === digest;
    if (typeof value === 'string') return true;
    // The entry may be older than a rule that masks more.
    return canonicalJson(actual) === canonicalJson(this.recorded(field, value, [row]));
  }

  /** A value as an entry would hold it, before it is shortened. */
  private recorded(field: Field, value: Json, rows: Row[]): Json {
    return flatten(maskedValueOf(field, value, rows, this.secrets));
  }

  private skipAll(net: NetChange, reason: SkippedField['reason']): void {
    for (const name of [...net.fields.keys(), ...net.collections.keys()]) {
      this.skipped.push({ ...fieldLocationIn(net, name), reason });
    }
  }
}

/** Whether an entry creates another row. A revert or a re-insert in one transaction does not. */
function isNewRow({ entry }: StoredEntry, previous: StoredEntry | undefined): boolean {
  const isRecreated =
    previous?.entry.action === 'delete' && previous.entry.transactionId === entry.transactionId;
  return entry.action === 'create' && !isRecreated && !('revertedEntryId' in entry.context);
}

/** A missing row, or one that holds the wanted id, is reported as a conflict on the primary key. */
function keyConflictsOf(net: NetChange, expected: Json, actual: Json): RevertConflict[] {
  const { policy } = net;
  const names = fieldsWith(policy, policy.table.key).map(({ name }) => name);
  return (names.length > 0 ? names : [...policy.key.keys()]).map((name) => ({
    ...conflictLocationIn(net, name),
    expected,
    actual,
  }));
}

/** A row that has moved to another tenant is as good as gone for the one that had it. */
function hasChangedHands({ policy, last }: NetChange, row: Row | undefined): boolean {
  const owner = policy.tenantColumn ? tenantIn(policy.tenantColumn, row) : null;
  return owner !== null && last.entry.tenantId !== null && !belongsTo(owner, [last]);
}
