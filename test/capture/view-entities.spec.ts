import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, ManyToOne, PrimaryColumn, ViewColumn, ViewEntity } from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';

@Entity()
class Shelf {
  @PrimaryColumn('int') id;
  @Column('varchar') label;
}

@Entity()
@Auditable()
class Book {
  @PrimaryColumn('int') id;
  @Column('varchar') label;
  @ManyToOne(() => Shelf, { onDelete: 'CASCADE', onUpdate: 'CASCADE' }) shelf;
}

class Labelled {
  @PrimaryColumn('int') id;
  @ViewColumn() label;
}

@ViewEntity('books', { expression: 'SELECT id, label FROM book' })
class Books extends Labelled {}

@ViewEntity('new_books', { expression: 'SELECT id, label FROM books', dependsOn: [Books] })
class NewBooks extends Labelled {}

@ViewEntity('shelves', {
  expression: 'SELECT id, label FROM shelf WHERE EXISTS (SELECT 1 FROM book)',
})
class Shelves extends Labelled {}

const triggers = (view, table) =>
  Object.entries({
    INSERT: `INSERT INTO ${table} (id, label) VALUES (NEW.id, NEW.label)`,
    UPDATE: `UPDATE ${table} SET label = NEW.label WHERE id = OLD.id`,
    DELETE: `DELETE FROM ${table} WHERE id = OLD.id`,
  }).map(
    ([verb, body]) =>
      `CREATE TRIGGER ${view}_${verb} INSTEAD OF ${verb} ON ${view} BEGIN ${body}; END`,
  );

describe.each(inEachMode(databases))('a write through a view entity on $title', (database) => {
  const app = useApplication(database, { entities: [Shelf, Book, Books, NewBooks, Shelves] });

  beforeAll(async () => {
    await app.manager.query(`INSERT INTO shelf (id, label) VALUES (1, 'a')`);
    await app.manager.insert(Book, { id: 1, label: 'a', shelf: { id: 1 } });
    await app.newEntries();
    if (database.name !== 'SQLite') return;
    const all = [
      triggers('books', 'book'),
      triggers('new_books', 'books'),
      triggers('shelves', 'shelf'),
    ];
    for (const trigger of all.flat()) await app.manager.query(trigger);
  });

  it.runIf(database.capture === 'statements').each([Books, NewBooks])(
    'is refused by name if it changes an audited table (%#)',
    async (view) => {
      const { manager } = app;
      const refusal = new RegExp(`view that changes Book \\(on ${view.name}\\)`);
      await expect(manager.insert(view, { id: 2, label: 'b' })).rejects.toThrow(refusal);
      await expect(manager.update(view, 1, { label: 'b' })).rejects.toThrow(refusal);
      await expect(manager.save(view, { id: 1, label: 'b' })).rejects.toThrow(refusal);
      await expect(manager.delete(view, 1)).rejects.toThrow(refusal);
      expect(await manager.find(Book)).toEqual([{ id: 1, label: 'a' }]);
    },
  );

  it.runIf(database.capture === 'statements')(
    'is refused if it cascades to an audited table',
    async () => {
      await expect(app.manager.delete(Shelves, 1)).rejects.toThrow(/changes Book \(on Shelves\)/);
    },
  );

  it('works if it only reads an audited table', async () => {
    await app.manager.insert(Shelves, { id: 2, label: 'b' });
    await app.manager.update(Shelves, 1, { label: 'b' });
    expect(await app.manager.countBy(Shelf, { label: 'b' })).toBe(2);
  });

  it('works without auditing', async () => {
    await app.context.withoutAuditing(() => app.manager.update(Books, 1, { label: 'c' }));
    expect(await app.manager.countBy(Book, { label: 'c' })).toBe(1);
    expect(await app.newEntries()).toEqual([]);
  });

  it.runIf(database.capture === 'triggers')('is recorded as a write to the table', async () => {
    await app.manager.update(NewBooks, 1, { label: 'd' });
    expect(await app.newChanges()).toEqual([['update Book 1', { label: { old: 'c', new: 'd' } }]]);
  });
});
