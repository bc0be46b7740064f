import fc from 'fast-check';
import { In, LessThan } from 'typeorm';
import { insertsFromSelect } from '../support/typeorm-features.js';

const id = fc.integer({ min: 1, max: 6 });
const ids = fc.uniqueArray(id, { minLength: 1, maxLength: 3 });
const n = fc.integer({ min: 0, max: 3 });
const reference = fc.record({ id });
const references = fc.uniqueArray(reference, { selector: (each) => each.id, maxLength: 3 });
const code = fc.constantFrom('a', 'b', "c'?", null);
const data = fc.constantFrom(null, { a: 1, b: [1, 2] }, { b: [1, 2], a: 1 }, { b: [2, 1] });
const partial = (fields) => fc.record({ id, ...fields }, { requiredKeys: ['id'] });
const some = (item) =>
  fc.uniqueArray(item, { selector: (each) => each.id, minLength: 1, maxLength: 3 });

const columns = {
  n,
  code,
  data,
  shelf: fc.option(reference, { freq: 3 }),
  sequel: fc.option(reference, { freq: 2 }),
};
const book = partial({ ...columns, topics: references });
const entity = fc.constantFrom('Shelf', 'Book', 'Book', 'Topic', 'Loan');
const options = fc.constantFrom({}, {}, { transaction: false }, { listeners: false }, { chunk: 1 });
const relation = (manager, owner, name, of) =>
  manager.createQueryBuilder().relation(owner, name).of(of);
const insert = (manager, into, values) =>
  manager.createQueryBuilder().insert().into(into).values(values);

/** Each write path: the arbitraries of its arguments, then how it is made. */
export const WRITES = {
  saveBooks: [some(book), options, (m, books, how) => m.save('Book', books, how)],
  saveShelf: [
    partial({ n, books: some(partial({ n })) }),
    options,
    (m, shelf, how) => m.save('Shelf', shelf, how),
  ],
  saveTopic: [partial({ n, titles: references }), (m, topic) => m.save('Topic', topic)],
  saveLoans: [some(partial({ n, book: reference })), (m, loans) => m.save('Loan', loans)],
  remove: [entity, some(reference), (m, type, rows) => m.remove(type, rows)],
  softRemove: [reference, (m, row) => m.softRemove('Book', row)],
  recover: [reference, (m, row) => m.recover('Book', row)],
  insert: [entity, some(partial({ n })), (m, type, rows) => m.insert(type, rows)],
  orIgnore: [
    entity,
    some(partial({ n })),
    (m, type, rows) => insert(m, type, rows).orIgnore().execute(),
  ],
  upsert: [entity, some(fc.record({ id, n })), (m, type, rows) => m.upsert(type, rows, ['id'])],
  upsertByCode: [id, code, n, (m, id, code, n) => m.upsert('Book', { id, code, n }, ['code'])],
  fromSelect: [
    n,
    (m, below) =>
      m
        .createQueryBuilder()
        .insert()
        .into('Loan', ['id', 'n'])
        .valuesFromSelect((query) =>
          query.select(['t.id', 't.n']).from('Topic', 't').where('t.n <= :below', { below }),
        )
        .execute(),
  ],
  update: [
    ids,
    fc.record(columns, { requiredKeys: ['n'] }),
    (m, ids, values) => m.update('Book', ids, values),
  ],
  updateWhere: [entity, n, n, (m, type, below, n) => m.update(type, { n: LessThan(below) }, { n })],
  expression: [entity, ids, (m, type, ids) => m.update(type, ids, { n: () => '(n * 2 + 1) % 4' })],
  increment: [entity, ids, (m, type, ids) => m.increment(type, { id: In(ids) }, 'n', 1)],
  decrement: [entity, ids, (m, type, ids) => m.decrement(type, { id: In(ids) }, 'n', 1)],
  rekey: [entity, id, id, (m, type, from, to) => m.update(type, from, { id: to })],
  shiftKeys: [entity, ids, (m, type, ids) => m.update(type, ids, { id: () => 'id + 1' })],
  delete: [entity, ids, (m, type, ids) => m.delete(type, ids)],
  softDelete: [ids, (m, ids) => m.softDelete('Book', ids)],
  restore: [ids, (m, ids) => m.restore('Book', ids)],
  clear: [(m) => m.clear('Loan')],
  addTopics: [id, ids, (m, of, ids) => relation(m, 'Book', 'topics', of).add(ids)],
  swapTitles: [
    id,
    id,
    ids,
    (m, of, added, removed) => relation(m, 'Topic', 'titles', of).addAndRemove(added, removed),
  ],
  addBooks: [id, ids, (m, of, ids) => relation(m, 'Shelf', 'books', of).add(ids)],
  removeBooks: [id, ids, (m, of, ids) => relation(m, 'Shelf', 'books', of).remove(ids)],
  setSequel: [id, fc.option(id), (m, of, to) => relation(m, 'Book', 'sequel', of).set(to)],
};

if (!insertsFromSelect) delete WRITES.fromSelect;

export const write = fc.oneof(
  ...Object.entries(WRITES).map(([name, parts]) =>
    fc.record({ name: fc.constant(name), with: fc.tuple(...parts.slice(0, -1)) }),
  ),
);

/** A write, or a transaction of steps, which within another is a savepoint. */
const { step } = fc.letrec((tie) => ({
  step: fc.oneof(
    { maxDepth: 3 },
    { arbitrary: write, weight: 5 },
    { arbitrary: tie('transaction'), weight: 1 },
  ),
  transaction: fc.record({
    steps: fc.array(tie('step'), { minLength: 1, maxLength: 5 }),
    commits: fc.boolean(),
  }),
}));

export const program = fc.array(step, { minLength: 1, maxLength: 25, size: 'max' });
