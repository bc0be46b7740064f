import { randomBytes } from 'node:crypto';

export interface PreparedStatement {
  readonly text: string;
  readonly name: string;
  /** The application's table that it writes to. */
  readonly table?: string;
  /** The server has it. */
  isParsed: boolean;
  /** How long its round trips have taken. */
  milliseconds: number;
}

/** What a data source has learned about preparing, on any of its connections. */
export interface Preparing {
  isOn: boolean;
  readonly exceptTables: Set<string>;
}

/** Each takes about 100 kB of the server's memory. */
const MAX_STATEMENTS = 50;
const MAX_TEXT_LENGTH = 20_000;
/**
 * A statement is prepared anew after running for this long in all. So a plan that was made for an
 * empty table is not kept while the table grows.
 */
const LIFETIME_MS = 1000;
/** More than migrations cause on one connection: something keeps taking the statements away, or changing their tables. */
const MAX_MISSES = 3;

/** No two processes use one name, should a pooler bring them to one server connection. */
const PREFIX = `audit_trail_${randomBytes(6).toString('hex')}_`;
let count = 0;

/** The statements that one connection keeps on the server. The least recently used makes room. */
export class PreparedStatements {
  private readonly byText = new Map<string, PreparedStatement>();
  private readonly dropped: PreparedStatement[] = [];
  private misses = 0;

  constructor(private readonly preparing: Preparing) {}

  /** Undefined if the text is to be sent without a name. */
  for(text: string, table: string | undefined): PreparedStatement | undefined {
    const { isOn, exceptTables } = this.preparing;
    if (!isOn || text.length > MAX_TEXT_LENGTH || (table && exceptTables.has(table)))
      return undefined;
    const { byText } = this;
    let statement = byText.get(text);
    if (statement && statement.milliseconds < LIFETIME_MS) {
      byText.delete(text);
    } else {
      const [oldest] = byText.size >= MAX_STATEMENTS ? byText.values() : [];
      this.drop(statement ?? oldest);
      statement = { text, table, name: PREFIX + ++count, isParsed: false, milliseconds: 0 };
    }
    byText.set(text, statement);
    return statement;
  }

  drop(statement: PreparedStatement | undefined): void {
    if (!statement || this.byText.get(statement.text) !== statement) return;
    this.byText.delete(statement.text);
    this.dropped.push(statement);
  }

  /** The statement has failed its check, and then worked without a name. */
  noteMiss({ table, isParsed }: PreparedStatement): void {
    // The check itself is at fault, as for a table that has the name of a built-in type.
    if (table && !isParsed) return void this.preparing.exceptTables.add(table);
    if (++this.misses >= MAX_MISSES) this.preparing.isOn = false;
    for (const statement of this.byText.values()) this.drop(statement);
  }

  /** The statements that the server is yet to be told to close. */
  takeDropped(): PreparedStatement[] {
    return this.dropped.splice(0);
  }
}
