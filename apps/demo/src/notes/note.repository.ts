import { TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Injectable, NotFoundException } from '@nestjs/common';
import { PolymorphicRelations } from 'nestjs-audit-trail';
import type { Repository } from 'typeorm';
import type { Booking } from '../bookings/booking.entity.js';
import type { Listing } from '../listings/listing.entity.js';
import { changeableBy } from '../listings/ownership.js';
import { readPage, type Page, type PageRequest } from '../paging/page.js';
import type { Principal } from '../users/principal.js';
import { Note } from './note.entity.js';

@Injectable()
export class NoteRepository {
  constructor(
    private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>,
    private readonly relations: PolymorphicRelations,
  ) {}

  private get notes(): Repository<Note> {
    return this.txHost.tx.getRepository(Note);
  }

  /** One query for the notes, and one for each type of target among them. */
  async find(user: Principal, request: PageRequest): Promise<Page<Note>> {
    const page = await readPage(request, ({ id, ...window }) =>
      this.notes.find({ where: { ...changeableBy(user), id }, ...window }),
    );
    await this.relations.load(page.items, 'target', { manager: this.txHost.tx });
    return page;
  }

  add(target: Listing | Booking, hostId: number, text: string): Promise<Note> {
    const note = this.notes.create({ text, hostId });
    note.target = target;
    return this.notes.save(note);
  }

  async delete(user: Principal, id: number): Promise<void> {
    const { affected } = await this.notes.delete({ ...changeableBy(user), id });
    if (!affected) throw new NotFoundException(`There is no note ${id}`);
  }
}
