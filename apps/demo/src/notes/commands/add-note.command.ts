import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { BookingRepository } from '../../bookings/booking.repository.js';
import { ListingRepository } from '../../listings/listing.repository.js';
import type { Principal } from '../../users/principal.js';
import type { NewNote } from '../note.entity.js';
import { NoteRepository } from '../note.repository.js';
import { noteView, type NoteView } from '../note.view.js';

export class AddNote extends Command<NoteView> {
  constructor(
    readonly user: Principal,
    readonly note: NewNote,
  ) {
    super();
  }
}

@CommandHandler(AddNote)
export class AddNoteHandler implements ICommandHandler<AddNote> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly bookings: BookingRepository,
    private readonly notes: NoteRepository,
  ) {}

  @Transactional()
  async execute({ user, note }: AddNote): Promise<NoteView> {
    const { targetType, targetId, text } = note;
    const booking = targetType === 'Booking' ? await this.bookings.get(user, targetId) : undefined;
    // No foreign key stands behind a polymorphic relation. The lock keeps the target from going.
    const listing = await this.listings.lockForChange(user, booking?.listingId ?? targetId);
    return noteView(await this.notes.add(booking ?? listing, listing.hostId, text));
  }
}
