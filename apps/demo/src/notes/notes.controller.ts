import {
  Body,
  Controller,
  Delete,
  Get,
  HttpCode,
  HttpStatus,
  Param,
  Post,
  Query,
} from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { ApiBearerAuth, ApiOperation } from '@nestjs/swagger';
import { CurrentUser } from '../auth/current-user.decorator.js';
import { Roles } from '../auth/roles.decorator.js';
import { PageRequest, type Page } from '../paging/page.js';
import type { Principal } from '../users/principal.js';
import { IdParam } from '../validation/id-param.js';
import { AddNote } from './commands/add-note.command.js';
import { DeleteNote } from './commands/delete-note.command.js';
import { NoteDto } from './note.dto.js';
import type { NoteView } from './note.view.js';
import { FindNotes } from './queries/find-notes.query.js';

/** Without `@AllowImpersonation()`: support writes notes in its own name. */
@Controller('notes')
@Roles(['host', 'admin'])
@ApiBearerAuth()
export class NotesController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Post()
  @ApiOperation({ summary: 'Put a note on a listing or a booking' })
  add(@CurrentUser() user: Principal, @Body() note: NoteDto): Promise<NoteView> {
    return this.commands.execute(new AddNote(user, note));
  }

  @Get()
  @ApiOperation({ summary: 'Read the notes on your listings and their bookings' })
  find(@CurrentUser() user: Principal, @Query() page: PageRequest): Promise<Page<NoteView>> {
    return this.queries.execute(new FindNotes(user, page));
  }

  @Delete(':id')
  @HttpCode(HttpStatus.NO_CONTENT)
  @ApiOperation({ summary: 'Delete a note' })
  delete(@CurrentUser() user: Principal, @Param() { id }: IdParam): Promise<void> {
    return this.commands.execute(new DeleteNote(user, id));
  }
}
