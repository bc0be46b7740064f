import {
  Body,
  Controller,
  Delete,
  Get,
  HttpCode,
  HttpStatus,
  Param,
  Patch,
  Post,
  Put,
  Query,
} from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { ApiBearerAuth, ApiOperation } from '@nestjs/swagger';
import { CurrentUser } from '../auth/current-user.decorator.js';
import { Roles } from '../auth/roles.decorator.js';
import { AllowImpersonation } from '../impersonation/allow-impersonation.decorator.js';
import type { Page } from '../paging/page.js';
import type { Principal } from '../users/principal.js';
import { IdParam } from '../validation/id-param.js';
import { NotEmptyPipe } from '../validation/not-empty.pipe.js';
import { CreateListing } from './commands/create-listing.command.js';
import { DeleteListing } from './commands/delete-listing.command.js';
import { HandOverListing } from './commands/hand-over-listing.command.js';
import { UpdateListing } from './commands/update-listing.command.js';
import { UpdateListingsInCity } from './commands/update-listings-in-city.command.js';
import { CreateListingDto } from './dto/create-listing.dto.js';
import { CityFilterDto, ListingFilterDto } from './dto/listing-filter.dto.js';
import { ListingParam } from './dto/listing-param.js';
import { NewHostDto } from './dto/new-host.dto.js';
import { UpdateListingDto, UpdateListingsDto } from './dto/update-listing.dto.js';
import type { ListingView } from './listing.view.js';
import { FindListings } from './queries/find-listings.query.js';
import { GetListing } from './queries/get-listing.query.js';

@Controller('listings')
@AllowImpersonation()
@ApiBearerAuth()
export class ListingsController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Post()
  @Roles(['host', 'admin'])
  @ApiOperation({ summary: 'Create a listing of your own' })
  create(@CurrentUser() user: Principal, @Body() details: CreateListingDto): Promise<ListingView> {
    return this.commands.execute(new CreateListing(user, details));
  }

  @Get()
  @ApiOperation({ summary: 'Read the published listings and your own drafts' })
  find(
    @CurrentUser() user: Principal,
    @Query() filter: ListingFilterDto,
  ): Promise<Page<ListingView>> {
    return this.queries.execute(new FindListings(user, filter));
  }

  @Get(':id')
  @ApiOperation({ summary: 'Read a listing, by its slug or its id' })
  get(@CurrentUser() user: Principal, @Param() { id }: ListingParam): Promise<ListingView> {
    return this.queries.execute(new GetListing(user, id));
  }

  @Patch(':id')
  @Roles(['host', 'admin'])
  @ApiOperation({ summary: 'Change a listing' })
  update(
    @CurrentUser() user: Principal,
    @Param() { id }: IdParam,
    @Body(NotEmptyPipe) changes: UpdateListingDto,
  ): Promise<ListingView> {
    return this.commands.execute(new UpdateListing(user, id, changes));
  }

  @Patch()
  @Roles(['host', 'admin'])
  @ApiOperation({
    summary: 'Change, in one statement, every listing in a city that you may change',
  })
  updateInCity(
    @CurrentUser() user: Principal,
    @Query() { city }: CityFilterDto,
    @Body(NotEmptyPipe) changes: UpdateListingsDto,
  ): Promise<{ updated: number }> {
    return this.commands.execute(new UpdateListingsInCity(user, city, changes));
  }

  @Put(':id/host')
  @Roles(['admin'])
  @ApiOperation({ summary: 'Hand a listing over to another host' })
  handOver(
    @CurrentUser() user: Principal,
    @Param() { id }: IdParam,
    @Body() { username }: NewHostDto,
  ): Promise<ListingView> {
    return this.commands.execute(new HandOverListing(user, id, username));
  }

  @Delete(':id')
  @Roles(['host', 'admin'])
  @HttpCode(HttpStatus.NO_CONTENT)
  @ApiOperation({ summary: 'Delete a listing' })
  delete(@CurrentUser() user: Principal, @Param() { id }: IdParam): Promise<void> {
    return this.commands.execute(new DeleteListing(user, id));
  }
}
