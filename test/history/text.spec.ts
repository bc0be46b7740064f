import { Auditable } from 'nestjs-audit-trail';
import { ClsService, CLS_ID } from 'nestjs-cls';
import { Entity, PrimaryColumn } from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';

@Entity()
@Auditable()
class Word {
  @PrimaryColumn('varchar') text;
}

const TEXTS = [
  ...['abc', 'ABC', 'abc ', 'äbc', 'a%', 'a_c', '%', 'a\0c', 'a', '🎉', '🎈', '1', '01', '1.0'],
  ...["o'neil", '"quoted"', 'back\\', "' OR ''='", '?', '$1', ':name', 'null', 'two\nlines'],
];

describe.each(databases)('text in a query on $name', (database) => {
  const app = useApplication(database, { entities: [Word] });

  beforeAll(async () => {
    for (const text of TEXTS) {
      const scope = { actor: { id: text }, impersonator: { id: text }, tenantId: text };
      const entity = { type: Word, id: text };
      const log = () => app.logger.log({ title: 'Said', group: text, entity, context: { text } });
      await app.nest.get(ClsService).runWith({ [CLS_ID]: text }, () => app.context.run(scope, log));
    }
  });

  it.each(TEXTS)('finds %j and nothing like it', async (text) => {
    const all = app.reader.query().allTenants();
    const found = await Promise.all([
      all.actor(text).getMany(),
      all.impersonator(text).getMany(),
      all.group(text).getMany(),
      all.request(text).getMany(),
      all.entity(Word, text).getMany(),
      app.context.run({ tenantId: text }, () => app.reader.query().getMany()),
    ]);
    for (const entries of found) expect(entries).toMatchObject([{ context: { text } }]);
    expect(await all.changedField(text).count()).toBe(0);
    expect(await all.entity(text).count()).toBe(0);
  });
});
