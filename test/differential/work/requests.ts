import fc from 'fast-check';

const constant = (...kinds) => fc.constantFrom(...kinds).map((kind) => ({ kind }));

const write = constant('insert', 'insert', 'save', 'saveTwo', 'insertAndUpdate', 'unaudited');
const failure = constant('duplicate', 'badRead', 'throw', 'blocked');

const { steps } = fc.letrec((tie) => ({
  step: fc.oneof(
    { maxDepth: 2 },
    { arbitrary: write, weight: 6 },
    { arbitrary: constant('read'), weight: 2 },
    { arbitrary: failure, weight: 2 },
    { arbitrary: fc.record({ kind: fc.constant('caught'), steps: tie('steps') }), weight: 2 },
    { arbitrary: fc.record({ kind: fc.constant('unawaited'), steps: tie('steps') }), weight: 3 },
    {
      arbitrary: fc.record({
        kind: fc.constant('all'),
        branches: fc.array(tie('steps'), { minLength: 2, maxLength: 3 }),
      }),
      weight: 3,
    },
  ),
  steps: fc.array(tie('step'), { minLength: 1, maxLength: 3 }),
}));

/** What one request does. A `runner` has no transaction, and is released when the steps return. */
export const request = fc.record({
  scope: fc.constantFrom('transaction', 'transaction', '@Transactional()', 'runner', 'pool'),
  steps,
});

export function kindsIn({ steps = [], branches = [], kind }) {
  return [kind, ...[...steps, ...branches.flat()].flatMap(kindsIn)];
}

/** The row that exists from the start, and that another connection locks for a `blocked` step. */
export const FIRST = 1;

/** Runs a request's steps, and notes what its writes report. Ids depend only on a step's place. */
export class Run {
  /** `{ table, id, n }` for each write that has reported success, in that order. */
  succeeded = [];
  running = [];

  constructor(firstId, canBlock) {
    this.firstId = firstId;
    this.canBlock = canBlock;
  }

  async all(manager, steps, place = 0) {
    for (const [at, step] of steps.entries()) await this.one(manager, step, place * 10 + at + 1);
  }

  /** Waits for the work that the request has left behind. */
  async settled() {
    while (this.running.length > 0) await Promise.allSettled(this.running.splice(0));
  }

  start(manager, steps, place) {
    const running = this.all(manager, steps, place);
    this.running.push(running.catch(() => undefined));
    return running;
  }

  async one(manager, step, place) {
    const id = this.firstId + place * 2;
    const note = (n, table = 'note', offset = 0) =>
      this.succeeded.push({ table, id: id + offset, n });
    switch (step.kind) {
      case 'insert':
        return manager()
          .insert('Note', { id, n: 1 })
          .then(() => note(1));
      case 'save':
        return manager()
          .save('Note', { id, n: 1 })
          .then(() => note(1));
      case 'saveTwo':
        await manager().save(
          'Note',
          [
            { id, n: 1 },
            { id: id + 1, n: 1 },
          ],
          { chunk: 1, transaction: false },
        );
        return [note(1), note(1, 'note', 1)];
      case 'insertAndUpdate': {
        await manager().insert('Note', { id, n: 1 });
        note(1);
        const { affected } = await manager().update('Note', id, { n: 2 });
        return affected > 0 && note(2);
      }
      case 'unaudited':
        return manager()
          .insert('Visit', { id, n: 1 })
          .then(() => note(1, 'visit'));
      case 'read':
        return manager().count('Note');
      case 'duplicate':
        return manager().insert('Note', { id: FIRST + 1, n: 1 });
      case 'badRead':
        return manager().query('SELECT missing FROM note');
      case 'blocked':
        return this.canBlock && manager().increment('Note', { id: FIRST }, 'n', 1);
      case 'throw':
        throw new Error('invalid');
      case 'caught':
        return this.all(manager, step.steps, place).catch(() => undefined);
      case 'unawaited':
        return void this.start(manager, step.steps, place);
      case 'all':
        return Promise.all(
          step.branches.map((each, at) => this.start(manager, each, place * 10 + 4 + at)),
        );
    }
  }
}
