import { TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Injectable } from '@nestjs/common';
import type { Repository } from 'typeorm';
import { UserRepository } from '../users/user.repository.js';
import { Cipher } from './cipher.js';
import { Guest, type GuestDetails } from './guest.entity.js';

/**
 * Encrypts on the way in, and decrypts only when asked. A column transformer could do neither well:
 * Nest cannot inject a key into it, and it would put the number into every loaded entity.
 */
@Injectable()
export class GuestRepository {
  constructor(
    private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>,
    private readonly users: UserRepository,
    private readonly cipher: Cipher,
  ) {}

  private get guests(): Repository<Guest> {
    return this.txHost.tx.getRepository(Guest);
  }

  findById(id: number): Promise<Guest | null> {
    return this.guests.findOneBy({ id });
  }

  passportNumberOf(guest: Guest): string | null {
    if (guest.encryptedPassportNumber === null) return null;
    const number = this.cipher.decrypt(guest.encryptedPassportNumber, ownerOf(guest));
    if (number !== null) return number;
    throw new Error(`Cannot decrypt guest ${guest.id}'s passport number. Has CIPHER_KEY changed?`);
  }

  async save(id: number, { fullName, passportNumber }: GuestDetails): Promise<Guest> {
    // The first time, there is no row of the guest's to lock.
    await this.users.lock(id);
    const guest = (await this.findById(id)) ?? this.guests.create({ id });
    guest.fullName = fullName;
    guest.encryptedPassportNumber = passportNumber && this.encryptFor(guest, passportNumber);
    return this.guests.save(guest);
  }

  /** Each encryption differs, so the same number keeps its old one. Else it would be a change. */
  private encryptFor(guest: Guest, number: string): string {
    const stored = guest.encryptedPassportNumber;
    if (stored && this.cipher.decrypt(stored, ownerOf(guest)) === number) return stored;
    return this.cipher.encrypt(number, ownerOf(guest));
  }
}

function ownerOf({ id }: Guest): string {
  return `guest:${id}`;
}
