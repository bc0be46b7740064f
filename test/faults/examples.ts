import { fill } from '../replay/runs.js';
import { WRITES } from '../replay/writes.js';

const books = () => [
  { id: 1, n: 2, shelf: { id: 3 }, topics: [{ id: 4 }] },
  { id: 6, n: 1 },
];
const rows = [
  { id: 1, n: 2 },
  { id: 6, n: 1 },
];

/** For each write path, arguments with which it changes the rows of `fill`. */
const ARGUMENTS = {
  saveBooks: [books(), {}],
  saveShelf: [{ id: 3, n: 1, books: rows }, { transaction: false }],
  saveTopic: [{ id: 4, titles: [{ id: 1 }] }],
  saveLoans: [[{ id: 6, book: { id: 1 } }]],
  remove: ['Book', [{ id: 1 }, { id: 4 }]],
  softRemove: [{ id: 1 }],
  recover: [{ id: 2 }],
  insert: ['Book', [{ id: 3 }, { id: 6 }]],
  orIgnore: ['Topic', rows],
  upsert: ['Book', rows],
  upsertByCode: [1, 'a', 3],
  fromSelect: [0],
  update: [[1, 4], { n: 3, shelf: { id: 3 } }],
  updateWhere: ['Book', 1, 2],
  expression: ['Shelf', [1, 3]],
  increment: ['Book', [1, 4]],
  decrement: ['Loan', [3]],
  rekey: ['Book', 4, 6],
  shiftKeys: ['Topic', [2, 4]],
  delete: ['Shelf', [1]],
  softDelete: [[1, 4]],
  restore: [[2, 5]],
  clear: [],
  addTopics: [1, [1, 2]],
  swapTitles: [2, 1, [4]],
  addBooks: [3, [1, 4]],
  removeBooks: [1, [1]],
  setSequel: [1, 4],
};

/** One write of every kind, as `[name, write]`. */
export const examples = Object.entries(WRITES).map(([name, parts]) => {
  const given = [...ARGUMENTS[name]];
  return [name, (manager) => parts.at(-1)(manager, ...structuredClone(given))];
});

/** Brings the rows of `fill` back, by writes that are in the log. */
export async function refill(manager) {
  for (const entity of ['Book', 'Shelf', 'Topic', 'Loan'])
    await manager.createQueryBuilder().delete().from(entity).execute();
  await fill(manager);
}
