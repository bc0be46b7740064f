import { Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases } from '../support/databases.js';

@Entity('audit_entry')
class OwnEntry {
  @PrimaryColumn('int') id;
}

describe.each(databases)("an application's own table audit_entry on $name", (database) => {
  it('fails the boot with the remedy, which works', async () => {
    const entities = [OwnEntry];
    await expect(bootForTest(database, { entities })).rejects.toThrow(
      /audit_entry exists, but is not the audit trail's.*"tablePrefix"/,
    );
    const { reader } = await bootForTest(database, { entities, audit: { tablePrefix: 'trail_' } });
    expect(await reader.query().getMany()).toEqual([]);
  });
});
