import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Settings } from '../startup/settings.js';

const ALGORITHM = 'aes-256-gcm';
const KEY_BYTES = 32;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/**
 * Gives the nonce, the tag and the encrypted text in one Base64 string. The `owner` is
 * authenticated with it, so a value that is copied into another row does not decrypt.
 */
@Injectable()
export class Cipher {
  private readonly key: Buffer;

  constructor({ cipherKey }: Settings) {
    this.key = Buffer.from(hkdfSync('sha256', cipherKey, '', ALGORITHM, KEY_BYTES));
  }

  encrypt(text: string, owner: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(ALGORITHM, this.key, nonce).setAAD(Buffer.from(owner));
    const encrypted = Buffer.concat([cipher.update(text), cipher.final()]);
    return Buffer.concat([nonce, cipher.getAuthTag(), encrypted]).toString('base64');
  }

  /** Null if the value was made with another key or for another owner, or has been altered. */
  decrypt(stored: string, owner: string): string | null {
    const bytes = Buffer.from(stored, 'base64');
    const nonce = bytes.subarray(0, NONCE_BYTES);
    const tag = bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES);
    const encrypted = bytes.subarray(NONCE_BYTES + TAG_BYTES);
    try {
      const decipher = createDecipheriv(ALGORITHM, this.key, nonce, { authTagLength: TAG_BYTES });
      decipher.setAAD(Buffer.from(owner)).setAuthTag(tag);
      return Buffer.concat([decipher.update(encrypted), decipher.final()]).toString();
    } catch {
      return null;
    }
  }
}
