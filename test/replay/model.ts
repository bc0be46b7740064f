import { Auditable, Rollup, Slug } from 'nestjs-audit-trail';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';

const cascading = { onDelete: 'CASCADE', onUpdate: 'CASCADE' };

/** Keys are given by the test, from a small range, so that writes often meet each other. */
export function library({ derived }) {
  /** A column that exists only in the model with derived data. */
  const derivedBy =
    (behaviour, type = 'int') =>
    (target, property) => {
      if (derived) [Column(type), behaviour].forEach((decorate) => decorate(target, property));
    };

  @Entity()
  @Auditable()
  class Shelf {
    @PrimaryColumn('int') id;
    @Column('int', { default: 0 }) n;
    @OneToMany(() => Book, (book) => book.shelf, { cascade: true }) books;
    @derivedBy(Rollup({ of: 'books' })) count;
    @derivedBy(Rollup({ of: 'books', sum: 'n' })) total;
  }

  @Entity()
  @Auditable()
  class Book {
    @PrimaryColumn('int') id;
    @Column('varchar', { unique: true, nullable: true }) code;
    @Column('int', { default: 0 }) n;
    @Column('simple-json', { nullable: true }) data;
    @DeleteDateColumn() gone;
    @ManyToOne(() => Shelf, (shelf) => shelf.books, cascading) shelf;
    @ManyToOne(() => Book, { onDelete: 'SET NULL', onUpdate: 'CASCADE' }) sequel;
    @ManyToMany(() => Topic, (topic) => topic.titles, { cascade: true }) @JoinTable() topics;
    @derivedBy(Rollup({ of: 'topics' })) count;
    @derivedBy(Slug({ from: 'n', updatable: true, separator: '_' }), 'varchar') slug;
  }

  @Entity()
  @Auditable()
  class Topic {
    @PrimaryColumn('int') id;
    @Column('int', { default: 0 }) n;
    @ManyToMany(() => Book, (book) => book.topics, cascading) titles;
    @derivedBy(Rollup({ of: 'titles' })) count;
    @derivedBy(Rollup({ of: 'titles', sum: 'n' })) total;
  }

  @Entity()
  @Auditable()
  class Loan {
    @PrimaryColumn('int') id;
    @Column('int', { default: 0 }) n;
    @ManyToOne(() => Book, cascading) book;
  }

  return [Shelf, Book, Topic, Loan];
}

export const manyToMany = ['topics', 'titles'];

/** The tables as plain SQL reads them, in the shape that `replay` gives. */
export async function readTables(dataSource) {
  const read = (table) => dataSource.query(`SELECT * FROM ${table}`);
  const byId = (rows, map = (row) => row) =>
    Object.fromEntries(rows.map((row) => [row.id, map(row)]));
  const links = await read('book_topics_topic');
  const members = (name, own, other, id) => {
    const ids = links.filter((link) => link[own] === id).map((link) => link[other]);
    return ids.length > 0 ? { [name]: ids.sort((one, two) => one - two) } : {};
  };
  // SQLite gives text in UTC; the servers' drivers give a Date.
  const instant = (value) =>
    new Date(typeof value === 'string' ? `${value}Z` : value).toISOString();

  return {
    Shelf: byId(await read('shelf')),
    Book: byId(await read('book'), ({ shelfId, sequelId, data, gone, ...rest }) => ({
      ...rest,
      data: JSON.parse(data),
      gone: gone && instant(gone),
      shelf: shelfId,
      sequel: sequelId,
      ...members('topics', 'bookId', 'topicId', rest.id),
    })),
    Topic: byId(await read('topic'), (row) => ({
      ...row,
      ...members('titles', 'topicId', 'bookId', row.id),
    })),
    Loan: byId(await read('loan'), ({ bookId, ...rest }) => ({ ...rest, book: bookId })),
  };
}
