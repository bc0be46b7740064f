import { Injectable } from '@nestjs/common';
import { Auditable } from 'nestjs-audit-trail';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity()
@Auditable()
export class Note {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') text;
}

@Injectable()
export class Notes {
  constructor(private readonly dataSource: DataSource) {}

  async write(text) {
    await this.dataSource.manager.insert(Note, { text });
  }
}

export const alice = { id: '1', name: 'alice' };
export const bob = { id: '2', name: 'bob' };
export const carol = { id: '3', name: 'carol' };

/** The new entries, by the text of the note that each has created. */
export async function newNotes(app) {
  const entries = await app.newEntries();
  return Object.fromEntries(entries.map((entry) => [entry.changes.text.new, entry]));
}

/** The actor of each new note, by its text. */
export async function newAuthors(app) {
  const notes = Object.entries(await newNotes(app));
  return Object.fromEntries(notes.map(([text, { actor }]) => [text, actor]));
}

/** Holds each caller until `count` have arrived, so that their work overlaps for certain. */
export function meetingOf(count) {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return () => {
    if (--count === 0) open();
    return opened;
  };
}
