/** A statement that begins or ends a transaction or a savepoint, or sets autocommit. */
export type TransactionControl =
  | { verb: 'begin' | 'commit' | 'rollback' | 'unlockTables' }
  | { verb: 'lockTables'; text: string }
  | { verb: 'savepoint' | 'release' | 'rollbackTo'; name: string }
  | { verb: 'autocommit'; isOn: boolean };

const CONTROL =
  /^\s*(?:BEGIN|START|COMMIT|END|ROLLBACK|ABORT|SAVEPOINT|RELEASE|(?:UN)?LOCK\s+TABLES?|SET\s[^;]*\bautocommit)\b/i;
const AUTOCOMMIT =
  /^set\s(?:[^]*,)?\s*(?:(?:session|local)\s+|@@(?:session\.|local\.)?)?autocommit\s*:?=\s*'?(\w*)/;
/**
 * Tracing tools put a comment before each statement. `/*!` is excluded, as MariaDB runs its
 * content.
 */
const LEADING_COMMENTS = /^(?:\s*(?:\/\*(?!M?!)[^]*?\*\/|--.*\n))+/;
/** MariaDB's compound statement. Neither its BEGIN nor its END concerns the transaction. */
const COMPOUND = /^\s*BEGIN\s+NOT\s+ATOMIC\b/i;
/** A string, or the body of a PostgreSQL function or DO block. */
const QUOTED = /'[^']*'|(\$\w*\$)[^]*?\1/g;
/** `DO 0` is how the library asks MySQL and MariaDB whether a transaction is open. */
const READ = /^\s*(?:\/\*[^]*?\*\/\s*)?SELECT\b|^DO 0$/i;
const COMMON = /^(?:SELECT|INSERT|UPDATE|DELETE) /;
const NONE: readonly TransactionControl[] = [];
const PRECOMPUTED = new Map(
  ['START TRANSACTION', 'BEGIN TRANSACTION', 'BEGIN IMMEDIATE', 'COMMIT'].map((text) => [
    text,
    controlsOf(text),
  ]),
);

export function isRead(text: string): boolean {
  return READ.test(text);
}

/** What a text such as `SAVEPOINT a` or `BEGIN; SET LOCAL x = 1` does to the transaction. */
export function transactionControlsIn(commented: string): readonly TransactionControl[] {
  if (COMMON.test(commented)) return NONE;
  const known = PRECOMPUTED.get(commented);
  if (known) return known;
  // `pg` also takes an object in place of the text.
  const text = String(commented).replace(LEADING_COMMENTS, '');
  if (!CONTROL.test(text) || COMPOUND.test(text)) return NONE;
  return statementsIn(text).flatMap(controlsOf);
}

function statementsIn(text: string): string[] {
  return text.replace(QUOTED, (quoted) => quoted.replaceAll(';', '')).split(';');
}

function controlsOf(statement: string): TransactionControl[] {
  const text = statement.trim().toLowerCase().replace(/["`]/g, '');
  const name = text.split(/\s+/).at(-1) ?? '';
  const chained: TransactionControl[] = /and\s+chain/.test(text) ? [{ verb: 'begin' }] : [];

  if (/^(?:begin(?!\s+not\s+atomic)|start\s+transaction)\b/.test(text)) return [{ verb: 'begin' }];
  if (/^lock\s+tables?\b/.test(text)) return [{ verb: 'lockTables', text }];
  if (/^unlock\s+tables?\b/.test(text)) return [{ verb: 'unlockTables' }];
  if (/^savepoint\s/.test(text)) return [{ verb: 'savepoint', name }];
  if (/^release\s/.test(text)) return [{ verb: 'release', name }];
  if (/^rollback\b.*\sto\s/.test(text)) return [{ verb: 'rollbackTo', name }];
  if (/^(?:rollback|abort)\b/.test(text)) return [{ verb: 'rollback' }, ...chained];
  if (/^(?:commit\b|end(?:\s+(?:work|transaction))?$)/.test(text)) {
    return [{ verb: 'commit' }, ...chained];
  }
  // Connections start with autocommit on, so DEFAULT or a saved value switches it back on.
  const [, setting] = AUTOCOMMIT.exec(text) ?? [];
  if (setting === undefined) return [];
  return [{ verb: 'autocommit', isOn: !['0', 'off', 'false'].includes(setting) }];
}
