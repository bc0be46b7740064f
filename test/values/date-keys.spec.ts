import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { databases } from '../support/databases.js';
import { bootWith, sampleWith } from './settings.js';

beforeAll(() => void vi.stubEnv('TZ', 'America/New_York'));
afterAll(() => void vi.unstubAllEnvs());

/** In New York, this is still the 31st of May. */
const day = new Date('2027-06-01T02:00:00Z');

describe.each(databases)('a date as the key on $name', (database) => {
  it.each([false, true])(
    'finds the history by the Date that was written, with utc: %s',
    async (utc) => {
      const Sample = sampleWith({ day: { type: 'date', primary: true, utc }, n: { type: 'int' } });
      const app = await bootWith(database, [Sample]);
      await app.manager.insert(Sample, { day, n: 1 });

      const entries = await app.reader.query().entity(Sample, day).getMany();
      expect(entries.map(({ id }) => id)).toEqual([(await app.last()).id]);
    },
  );
});
