import fc from 'fast-check';

const id = fc.integer({ min: 1, max: 6 });
const ids = fc.uniqueArray(id, { minLength: 1, maxLength: 3 });
const n = fc.integer({ min: 0, max: 3 });
const table = fc.constantFrom('shelf', 'book', 'book', 'topic', 'loan');
const rowsOf = (ids, n) => ids.map((id) => `(${id}, ${n})`).join(', ');
const LINKS = 'book_topics_topic';

/** Each kind of statement: the arbitraries of its arguments, then its text. */
const STATEMENTS = {
  insert: [table, ids, n, (t, ids, n) => `INSERT INTO ${t} (id, n) VALUES ${rowsOf(ids, n)}`],
  upsert: [
    table,
    ids,
    n,
    (t, ids, n) => `INSERT INTO ${t} (id, n) VALUES ${rowsOf(ids, n)}
      ON CONFLICT (id) DO UPDATE SET n = (${t}.n + excluded.n) % 4`,
  ],
  update: [table, ids, (t, ids) => `UPDATE ${t} SET n = (n + 1) % 4 WHERE id IN (${ids})`],
  updateAll: [table, n, (t, n) => `UPDATE ${t} SET n = ${n}`],
  updateFrom: [
    id,
    (id) => `UPDATE book SET "shelfId" = s.id, n = s.n FROM shelf s WHERE book.id = ${id}`,
  ],
  rekey: [table, id, id, (t, from, to) => `UPDATE ${t} SET id = ${to} WHERE id = ${from}`],
  shiftKeys: [table, ids, (t, ids) => `UPDATE ${t} SET id = id - 1 WHERE id IN (${ids})`],
  delete: [table, ids, (t, ids) => `DELETE FROM ${t} WHERE id IN (${ids})`],
  lend: [
    id,
    (id) => `INSERT INTO loan (id, "bookId") SELECT id, id FROM book WHERE id >= ${id}
      ON CONFLICT DO NOTHING`,
  ],
  link: [
    ids,
    ids,
    (books, topics) => `INSERT INTO ${LINKS} SELECT b.id, t.id FROM book b, topic t
      WHERE b.id IN (${books}) AND t.id IN (${topics}) ON CONFLICT DO NOTHING`,
  ],
  linkBlindly: [id, id, (book, topic) => `INSERT INTO ${LINKS} VALUES (${book}, ${topic})`],
  unlink: [ids, (ids) => `DELETE FROM ${LINKS} WHERE "topicId" IN (${ids})`],
  relink: [
    fc.constantFrom('"bookId"', '"topicId"'),
    ids,
    id,
    (side, from, to) => `UPDATE ${LINKS} SET ${side} = ${to} WHERE ${side} IN (${from})`,
  ],
  moveByCte: [
    table,
    table,
    ids,
    (from, to, ids) => `WITH gone AS (DELETE FROM ${from} WHERE id IN (${ids}) RETURNING id, n)
      INSERT INTO ${to} (id, n) SELECT id, n FROM gone ON CONFLICT DO NOTHING`,
  ],
  createLinkedByCte: [
    id,
    (id) => `WITH links AS (INSERT INTO ${LINKS} SELECT ${id}, id FROM topic)
      INSERT INTO book (id) VALUES (${id})`,
  ],
  merge: [
    table,
    ids,
    n,
    (t, ids, n) => `MERGE INTO ${t} USING (VALUES ${rowsOf(ids, n)}) given (id, n)
      ON ${t}.id = given.id WHEN MATCHED AND ${t}.n = given.n THEN DELETE
      WHEN MATCHED THEN UPDATE SET n = given.n
      WHEN NOT MATCHED THEN INSERT (id, n) VALUES (given.id, given.n)`,
  ],
  truncate: [fc.constantFrom('loan', LINKS, 'topic', 'shelf'), (t) => `TRUNCATE ${t} CASCADE`],
};

/** Each way to send several statements at once. */
const BUNDLES = {
  string: (texts) => texts.join('; '),
  block: (texts) => `DO $$ BEGIN ${texts.join('; ')}; END $$`,
  // Each of these is a subtransaction, and the second one is always rolled back.
  handlers: (texts) => {
    const guarded = (text, at) =>
      `BEGIN ${text}; ${at === 1 ? "RAISE 'undone';" : ''}
      EXCEPTION WHEN integrity_constraint_violation OR raise_exception THEN NULL; END;`;
    return `DO $$ BEGIN ${texts.map(guarded).join(' ')} END $$`;
  },
};

/** The names of the raw writes that a server has, and the arbitrary of one as `{ name, text }`. */
export function rawWrites({ hasMerge }) {
  const kinds = Object.entries(STATEMENTS).filter(([name]) => hasMerge || name !== 'merge');
  const single = fc.oneof(
    ...kinds.map(([name, parts]) => ({
      weight: name === 'truncate' ? 1 : 3,
      arbitrary: fc.tuple(...parts.slice(0, -1)).map((given) => ({
        name,
        text: parts
          .at(-1)(...given)
          .replace(/\s+/g, ' '),
      })),
    })),
  );
  const bundle = fc
    .tuple(
      fc.constantFrom(...Object.keys(BUNDLES)),
      fc.array(single, { minLength: 2, maxLength: 5 }),
    )
    .map(([name, some]) => ({ name, text: BUNDLES[name](some.map(({ text }) => text)) }));
  return {
    names: [...kinds.map(([name]) => name), ...Object.keys(BUNDLES)],
    write: fc.oneof({ arbitrary: single, weight: 2 }, { arbitrary: bundle, weight: 1 }),
  };
}

/** The schema's own triggers: one changes other rows, and one changes its own row again. */
export const SCHEMA_TRIGGERS = `
  CREATE FUNCTION count_loan() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    UPDATE book SET n = (n + 1) % 4 WHERE id = NEW."bookId"; RETURN NULL; END $$;
  CREATE TRIGGER count_loan AFTER INSERT ON loan FOR EACH ROW EXECUTE FUNCTION count_loan();
  CREATE FUNCTION reset_topics() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    UPDATE topic SET n = 0 WHERE n = 3; RETURN NULL; END $$;
  CREATE TRIGGER reset_topics AFTER INSERT OR UPDATE ON topic FOR EACH ROW WHEN (NEW.n = 3)
    EXECUTE FUNCTION reset_topics()`;
