import { createHash } from 'node:crypto';
import type { Table } from '../../../metadata/table.js';

/** Leaves room, within PostgreSQL's 63 bytes, for what a trigger's name adds to its function's. */
const MAX_FUNCTION_NAME = 60;

/**
 * Triggers fire in the order of their names. These come before lower-case ones, but after those of
 * foreign keys (`RI_…`), which may wait for a transaction whose changes must be journaled first.
 * A view's come first of all, to see its other tables before a cascade changes them.
 */
export const TRIGGER_PREFIXES = { table: '_', view: '!' };

/** The names of the journal and its functions, which lie beside the library's other tables. */
export class JournalNames {
  /** The journal's table, quoted and with its schema. */
  readonly journal: string;
  readonly sequences: Record<'ids' | 'lastval', string>;
  /** What every function's name starts with. */
  readonly functionPrefix: string;

  constructor(
    readonly schema: string,
    readonly prefix: string,
  ) {
    this.journal = `${identifier(schema)}.${identifier(`${prefix}journal`)}`;
    this.functionPrefix = `${prefix}journal_`;
    this.sequences = { ids: this.function('id_seq'), lastval: this.function('lastval_seq') };
  }

  /** A function's quoted name, with its schema. */
  readonly function = (name: string): string =>
    `${identifier(this.schema)}.${identifier(this.functionPrefix + name)}`;

  /** The name, for `function()`, of the function that a table's triggers call. */
  triggerFunctionOf({ path }: Table): string {
    const hash = createHash('sha256').update(path).digest('hex').slice(0, 8);
    const name = `of_${hash}_${path.replace(/\W/g, '_')}`;
    return name.slice(0, MAX_FUNCTION_NAME - this.functionPrefix.length);
  }
}

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A string constant, which means the same whatever `standard_conforming_strings` is. */
export function literal(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}

export function textArray(items: string[]): string {
  return `CAST(ARRAY[${items.map(literal).join(', ')}] AS text[])`;
}

/** An expression for a relation's name with its schema, whatever the `search_path`. */
export function qualifiedName(relation: string): string {
  return `(pg_identify_object(CAST('pg_class' AS regclass), ${relation}, 0)).identity`;
}
