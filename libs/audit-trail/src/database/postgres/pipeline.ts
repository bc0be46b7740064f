import { transactionControlsIn } from '../../sql/transaction-control.js';
import type { Sending } from '../sql-connection.js';
import { type BatchClass, CHECK_SAVEPOINT, type Position, type Step } from './batch.js';
import type { Callback, PgClient, PgConnection, ValueMapper } from './pg.js';
import type { PreparedStatements } from './prepared-statements.js';

interface Statement {
  text: string;
  values: unknown[];
  sending?: Sending;
}

/** A statement that the library has given to TypeORM. */
interface Request {
  text: string;
  sending: Sending;
}

/** What the pipelines of one data source have in common. */
export interface PipelineParts {
  Batch: BatchClass;
  mapValue: ValueMapper;
  /** TypeORM passes the driver only text and values, so the values array identifies a statement. */
  requests: WeakMap<object, Request>;
}

/** These keep the memory of a long transaction bounded. */
const MAX_WAITING = 8;
const MAX_WAITING_LENGTH = 2 ** 18;

/** The extended protocol takes one statement, and would read `$1` as a parameter. */
const NEEDS_SIMPLE_PROTOCOL = /[;$]|^\s*$|--|\/\*/;
/** The classes of errors that an outdated statement can have. A timeout or a deadlock is not tried again. */
const MAY_BE_OUTDATED = /^(0A|22|26|3F|42|XX)/;
const UNDO_CHECK = ['ROLLBACK TO', 'RELEASE'].map((verb) => ({
  text: `${verb} ${CHECK_SAVEPOINT}`,
  values: [],
}));

/**
 * Saves one client's round trips: a BEGIN or an entry's INSERT waits, and is sent ahead of the next
 * statement. It replaces the client's `query()`, so that nothing can overtake a waiting statement,
 * even if it bypasses TypeORM. TypeORM logs and announces each statement as usual.
 */
export class Pipeline {
  private readonly waiting: Statement[] = [];
  /** The server's word on the transaction: `I` for none, `T` for an open one, `E` for an aborted one. */
  private status?: string;
  private readonly original: PgClient['query'];

  constructor(
    private readonly client: PgClient,
    private readonly prepared: PreparedStatements,
    private readonly parts: PipelineParts,
  ) {
    const own = Object.hasOwn(client, 'query') ? client.query.bind(client) : undefined;
    // Tracing tools may patch the prototype at any time.
    const inherited = Object.getPrototypeOf(client) as PgClient;
    this.original = own ?? ((...given) => inherited.query.apply(client, given));
  }

  install(connection: PgConnection): void {
    this.client.query = (...given) => this.query(given);
    connection.on('readyForQuery', ({ status }) => (this.status = status));
  }

  private query(given: unknown[]): unknown {
    const [text, values] = given;
    const request = this.parts.requests.get(values as object);
    if (!request && this.waiting.length === 0) return this.original(...given);
    const last = this.statementOf(given, request);
    if (last && this.mayWait(last)) {
      this.waiting.push(last);
      return Promise.resolve({ rowCount: null, rows: [] });
    }
    const ahead = this.takeWaitingBefore((text as { text?: unknown } | null)?.text ?? text);
    if (last && (ahead.length > 0 || last.sending?.isFrequent)) return this.send([...ahead, last]);
    return ahead.length > 0 ? this.sendApart(ahead, given) : this.original(...given);
  }

  /** Undefined for a call that cannot be a step of a batch. */
  private statementOf(given: unknown[], request: Request | undefined): Statement | undefined {
    const [text, values = [], ...rest] = given;
    if (typeof text !== 'string' || !Array.isArray(values) || rest.length > 0) return undefined;
    if (!request && values.length === 0 && NEEDS_SIMPLE_PROTOCOL.test(text)) return undefined;
    try {
      const mapped = values.map((value) => this.parts.mapValue(value));
      // A comment that was added on the way may differ each time.
      return {
        text,
        values: mapped,
        sending: request?.text === text ? request.sending : undefined,
      };
    } catch {
      // `pg` reports it.
      return undefined;
    }
  }

