import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { Injectable } from '@nestjs/common';

const SALT_BYTES = 16;
const KEY_BYTES = 32;

const derive = promisify<string, Buffer, number, Buffer>(scrypt);

/** Hashes are `scrypt:SALT:KEY`, in hexadecimal. */
@Injectable()
export class PasswordHasher {
  async hash(password: string): Promise<string> {
    const salt = randomBytes(SALT_BYTES);
    const key = await derive(password, salt, KEY_BYTES);
    return `scrypt:${salt.toString('hex')}:${key.toString('hex')}`;
  }

  /** Takes as long without a hash, so that the time does not tell which users exist. */
  async matches(password: string, hash: string | undefined): Promise<boolean> {
    const [, salt = '', key = ''] = hash?.split(':') ?? [];
    const expected = Buffer.from(key, 'hex');
    const actual = await derive(password, Buffer.from(salt, 'hex'), KEY_BYTES);
    return expected.length === KEY_BYTES && timingSafeEqual(actual, expected);
  }
}
