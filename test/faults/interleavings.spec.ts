import { describe, expect, it } from 'vitest';
import { servers } from '../support/databases.js';
import { isLong, report, timeout } from './form.js';
import { deadlocksBetweenStatements, deadlocksWithinStatements } from './pairs.js';

/** It has `transaction: false`, of which docs/faults.md warns. */
const holdsLocksLonger = (pair) => pair.includes('saveShelf');
const without = (pairs, others) => pairs.filter((pair) => !others.includes(pair));

describe.runIf(isLong).each(servers)('two interleaved writes on $name', (database) => {
  it('deadlock only where they do unaudited, or as documented', { timeout }, async () => {
    const unaudited = await deadlocksBetweenStatements(database, { enabled: false });
    const audited = await deadlocksBetweenStatements(database, {});
    const added = without(audited, unaudited);
    report(`deadlocking pairs on ${database.name}`, { unaudited: unaudited.length, added });
    expect(unaudited).toContain('saveBooks, upsert');

    const suspects = added.filter((pair) => !holdsLocksLonger(pair));
    if (database.family !== 'MySQL') return expect(suspects).toEqual([]);
    // There, recording takes in several statements the locks that an unaudited write takes in one.
    const harmless = 'increment, update';
    expect(await deadlocksWithinStatements(database, [...suspects, harmless])).toEqual(suspects);
  });
});
