import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { BookingsModule } from '../bookings/bookings.module.js';
import { ListingsModule } from '../listings/listings.module.js';
import { AddNoteHandler } from './commands/add-note.command.js';
import { DeleteNoteHandler } from './commands/delete-note.command.js';
import { HandOverListener } from './hand-over.listener.js';
import { Note } from './note.entity.js';
import { NoteRepository } from './note.repository.js';
import { NotesController } from './notes.controller.js';
import { FindNotesHandler } from './queries/find-notes.query.js';

@Module({
  imports: [TypeOrmModule.forFeature([Note]), BookingsModule, ListingsModule],
  controllers: [NotesController],
  providers: [
    NoteRepository,
    HandOverListener,
    AddNoteHandler,
    DeleteNoteHandler,
    FindNotesHandler,
  ],
})
export class NotesModule {}
