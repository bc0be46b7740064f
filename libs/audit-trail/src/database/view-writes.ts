/** A write to a table or a view. */
export interface RelationWrite {
  path: string;
  verb: 'insert' | 'update' | 'delete';
  /** The columns that it sets. Missing if they are not known. */
  columns?: string[];
}

const NAME = /(?:"[^"]+"|`[^`]+`|\[[^\]]+\]|[\p{L}_][\p{L}\d_$]*)/u.source;
const WRITE = new RegExp(
  `\\b(?:(insert|replace)(?:\\s+or\\s+\\w+)?\\s+into|(update)(?:\\s+or\\s+\\w+)?|delete\\s+from)` +
    `\\s+(?:only\\s+)?(${NAME}(?:\\.${NAME})?)(?=([^;]*))`,
  'giu',
);
const ASSIGNED = new RegExp(`(?:\\bset|,)\\s*(${NAME})\\s*=`, 'giu');

/** The writes in the body of a view's trigger or rule. Unquoted names come in lower case. */
export function writesIn(body: string): RelationWrite[] {
  const code = body.replace(/('[^']*')|--.*|\/\*[^]*?\*\//g, '$1');
  return [...code.matchAll(WRITE)].map(([, insert, update, name = '', rest = '']) => ({
    verb: insert ? 'insert' : update ? 'update' : 'delete',
    path: name.split('.').map(unquoted).join('.'),
    columns:
      update && !/\)\s*=/.test(rest)
        ? [...rest.matchAll(ASSIGNED)].map(([, each = '']) => unquoted(each))
        : undefined,
  }));
}

function unquoted(name: string): string {
  return /^["`[]/.test(name) ? name.slice(1, -1) : name.toLowerCase();
}
