import type { Json } from '../../entry/json.js';
import { fieldsWith, mentions, recordedValueOf } from '../../history/entry-values.js';
import type { LiveRows } from '../../history/live-rows.js';
import type { Column } from '../../metadata/column.js';
import { asEntityId } from '../../metadata/entity-id.js';
import { partsOf } from '../../metadata/recorded.js';
import { splitPath } from '../../metadata/table-location.js';
import type { RelationMetadata, Table } from '../../metadata/table.js';
import type { Catalog } from '../../policy/catalog.js';
import type { StoredEntry } from '../../store/entry-store.js';
import { FormerRows } from './former-rows.js';
import { deleteActionOf, type Loss } from './loss.js';
import type { DeleteAction, Tie, Ties } from './ties.js';

/** A deleted row, and the values by which others pointed at it. */
interface Target {
  deletion: Loss;
  values: string;
}

/**
 * Which of a transaction's changes went with which of its deletions. The log does not say, so this
 * follows the relations through the entries' old values, and never to another tenant's row.
 */
export class DeletionGraph {
  /** By the `seq` of their entries, oldest first. */
  readonly deletions = new Map<bigint, Loss>();

  /** The deletions that followed from each, with their weights. */
  private readonly followers = new Map<Loss, Map<Loss, number>>();
  /** The references and links that each deletion cut. */
  private readonly cuts = new Map<Loss, Loss[]>();
  private readonly targets = new Map<Tie, Map<string, Target[]>>();
  private readonly byTable = new Map<Table, Loss[]>();

  private constructor(
    private readonly catalog: Catalog,
    private readonly former: FormerRows,
  ) {}

  /** @param entries Of any number of transactions, oldest first. */
  static async of(
    entries: StoredEntry[],
    { catalog, ties, rows }: { catalog: Catalog; ties: Ties; rows: LiveRows },
  ): Promise<DeletionGraph> {
    const graph = new DeletionGraph(catalog, new FormerRows(rows));
    const types = new Set(entries.map(({ entry }) => entry.entityType));
    const policies = new Map([...types].map((type) => [type, catalog.policyNamed(type)]));
    const changed = entries.flatMap((found) => {
      const policy = policies.get(found.entry.entityType);
      return policy && found.entry.action !== 'create' ? [{ found, policy }] : [];
    });
    for (const each of changed.filter(({ found }) => deleteActionOf(found))) {
      graph.deletions.set(each.found.seq, each);
      append(graph.byTable, each.policy.table, each);
    }
    await graph.former.load(changed.filter(({ found }) => found.entry.action === 'soft_delete'));
    for (const holder of changed) {
      for (const tie of ties.of(holder.policy).filter(({ target }) => graph.byTable.has(target))) {
        if (tie.manyToMany) await graph.addLinks(holder, tie, tie.manyToMany);
        else graph.addReference(holder, tie);
      }
    }
    return graph;
  }

  /** All that went with these deletions, at any depth. It stops at each loss that `passes` rejects. */
  lossesOf(deletions: Loss[], passes: (loss: Loss) => boolean = () => true): Loss[] {
    const reached = new Set(deletions);
    const tenants = new Set(deletions.map(tenantOf));
    // A row without a tenant of its own must not be a bridge to another tenant's.
    const isOwn = (loss: Loss) => !loss.policy.tenantColumn || tenants.has(tenantOf(loss));
    for (const loss of reached) {
      const next = [...(this.followers.get(loss)?.keys() ?? []), ...(this.cuts.get(loss) ?? [])];
      for (const each of next) if (isOwn(each) && passes(each)) reached.add(each);
    }
    return [...reached].slice(deletions.length);
  }

  /** The deletions that went with no other. Of a circle, that is the first. */
  roots(): Set<Loss> {
    const following = new Set<Loss>();
    for (const [cause, followers] of this.followers) {
      for (const [follower, weight] of followers) {
        if (weight >= (this.followers.get(follower)?.get(cause) ?? 0)) following.add(follower);
      }
    }
    const all = [...this.deletions.values()];
    const roots = new Set(all.filter((each) => !following.has(each)));
    const covered = new Set([...roots, ...this.lossesOf([...roots])]);
    for (const deletion of all) {
      if (covered.has(deletion)) continue;
      // An earlier choice may turn out to have gone with this one.
      for (const each of this.lossesOf([deletion])) {
        covered.add(each);
        if (following.has(each)) roots.delete(each);
      }
      covered.add(deletion);
      roots.add(deletion);
    }
    return roots;
  }

  private addReference(holder: Loss, tie: Tie): void {
    const { found, policy } = holder;
    const { type, columns } = tie;
    if (type && !type.names.includes(asEntityId(this.former.valueIn(holder, type.column)))) return;
    const values = columns.map((column) => this.former.valueIn(holder, column));
    const action = deleteActionOf(found);
    const target = action && this.targetOf(holder, tie, values, action);
    if (target) {
      this.addFollower(target, holder, tie.holderFollows(action));
      this.addFollower(holder, target, tie.targetFollows(action));
    }

    if (action === 'delete' || !columns.some((column) => wasReset(holder, column))) return;
    const deleted = this.targetOf(holder, tie, values, 'delete');
    const fields = fieldsWith(policy, type ? [type.column, ...columns] : columns)
      .map(({ name }) => name)
      .filter((name) => Object.hasOwn(found.entry.changes, name));
    if (deleted) this.addCut(deleted, { ...holder, fields });
  }

