import { ClsPluginTransactional, Transactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Injectable } from '@nestjs/common';
import { ClsModule } from 'nestjs-cls';
import { DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { alice, bob, newAuthors, newNotes, Note } from './notes.js';
import { as, EXPRESS, handlers, post, serving } from './server.js';

@Injectable()
class Work {
  constructor(private readonly host: TransactionHost) {}

  @Transactional()
  async inTransaction(work) {
    await work(() => this.host.tx);
  }
}

describe.each(databases)('@Transactional() on $name', (database) => {
  const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });
  const imports = [ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ adapter })] })];
  const app = useApplication(database, serving(EXPRESS, { imports, providers: [Work] }));
  const inTransaction = (work) => app.nest.get(Work).inTransaction(work);

  it("names the request's user, with one transaction id", async () => {
    handlers.two = () =>
      inTransaction(async (tx) => {
        await tx().save(Note, { text: 'a' });
        await tx().insert(Note, { text: 'b' });
      });
    await post(app, '/run/two', as(alice));
    const { a, b } = await newNotes(app);
    expect([a.actor, b.actor, b.transactionId]).toEqual([alice, alice, a.transactionId]);
  });

  it('leaves no row and no entry of a write that later throws', async () => {
    app.recorded.clear();
    handlers.fail = () =>
      inTransaction(async (tx) => {
        await tx().save(Note, { text: 'lost' });
        await app.context.run({ actor: bob }, () => tx().insert(Note, { text: 'lost' }));
        await app.context.withoutAuditing(() => tx().insert(Note, { text: 'lost' }));
        await app.logger.log({ title: 'Lost' }, { manager: tx() });
        throw new Error('failed');
      });
    await expect(post(app, '/run/fail', as(alice))).rejects.toThrow('500');
    expect(await app.manager.countBy(Note, { text: 'lost' })).toBe(0);
    expect([await app.newEntries(), app.recorded.all()]).toEqual([[], []]);
  });

  it('names the actor of a job around the transaction', async () => {
    await app.context.run({ actor: bob }, () =>
      inTransaction((tx) => tx().save(Note, { text: 'a' })),
    );
    expect(await newAuthors(app)).toEqual({ a: bob });
  });

  it('keeps for the request the context that is added in the transaction', async () => {
    handlers.add = async (_, notes) => {
      await inTransaction(() => app.context.addContext({ reason: 'import' }));
      await notes.write('a');
    };
    await post(app, '/run/add');
    expect((await newNotes(app)).a.context).toEqual({ reason: 'import' });
  });
});
