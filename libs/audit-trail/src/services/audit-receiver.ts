import { types } from 'node:util';
import {
  Inject,
  Injectable,
  PayloadTooLargeException,
  UnauthorizedException,
} from '@nestjs/common';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { SETTINGS, type Settings } from '../data-sources/settings.js';
import type { EntryRecord } from '../store/entry-record.js';
import { retryOnConflict } from '../delivery/retry-on-conflict.js';
import { recordsIn } from '../delivery/received-entries.js';
import { isSignedWith } from '../delivery/signed-body.js';
import { DataSourceSelector } from '../data-sources/selector.js';

/** Stores the entries that another application's transport has sent, in this application's log. */
@Injectable()
export class AuditReceiver {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly sources: DataSourceSelector,
  ) {}

  /**
   * Stores all of a body's new entries, or none. It refuses with Nest's exceptions for 401, 400 and
   * 413, so that a controller gives the very answers that `HttpTransport` acts on.
   * @param body As it was sent, not parsed: `request.rawBody`, or the `body` of a job or message.
   */
  async accept(
    body: string | Uint8Array | undefined,
    signature: string | undefined,
  ): Promise<{ stored: number; duplicates: number }> {
    const records = recordsIn(this.verifiedBody(body, signature));
    const { maxEntryBytes } = this.sources.get().store;
    const tooLarge = records.find(({ bytes }) => bytes > maxEntryBytes);
    if (tooLarge) {
      throw new PayloadTooLargeException(
        `Entry ${tooLarge.row.id} has ${tooLarge.bytes} bytes, and the database takes ${maxEntryBytes}.`,
      );
    }
    const stored = await this.store(records);
    return { stored, duplicates: records.length - stored };
  }

  private verifiedBody(body: unknown, signature: unknown): Uint8Array {
    const { receiver } = this.settings;
    if (!receiver) {
      throw new AuditTrailError(
        'AuditReceiver needs a secret. Give AuditTrailModule the option "receiver: { secret }".',
      );
    }
    if (!signature) throw new UnauthorizedException('The body has no signature.');
    // This is the receiver's mistake, so it must not be a 4xx: the sender has to retry.
    if (typeof body !== 'string' && !types.isUint8Array(body)) {
      throw new AuditTrailError(
        'AuditReceiver.accept() needs the body as it was sent, as a text or a Buffer. In a ' +
          'controller, create the application with { rawBody: true } and pass request.rawBody.',
      );
    }
    const size = Buffer.byteLength(body);
    if (size > receiver.maxBodyBytes) {
      throw new PayloadTooLargeException(
        `The body has ${size} bytes, and the limit is ${receiver.maxBodyBytes}.`,
      );
    }
    const bytes = typeof body === 'string' ? Buffer.from(body) : body;
    if (receiver.secrets.some((secret) => isSignedWith(secret, bytes, signature))) return bytes;
    throw new UnauthorizedException('The signature does not match the body.');
  }

  /** Two requests may bring the same entries at once. One violates the unique id, and retries. */
  private async store(records: EntryRecord[]): Promise<number> {
    const { transact, entries, dialect, writer } = this.sources.get();
    return retryOnConflict(dialect, () =>
      transact(async ({ connection, transaction }) => {
        await dialect.storage.prepareToInsert?.(connection, entries.table);
        const newRecords = await entries.missing(records, connection);
        await writer.write(newRecords, connection, transaction);
        return newRecords.length;
      }),
    );
  }
}
