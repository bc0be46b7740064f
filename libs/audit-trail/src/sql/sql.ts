/** A bound value. Used twice in a statement, it keeps one placeholder, and so one type. */
export class Parameter {
  constructor(readonly value: unknown) {}
}

/**
 * A table in a statement. Its name is resolved when the statement is rendered, as applications
 * change `metadata.tablePath` at run time.
 */
export interface TableName {
  /** The entity's current `tablePath`. */
  currentPath(): string;
  quote(path: string): string;
}

export type SqlPart = string | Parameter | TableName;

/** How a database writes placeholders: `$1, $2` or `?, ?`. */
export type Placeholders = 'numbered' | 'positional';

/** A piece of SQL together with its bound values. */
export class Sql {
  constructor(readonly parts: readonly SqlPart[]) {}

  render(
    placeholders: Placeholders,
    pathOf = (table: TableName) => table.currentPath(),
  ): [text: string, values: unknown[]] {
    const numbers = new Map<Parameter, number>();
    const values: unknown[] = [];
    let text = '';
    for (const part of this.parts) {
      if (typeof part === 'string') {
        text += part;
      } else if (!(part instanceof Parameter)) {
        text += part.quote(pathOf(part));
      } else if (placeholders === 'positional') {
        values.push(part.value);
        text += '?';
      } else {
        let number = numbers.get(part);
        if (!number) numbers.set(part, (number = values.push(part.value)));
        text += `$${number}`;
      }
    }
    return [text, values];
  }
}

/** A statement that has been rendered before, with new values. It cannot be a part of another. */
export class RenderedSql extends Sql {
  constructor(
    private readonly text: string,
    private readonly values: readonly unknown[],
  ) {
    super([]);
  }

  override render(): [text: string, values: unknown[]] {
    return [this.text, [...this.values]];
  }
}

const singleLineTexts = new WeakMap<TemplateStringsArray, string[]>();

/** Builds SQL. An interpolated value is bound as a parameter, unless it is itself `Sql`. */
export function sql(texts: TemplateStringsArray, ...values: unknown[]): Sql {
  let pieces = singleLineTexts.get(texts);
  if (!pieces)
    singleLineTexts.set(texts, (pieces = texts.map((text) => text.replace(/\n\s*/g, ' '))));
  const parts: SqlPart[] = [];
  pieces.forEach((text, index) => {
    if (text) parts.push(text);
    if (index < values.length) append(parts, values[index]);
  });
  return new Sql(parts);
}

/** Text that is SQL already: keywords and quoted names, never a user's value. */
export function raw(text: string): Sql {
  return new Sql([text]);
}

export const NOTHING = raw('');

/** Joins pieces of SQL, or values to bind. */
export function join(items: readonly unknown[], separator = ', '): Sql {
  const parts: SqlPart[] = [];
  items.forEach((item, index) => {
    if (index > 0) parts.push(separator);
    append(parts, item);
  });
  return new Sql(parts);
}

/** An INSERT of rows that all have the same columns. */
export function insertOf(table: Sql, rows: readonly object[]): Sql {
  const columns = raw(Object.keys(rows[0] ?? {}).join(', '));
  const tuples = rows.map((row) => sql`(${join(Object.values(row))})`);
  return sql`INSERT INTO ${table} (${columns}) VALUES ${join(tuples)}`;
}

/** A clause such as `WHERE x`, or nothing when there is no body. */
export function clause(keyword: string, body: Sql | undefined): Sql {
  return body ? sql` ${raw(keyword)} ${body}` : NOTHING;
}

function append(parts: SqlPart[], item: unknown): void {
  if (item instanceof Sql) for (const part of item.parts) parts.push(part);
  else parts.push(new Parameter(item));
}
