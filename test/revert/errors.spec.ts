import { inspect } from 'node:util';
import { MinLength, ValidateNested } from 'class-validator';
import { Auditable, Sensitive } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryGeneratedColumn, Unique } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootOffice, Customer } from '../past/model.js';
import { databases, databasesNamed, servers } from '../support/databases.js';

const failureOf = (promise) => promise.then(expect.unreachable, (error) => error);

describe.each(databases)("a revert's errors on $name", (database) => {
  it('quote no secret from a validation message', async () => {
    class Hook {
      @MinLength(20, { message: '$value is too short' }) token;
    }
    const transformer = { to: (hook) => hook, from: (hook) => Object.assign(new Hook(), hook) };
    @Entity()
    @Auditable()
    class Account {
      @PrimaryGeneratedColumn() id;
      @Column('varchar')
      @MinLength(2, { message: ({ object }) => `does not go with ${object.pin}` })
      name;
      @Column('varchar') @MinLength(2) city;
      @Column('varchar') @Sensitive() pin;
      @Column('simple-json', { transformer }) @ValidateNested() hook;
    }
    const app = await bootOffice(database, { entities: [Account] });
    const values = { name: 'A', city: 'B', pin: 'hush-pin', hook: { token: 'hush-token' } };
    const { id } = await app.manager.save(Account, values);
    await app.manager.update(Account, id, { name: 'Ann' });

    const { message } = await failureOf(app.reverts().revert((await app.last(Account, id)).id));
    expect(message).not.toContain('hush');
    expect(message).toMatch(
      /name: minLength; city: city must be longer .*; hook\.token: minLength/,
    );
  });
});

describe.each(servers)('an old value that no longer fits its column on $name', (database) => {
  it('is refused', async () => {
    const app = await bootOffice(database);
    const { id } = await app.customer({ notes: 'rather long' });
    await app.manager.update(Customer, id, { notes: 'ok' });
    const change = database.family === 'MySQL' ? 'MODIFY notes' : 'ALTER notes TYPE';
    await app.dataSource.query(`ALTER TABLE customer ${change} varchar(3)`);

    const error = await failureOf(app.reverts().revert((await app.last(Customer, id)).id));
    expect(error).toMatchObject({ name: 'RevertRefusedError', reason: 'invalid' });
    expect(await app.load(Customer, id)).toMatchObject({ notes: 'ok' });
  });
});

describe.each(databasesNamed('PostgreSQL'))('a deferred constraint on $name', (database) => {
  it('refuses a revert like any other, and quotes no secret', async () => {
    @Entity()
    @Auditable()
    @Unique(['name', 'pin'], { deferrable: 'INITIALLY DEFERRED' })
    class Card {
      @PrimaryGeneratedColumn() id;
      @Column('varchar') name;
      @Column('varchar') @Sensitive() pin;
    }
    const app = await bootOffice(database, { entities: [Card] });
    const { id } = await app.manager.save(Card, { name: 'A', pin: 'hush' });
    await app.manager.update(Card, id, { name: 'B' });
    const entry = await app.last(Card, id);
    await app.manager.save(Card, { name: 'A', pin: 'hush' });

    for (const dryRun of [true, false]) {
      const error = await failureOf(app.reverts().revert(entry.id, { dryRun }));
      expect(inspect(error, { depth: 5 })).not.toContain('hush');
      expect(error).toMatchObject({ name: 'RevertRefusedError', reason: 'invalid' });
    }
    expect(await app.load(Card, id)).toMatchObject({ name: 'B' });
  });
});
