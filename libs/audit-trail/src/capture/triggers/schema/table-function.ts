import { cellExpression } from '../../../database/postgres/values.js';
import type { Column } from '../../../metadata/column.js';
import { junctionOf } from '../../../metadata/relations.js';
import { splitPath } from '../../../metadata/table-location.js';
import type { Reference, Table } from '../../../metadata/table.js';
import { chunksOf } from '../../../sql/chunks.js';
import type { SqlMasks } from '../masking/sql-masks.js';
import { HAS_FORWARD_LINKS, versionOf, type JournalFunction } from './journal-functions.js';
import type { Layout, Layouts } from './layouts.js';
import { identifier, literal, type JournalNames } from './names.js';

/** Describes a table to the shared SQL functions. Positions count from 1, as SQL arrays do. */
interface Spec {
  layout: string;
  keyLength: number;
  /** An expression for each cell of the row `r`. */
  cells: string[];
  masks: Mask[];
  lookups: Lookup[];
  /** The discriminator, and its values for the table's entities that are not audited. */
  unaudited?: { at: number; values: string[] };
}

/** Without `search` and `names`, the cell is always withheld. */
interface Mask {
  at: number;
  search?: string;
  /** The cells that may name a secret in this one. */
  names?: { at: number; test: string }[];
}

/** Rows of another table that the entries of a change need, and that may be gone by the drain. */
interface Lookup {
  /**
   * `referenced`: the row that a junction row points at. `links`: the junction rows that a new row
   * has already, sought only if `always`, or after one has pointed at a missing row.
   */
  kind: 'referenced' | 'links';
  always: boolean;
  schema: string;
  table: string;
  /** Both tables have one schema, so a tenant's schema may have both. */
  isBeside: boolean;
  /** `prefix` turns a cell into a constant of the column's type. */
  match: { at: number; column: string; prefix: string }[];
  spec: Spec;
}

/** Types whose text depends on settings, which other clients need not share. */
const SETTING_DEPENDENT = /range$|^(interval|money|timetz|time with time zone)$/;
const OUTPUT_SETTINGS = ['TimeZone', 'DateStyle', 'IntervalStyle', 'lc_monetary'];

const TUPLES = `CASE WHEN TG_OP <> 'INSERT' THEN ${versionOf('OLD')} END,
    CASE WHEN TG_OP <> 'DELETE' THEN ${versionOf('NEW')} END`;
/** A function takes 100 arguments, and each text gives two. */
const MAX_JOINED_TEXTS = 40;

/** Writes the function that one table's triggers call. */
export class TableFunctions {
  constructor(
    private readonly layouts: Layouts,
    private readonly names: JournalNames,
    private readonly masks: SqlMasks,
  ) {}

  /** The cells are spelled out so that their plan is kept. All else is in the shared functions. */
  functionOf(layout: Layout): JournalFunction {
    const { function: named } = this.names;
    const spec = {
      ...this.specOf(layout),
      lookups: this.lookupsOf(layout),
      unaudited: unauditedIn(layout),
    };
    const cellsOf = (row: string) => `ARRAY[${cellsIn(layout, row).join(', ')}]`;
    const hasDependent = layout.columns.some(({ metadata }) =>
      SETTING_DEPENDENT.test(String(metadata.type)),
    );
    return {
      name: this.names.triggerFunctionOf(layout.table),
      parameters: '',
      returns: 'trigger',
      runsAs: 'owner',
      settings: [
        'extra_float_digits = 1',
        ...(hasDependent ? OUTPUT_SETTINGS.map((name) => `${name} FROM CURRENT`) : []),
      ],
      body: `
DECLARE
  spec CONSTANT jsonb := CAST(${literal(JSON.stringify(spec))} AS jsonb);
  context CONSTANT text := ${named('context')}();
  -- The triggers of a partition, a child table or a view's table name the audited relation.
  in_schema CONSTANT text := coalesce(TG_ARGV[0], TG_TABLE_SCHEMA);
  in_table CONSTANT text := coalesce(TG_ARGV[1], TG_TABLE_NAME);
  old_cells text[]; new_cells text[]; list text; missing int[];
BEGIN
  IF context = 'off' THEN RETURN NULL; END IF;
  IF TG_OP = 'TRUNCATE' THEN
    PERFORM ${named('truncate')}(spec, context, in_schema, in_table, TG_RELID, TG_NAME, TG_NARGS = 3);
    RETURN NULL;
  ELSIF TG_NARGS = 3 THEN
    PERFORM ${named('view_change')}(spec, context, in_schema, in_table, TG_RELID, TG_OP, OLD, NEW);
    RETURN NULL;
  END IF;
  BEGIN
    IF TG_OP <> 'INSERT' THEN old_cells := ${cellsOf('OLD')}; END IF;
    IF TG_OP <> 'DELETE' THEN new_cells := ${cellsOf('NEW')}; END IF;
  EXCEPTION WHEN OTHERS THEN
    -- A migration has dropped, renamed or retyped a column.
    SELECT * INTO list, missing FROM ${named('select_list')}(spec, TG_RELID);
    list := format('SELECT %s FROM (SELECT ($1).*) r', list);
    IF TG_OP <> 'INSERT' THEN EXECUTE list INTO old_cells USING OLD; END IF;
    IF TG_OP <> 'DELETE' THEN EXECUTE list INTO new_cells USING NEW; END IF;
  END;
  -- An update that changes no cell matters only as a link between two changes of this transaction.
  IF old_cells = new_cells AND age(OLD.xmin) > 0 THEN RETURN NULL; END IF;
${this.shortcutOf(spec)}  PERFORM ${named('append')}(spec, context, in_schema, in_table, lower(TG_OP), old_cells, new_cells, missing,
    ${TUPLES});
  RETURN NULL;
END`,
    };
  }

