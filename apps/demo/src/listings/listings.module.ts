import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { TagsModule } from '../tags/tags.module.js';
import { UsersModule } from '../users/users.module.js';
import { CreateListingHandler } from './commands/create-listing.command.js';
import { DeleteListingHandler } from './commands/delete-listing.command.js';
import { HandOverListingHandler } from './commands/hand-over-listing.command.js';
import { UpdateListingHandler } from './commands/update-listing.command.js';
import { UpdateListingsInCityHandler } from './commands/update-listings-in-city.command.js';
import { DraftEditsVoter } from './draft-edits.voter.js';
import { Listing } from './listing.entity.js';
import { ListingRepository } from './listing.repository.js';
import { ListingsController } from './listings.controller.js';
import { FindListingsHandler } from './queries/find-listings.query.js';
import { GetListingHandler } from './queries/get-listing.query.js';

@Module({
  imports: [TypeOrmModule.forFeature([Listing]), TagsModule, UsersModule],
  controllers: [ListingsController],
  providers: [
    ListingRepository,
    DraftEditsVoter,
    CreateListingHandler,
    UpdateListingHandler,
    UpdateListingsInCityHandler,
    HandOverListingHandler,
    DeleteListingHandler,
    FindListingsHandler,
    GetListingHandler,
  ],
  exports: [ListingRepository],
})
export class ListingsModule {}
