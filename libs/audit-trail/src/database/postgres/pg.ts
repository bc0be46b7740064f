// The parts of `pg` that pipelining uses. They are those through which `pg-cursor` plugs in.

export type Callback = (error: Error | null, result?: unknown) => void;

/** Writes the messages of PostgreSQL's extended query protocol. */
export interface PgConnection {
  stream: { cork?(): void; uncork?(): void };
  parse(message: { text: string; name?: string }): void;
  bind(message: Bind): void;
  describe(message: { type: 'P'; name: string }): void;
  execute(message: { portal?: string }): void;
  close(message: { type: 'S' | 'P'; name: string }): void;
  sync(): void;
  on(event: 'readyForQuery', listener: (message: { status: string }) => void): void;
}

interface Bind {
  statement?: string;
  portal?: string;
  values?: unknown[];
  binary?: boolean;
  valueMapper?: ValueMapper;
}

/** Turns a value into the text or bytes that are sent. It throws for one that has none. */
export type ValueMapper = (value: unknown) => unknown;

export interface PgQuery {
  binary?: boolean;
  submit(connection: PgConnection): Error | null;
  prepare(connection: PgConnection): void;
  handleCommandComplete(message: unknown, connection: PgConnection): void;
}

export type PgQueryClass = new (text: string, values: object, callback: Callback) => PgQuery;

export interface PgClient {
  /** Missing with `pg-native`. */
  connection?: PgConnection;
  /** What the server, or a pooler in its place, has given as the backend's process id. */
  processID?: number;
  query(...given: unknown[]): unknown;
}

export function queryClassOf(client: PgClient): PgQueryClass | undefined {
  return client.connection && (client.constructor as { Query?: PgQueryClass }).Query;
}

/** `pg` does not export its mapper, but hands it to the connection with each query's values. */
export function valueMapperOf(Query: PgQueryClass): ValueMapper | undefined {
  let mapper: ValueMapper | undefined;
  const bind = ({ valueMapper }: Bind) => void (mapper = valueMapper);
  const connection = new Proxy({} as PgConnection, {
    get: (_target, name) => (name === 'bind' ? bind : () => undefined),
  });
  new Query('', [], () => undefined).prepare(connection);
  return mapper;
}