  /** Most rows have nothing to mask and need no other row. For them, this does what `append` would. */
  private shortcutOf({ layout, masks, lookups, unaudited }: Spec): string {
    if (unaudited || lookups.some(({ always }) => always)) return '';
    const isText = ({ search, names }: Mask) => search === 'text' && names?.length === 0;
    const textsAt = ({ at }: Mask) => [
      `old_cells[${at}]`,
      `NULLIF(new_cells[${at}], old_cells[${at}])`,
    ];
    const conditions = [
      'missing IS NULL',
      'old_cells IS DISTINCT FROM new_cells',
      ...(lookups.length > 0 ? [`NOT (TG_OP = 'INSERT' AND ${HAS_FORWARD_LINKS})`] : []),
      ...masks
        .filter((mask) => !isText(mask))
        .map(({ at }) => `coalesce(old_cells[${at}], new_cells[${at}]) IS NULL`),
      ...[...chunksOf(masks.filter(isText), MAX_JOINED_TEXTS)].map((some) =>
        this.masks.arePlainTexts(some.flatMap(textsAt)),
      ),
    ];
    return `  IF ${conditions.join('\n    AND ')} THEN
    INSERT INTO ${this.names.journal}
      (id, kind, context, layout, table_schema, table_name, old_row, new_row, old_tuple, new_tuple)
    VALUES (${this.names.function('next_id')}(), lower(TG_OP), context, ${literal(layout)}, in_schema, in_table,
      to_json(old_cells), to_json(new_cells), ${TUPLES});
    RETURN NULL;
  END IF;
`;
  }

  private specOf(layout: Layout): Spec {
    return {
      layout: layout.text,
      keyLength: layout.table.key.length,
      cells: cellsIn(layout, 'r'),
      masks: layout.columns.flatMap((column) => this.maskOf(layout, column) ?? []),
      lookups: [],
    };
  }

  private maskOf(layout: Layout, column: Column): Mask | undefined {
    const at = positionIn(layout, column);
    if (layout.withheld.has(column)) return { at };
    const field = layout.searched.get(column);
    if (!field) return undefined;

    const search = this.masks.searchOf(field, column);
    const names = (column.kind === 'boolean' ? [] : field.nameColumns)
      .map((name) => ({ at: positionIn(layout, name), test: this.masks.nameTestOf(field, name) }))
      .sort((one, other) => one.at - other.at);
    if (search === undefined && names.length === 0) return undefined;
    return { at, search, names };
  }

  private lookupsOf(layout: Layout): Lookup[] {
    const referenced = layout.collections
      .flatMap((each): Reference[] => (each.toMember ? [each, each.toMember] : [each]))
      .map(({ columns, target, targetColumns }) =>
        this.lookupOf('referenced', true, layout, columns, target, targetColumns),
      );
    const links = layout.table.ownCollections
      .filter((each) => this.layouts.get(each.table)?.collections.includes(each))
      .map(({ relation, table, columns, targetColumns }) => {
        const always = !junctionOf(relation)?.hasForeignKeys;
        return this.lookupOf('links', always, layout, targetColumns, table, columns);
      });
    const texts = new Set([...referenced, ...links].map((each) => JSON.stringify(each)));
    return [...texts].sort().map((text) => JSON.parse(text) as Lookup);
  }

  private lookupOf(
    kind: Lookup['kind'],
    always: boolean,
    from: Layout,
    fromColumns: Column[],
    table: Table,
    columns: Column[],
  ): Lookup {
    const { schema, name } = splitPath(table.path);
    return {
      kind,
      always,
      schema: schema ?? this.names.schema,
      table: name,
      isBeside: schema === splitPath(from.table.path).schema,
      match: columns.map((column, at) => ({
        at: positionIn(from, fromColumns[at] as Column),
        column: column.name,
        prefix: column.kind === 'binary' ? '\\x' : '',
      })),
      spec: this.specOf(this.layouts.get(table) as Layout),
    };
  }
}

function unauditedIn({ table, columns, unaudited }: Layout): Spec['unaudited'] {
  const name = table.entities.find((entity) => entity.discriminatorColumn)?.discriminatorColumn
    ?.databaseName;
  const at = columns.findIndex((column) => column.name === name) + 1;
  return at > 0 && unaudited.length > 0 ? { at, values: unaudited } : undefined;
}

function positionIn({ columns }: Layout, column: Column): number {
  return columns.indexOf(column) + 1;
}

function cellsIn({ columns }: Layout, row: string): string[] {
  return columns.map((column) => {
    const cell = cellExpression(column, `${row}.${identifier(column.name)}`, false);
    // Entries do not tell JSON's null from SQL's, so it is no value to mask.
    return column.kind === 'json' ? `NULLIF(${cell}, 'null')` : cell;
  });
}
