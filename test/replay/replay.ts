import { expect } from 'vitest';

/**
 * Rebuilds rows from entries alone, as `{ [entityType]: { [id]: fields } }`. Each entry must fit
 * the state before it: its old values, and the members that it removes, are the ones there.
 */
export function replay(entries, manyToMany) {
  const state = {};
  for (const { action, entityType, entityId, changes, title } of entries) {
    const rows = (state[entityType] ??= {});
    const formerId = action === 'create' ? entityId : (changes.id?.old ?? entityId);
    expect(formerId in rows, `${title}: whether the row exists`).toBe(action !== 'create');
    const row = rows[formerId] ?? {};
    delete rows[formerId];

    for (const [name, change] of Object.entries(changes)) {
      if ('old' in change) {
        expect(change.old, `${title}: old ${name}`).toEqual(row[name] ?? null);
        if (action === 'update')
          expect(change.new, `${title}: new ${name}`).not.toEqual(change.old);
        row[name] = change.new;
      } else if (manyToMany.includes(name)) {
        const members = row[name] ?? [];
        expect(members, `${title}: removed ${name}`).toEqual(
          expect.arrayContaining(change.removed),
        );
        const next = [...members.filter((id) => !change.removed.includes(id)), ...change.added];
        row[name] = next.sort((one, other) => one - other);
        if (next.length === 0) delete row[name];
      }
    }
    if (action !== 'delete') rows[entityId] = row;
    else
      expect(
        manyToMany.filter((name) => name in row),
        `${title}: members left`,
      ).toEqual([]);
  }
  return state;
}