  /** Outside a transaction nothing would follow, and a BEGIN is followed by its transaction's end at least. */
  private mayWait(statement: Statement): boolean {
    if (!statement.sending?.mayWait || this.waiting.length >= MAX_WAITING) return false;
    if (isBegin(statement)) return this.waiting.length === 0;
    let length = 0;
    for (const value of statement.values) length += (value as string | null)?.length ?? 0;
    return this.isInTransaction && length <= MAX_WAITING_LENGTH;
  }

  private get isInTransaction(): boolean {
    return this.status === 'T' || this.waiting.length > 0;
  }

  /** A SAVEPOINT takes the waiting statements along too, so any rollback undoes those that are left. */
  private takeWaitingBefore(text: unknown): Statement[] {
    const waiting = this.waiting.splice(0);
    const verb = verbOf(text);
    return verb === 'rollback' || verb === 'rollbackTo' ? waiting.filter(isBegin) : waiting;
  }

  /** For a script, a stream or a query with a callback. If a statement ahead fails, its error is theirs. */
  private sendApart(ahead: Statement[], given: unknown[]): unknown {
    let failure: Error | undefined;
    const sent = this.send(ahead, { mayRetry: false }).catch(
      (error: Error) => void (failure = error),
    );
    const result = this.original(
      ...given.map((each) => {
        if (typeof each !== 'function') return each;
        const callback: Callback = (error, answer) =>
          void sent.then(() => (each as Callback)(failure ?? error, answer));
        return callback;
      }),
    );
    if (!isThenable(result)) return result;
    return result.finally(() => sent.then(() => failure && Promise.reject(failure)));
  }

  private async send(statements: Statement[], { mayRetry = true } = {}): Promise<unknown> {
    // Only a statement in a transaction can be checked, and only a checked one is safe to reuse.
    const mayPrepare = mayRetry && (this.status === 'T' || isBegin(statements[0] as Statement));
    const steps = statements.map(({ text, values, sending }): Step => {
      const isPrepared = mayPrepare && sending?.isFrequent;
      return {
        text,
        values,
        prepared: isPrepared ? this.prepared.for(text, sending.table) : undefined,
      };
    });
    const start = performance.now();
    const { error, result, position } = await this.run(steps);
    const milliseconds = performance.now() - start;
    steps.forEach(({ prepared }, at) => {
      if (!prepared) return;
      prepared.milliseconds += milliseconds;
      if (!error || at < position.step) prepared.isParsed = true;
      // Whether the server has it is not known.
      else if (!prepared.isParsed) this.prepared.drop(prepared);
    });
    if (!error) return result;

    const { code = '' } = error as { code?: string };
    const rest = statements.slice(position.step);
    const { prepared } = steps[position.step] as Step;
    if (prepared && position.isInCheck && MAY_BE_OUTDATED.test(code)) {
      const retried = await this.send([...UNDO_CHECK, ...rest], { mayRetry: false });
      this.prepared.noteMiss(prepared);
      return retried;
    }
    rest[0]?.sending?.onFailure?.(error);
    // A COMMIT that fails ends its transaction. One that was skipped has not.
    const isCommitSkipped = rest.length > 1 && verbOf(rest.at(-1)?.text) === 'commit';
    if (isCommitSkipped && 'severity' in error) await this.run([{ text: 'ROLLBACK', values: [] }]);
    throw error;
  }

  private run(steps: Step[]): Promise<Outcome> {
    return new Promise((resolve) => {
      const batch = new this.parts.Batch(steps, this.prepared.takeDropped(), (error, result) =>
        resolve({ error, result, position: batch.position }),
      );
      this.original(batch);
    });
  }
}

interface Outcome {
  error: Error | null;
  result: unknown;
  position: Position;
}

function verbOf(text: unknown) {
  return typeof text === 'string' ? transactionControlsIn(text)[0]?.verb : undefined;
}

function isBegin({ text }: Statement): boolean {
  return verbOf(text) === 'begin';
}

function isThenable(value: unknown): value is Promise<unknown> {
  return typeof (value as Partial<Promise<unknown>> | undefined)?.finally === 'function';
}
