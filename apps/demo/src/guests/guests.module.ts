import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { BookingsModule } from '../bookings/bookings.module.js';
import { UsersModule } from '../users/users.module.js';
import { Cipher } from './cipher.js';
import { GetGuestHandler } from './get-guest.query.js';
import { Guest } from './guest.entity.js';
import { GuestRepository } from './guest.repository.js';
import { GuestsController } from './guests.controller.js';
import { SaveGuestHandler } from './save-guest.command.js';

@Module({
  imports: [TypeOrmModule.forFeature([Guest]), BookingsModule, UsersModule],
  controllers: [GuestsController],
  providers: [Cipher, GuestRepository, SaveGuestHandler, GetGuestHandler],
})
export class GuestsModule {}
