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
  /** Missing once something is known to keep batches from the server. */
  Batch?: BatchClass;
  mapValue: ValueMapper;
  /** TypeORM passes the driver only text and values, so the values array identifies a statement. */
  requests: WeakMap<object, Request>;
}

/** These keep the memory of a long transaction bounded. */
const MAX_WAITING = 8;
const MAX_WAITING_LENGTH = 2 ** 18;

/**
 * Which texts without values can join a batch. A batch uses PostgreSQL's extended protocol, which
 * takes one statement at a time, reads `$1` as a parameter, and hangs in a COPY.
 */
const FITS_EXTENDED_PROTOCOL =
  /^(?:SELECT|INSERT|UPDATE|DELETE|COMMIT|ROLLBACK|SAVEPOINT|RELEASE)\b[^;$]*$/i;
/** The classes of errors that an outdated statement can have. A timeout or a deadlock is not tried again. */
const MAY_BE_OUTDATED = /^(0A|22|26|3F|42|XX)/;
/** What `pg` says of a tracing tool's copy of a batch. */
const COPY_REFUSED = 'values must be an array';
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
    if (!request && values.length === 0 && !FITS_EXTENDED_PROTOCOL.test(text)) return undefined;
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

  /** A statement may wait only in a transaction, whose COMMIT or ROLLBACK is sure to follow. */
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

  /** Sends a call that cannot join a batch, such as a script or a stream. It gets a waiting statement's error. */
  private sendApart(ahead: Statement[], given: unknown[]): unknown {
    let failure: Error | undefined;
    // All are in the client's queue at once, so that nothing can come between them.
    const sent = Promise.all(
      ahead.map(({ text, values, sending }) =>
        (this.original(text, values) as Promise<unknown>).catch((error: Error) => {
          if (!failure && 'severity' in error) sending?.onFailure?.(error);
          failure ??= error;
        }),
      ),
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

  private async send(statements: Statement[], { mayPrepare = true } = {}): Promise<unknown> {
    // Only a statement in a transaction can be checked, and only a checked one is safe to reuse.
    const isInTransaction = this.status === 'T' || isBegin(statements[0] as Statement);
    const steps = statements.map(({ text, values, sending }): Step => {
      const isPrepared = mayPrepare && isInTransaction && this.parts.Batch && sending?.isFrequent;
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
      const retried = await this.send([...UNDO_CHECK, ...rest], { mayPrepare: false });
      this.prepared.noteMiss(prepared);
      return retried;
    }
    // Without the server's answer, as after a timeout, it is not known which statement has failed.
    if (!('severity' in error)) throw error;
    rest[0]?.sending?.onFailure?.(error);
    // A COMMIT that fails ends its transaction. One that was skipped has not.
    const isCommitSkipped = rest.length > 1 && verbOf(rest.at(-1)?.text) === 'commit';
    if (isCommitSkipped) await this.run([{ text: 'ROLLBACK', values: [] }]);
    throw error;
  }

  private run(steps: Step[]): Promise<Outcome> {
    const { Batch } = this.parts;
    if (!Batch) return this.runInTurn(steps);
    return new Promise((resolve) => {
      const batch = new Batch(steps, this.prepared.takeDropped(), (error, result) => {
        if (batch.wasSent || !error?.message.includes(COPY_REFUSED))
          return resolve({ error, result, position: batch.position });
        this.parts.Batch = undefined;
        resolve(this.runInTurn(steps));
      });
      this.original(batch);
    });
  }

  private async runInTurn(steps: Step[]): Promise<Outcome> {
    const outcome: Outcome = { error: null, result: null, position: { step: 0, isInCheck: false } };
    for (const [step, { text, values }] of steps.entries()) {
      outcome.position.step = step;
      try {
        outcome.result = await this.original(text, values);
      } catch (error) {
        return { ...outcome, error: error as Error };
      }
    }
    return outcome;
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
