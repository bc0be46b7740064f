const TABLES = ['shelf', 'book', 'topic', 'loan', 'book_topics_topic'];

/** Triggers that owe nothing to the library. They note each change with its `application_name`. */
export const WITNESS = `
  CREATE TABLE witness (turn text DEFAULT current_setting('application_name'), place text, action text, cells jsonb);
  CREATE FUNCTION witness() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF TG_OP = 'TRUNCATE' THEN
      EXECUTE format('INSERT INTO witness (place, action, cells) SELECT $1, $2, to_jsonb(r) FROM %I r', TG_TABLE_NAME)
        USING TG_TABLE_NAME, 'delete';
    ELSE
      INSERT INTO witness (place, action, cells)
      SELECT TG_TABLE_NAME, CASE TG_OP WHEN 'INSERT' THEN 'create' ELSE lower(TG_OP) END, cells
      FROM unnest(ARRAY[to_jsonb(OLD), to_jsonb(NEW)]) cells WHERE cells IS NOT NULL;
    END IF;
    RETURN NULL;
  END $$;
  ${TABLES.map(
    (table) => `
    CREATE TRIGGER witness AFTER INSERT OR UPDATE OR DELETE ON ${table} FOR EACH ROW EXECUTE FUNCTION witness();
    CREATE TRIGGER witness_truncate BEFORE TRUNCATE ON ${table} EXECUTE FUNCTION witness()`,
  ).join(';')}`;

/** What the witness has seen, as `{ turn, action, row }`, with a row such as `book 1`. */
export async function witnessed(dataSource) {
  const changes = await dataSource.query('SELECT * FROM witness');
  return changes.flatMap(({ turn, place, action, cells }) => {
    const updates = (...rows) => rows.map((row) => ({ turn, action: 'update', row }));
    if (place === 'book_topics_topic')
      return updates(`book ${cells.bookId}`, `topic ${cells.topicId}`);
    const shelves = cells.shelfId === undefined ? [] : updates(`shelf ${cells.shelfId}`);
    return [{ turn, action, row: `${place} ${cells.id}` }, ...shelves];
  });
}