  private async addLinks(holder: Loss, tie: Tie, relation: RelationMetadata): Promise<void> {
    const key = this.catalog.schema.keyOf(relation.inverseEntityMetadata);
    const find = (member: Json, action: DeleteAction) => {
      const parts = partsOf(key, member);
      const values = tie.targetColumns.map((column) => parts.get(column) ?? null);
      return this.targetOf(holder, tie, values, action);
    };
    const action = deleteActionOf(holder.found);
    const weight = action && tie.targetFollows(action);

    for (const member of this.former.removedFrom(holder, relation)) {
      const deleted = find(member, 'delete');
      if (!deleted) continue;
      if (action === 'delete') this.addFollower(holder, deleted, weight);
      const inverse = relation.inverseRelation?.propertyPath ?? '';
      const isMirrored = mentions(deleted.found, inverse) && !deleted.found.inexact[inverse];
      this.addCut(deleted, { ...holder, fields: [relation.propertyPath], member, isMirrored });
    }
    if (action !== 'soft_delete' || !weight) return;
    for (const member of await this.former.membersOf(holder, relation)) {
      const deleted = find(member, action);
      if (deleted) this.addFollower(holder, deleted, weight);
    }
  }

  private addCut(cause: Loss, cut: Loss): void {
    if (mayGoWith(cause, cut)) append(this.cuts, cause, cut);
  }

  private addFollower(cause: Loss, follower: Loss, weight: number | undefined): void {
    if (!weight || !mayGoWith(cause, follower)) return;
    const known = this.followers.get(cause) ?? new Map<Loss, number>();
    this.followers.set(cause, known.set(follower, Math.max(weight, known.get(follower) ?? 0)));
  }

  /** The deletion, in the holder's transaction, of the row that these values point at. */
  private targetOf(holder: Loss, tie: Tie, values: Json[], action: DeleteAction): Loss | undefined {
    if (values.includes(null)) return undefined;
    const text = textOf(values);
    const candidates = (this.targetsOf(tie).get(addressOf(holder, text)) ?? []).filter(
      ({ deletion }) =>
        deletion !== holder &&
        (mayGoWith(deletion, holder) || mayGoWith(holder, deletion)) &&
        deletion.found.entry.action === action &&
        [undefined, schemaOf(holder)].includes(schemaOf(deletion)),
    );
    // A collation may let a foreign key spell its target in another case, so that only ranks it.
    const misfit = (each: Target) =>
      Number(each.values !== text) + Number(schemaOf(each.deletion) !== schemaOf(holder));
    const distance = ({ deletion }: Target) =>
      Math.abs(Number(deletion.found.seq - holder.found.seq));
    return candidates
      .sort((one, other) => misfit(one) - misfit(other) || distance(one) - distance(other))
      .at(0)?.deletion;
  }

  private targetsOf(tie: Tie): Map<string, Target[]> {
    const known = this.targets.get(tie);
    if (known) return known;
    const targets = new Map<string, Target[]>();
    for (const deletion of this.byTable.get(tie.target) ?? []) {
      const values = textOf(tie.targetColumns.map((each) => this.former.valueIn(deletion, each)));
      append(targets, addressOf(deletion, values), { deletion, values });
    }
    this.targets.set(tie, targets);
    return targets;
  }
}

/** Whether an entry set a column to null or to its default, as `onDelete` does. */
function wasReset({ found, policy }: Loss, column: Column): boolean {
  const [field] = fieldsWith(policy, [column]);
  if (!field || !Object.hasOwn(found.entry.changes, field.name)) return false;
  const { value, inexactReason } = recordedValueOf(found, field.name, 'new');
  const now = partsOf(field.columns, value).get(column) ?? null;
  const byDefault = column.metadata.default;
  const isPlain = typeof byDefault === 'string' || typeof byDefault === 'number';
  return !inexactReason && (now === null || (isPlain && asEntityId(now) === String(byDefault)));
}

/**
 * Without `tenantBy`, an entry has only its writer's tenant. So when staff or a job delete a
 * tenant's row, such children are in another tenant's history, and still went with that row.
 */
function mayGoWith(cause: Loss, loss: Loss): boolean {
  if (tenantOf(cause) === tenantOf(loss)) return true;
  return !!cause.policy.tenantColumn && !loss.policy.tenantColumn;
}

function tenantOf({ found }: Loss): string | null {
  return found.entry.tenantId;
}

function textOf(values: Json[]): string {
  return JSON.stringify(values.map(asEntityId));
}

function addressOf({ found: { entry } }: Loss, values: string): string {
  return JSON.stringify([entry.transactionId, values.toLowerCase()]);
}

function schemaOf({ found: { entry } }: Loss): string | undefined {
  return entry.entityTable && splitPath(entry.entityTable).schema;
}

function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}
