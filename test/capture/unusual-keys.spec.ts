import { Auditable } from 'nestjs-audit-trail';
import { Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';

@Entity()
@Auditable()
class Flag {
  @PrimaryColumn('boolean') id;
}

@Entity()
@Auditable()
class Ratio {
  @PrimaryColumn('float') id;
}

@Entity()
@Auditable()
class Path {
  @PrimaryColumn('varchar', { length: 700 }) id;
}

describe.each(inEachMode(databases))('loadEntities() on $title', (database) => {
  const app = useApplication(database, { entities: [Flag, Ratio, Path] });
  const long = 'a%_!'.repeat(150);

  it.each([
    ['boolean', Flag, [true, false]],
    ['float', Ratio, [1.1, 2.5]],
    ['very long', Path, [`${long}1`, `${long}2`, 'short']],
  ])('finds entities by a %s key', async (_, entity, ids) => {
    for (const id of ids) await app.manager.insert(entity, { id });
    const loaded = await app.reader.loadEntities(await app.newEntries());
    expect(loaded.map((each) => each?.id)).toEqual(ids);
  });
});
