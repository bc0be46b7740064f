import { createHmac } from 'node:crypto';
import { Controller, Headers, Post, Req } from '@nestjs/common';
import { Auditable, AuditReceiver, HttpTransport, Sensitive } from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, SQLITE } from '../support/databases.js';
import { Tag } from '../support/shop.js';
import { idsOf, receiver, SECRET, sender, senders } from './delivering.js';

@Entity()
@Auditable()
class Guest {
  @PrimaryColumn('int') id;
  @Column('varchar') name;
  @Column('varchar') @Sensitive() passport;
}

const sign = (body, secret = SECRET) => createHmac('sha256', secret).update(body).digest('hex');
const send = (central, entries) => {
  const body = JSON.stringify({ entries });
  return central.accept(body, sign(body));
};

async function someEntries(amount) {
  const app = await sender(SQLITE, {});
  const who = { actor: { id: '7', type: 'user', name: 'Åda' }, impersonator: { id: '1' } };
  await app.context.run({ ...who, tenantId: 't', context: { z: 1, a: ['\0🎉'] } }, () =>
    app.writeMany(amount),
  );
  return app.newEntries();
}

describe.each(databases)('AuditReceiver on $name', (database) => {
  it('stores entries as they were, once however often they arrive, in a log that verifies', async () => {
    const [central, entries] = [await receiver(database), await someEntries(4)];
    expect(await send(central, entries.slice(0, 3))).toEqual({ stored: 3, duplicates: 0 });
    expect(await send(central, [...entries, entries[3]])).toEqual({ stored: 1, duplicates: 3 });
    expect(await send(central, [])).toEqual({ stored: 0, duplicates: 0 });

    expect(await central.entries()).toEqual(entries);
    await central.integrity.seal();
    expect(await central.integrity.verify()).toMatchObject({ ok: true, checked: 4, unsealed: 0 });
    await central.sql("UPDATE audit_entry SET title = 'other' WHERE seq = 1");
    expect(await central.problems()).toEqual([`edited ${entries[0].id}`]);
  });

  it('stores overlapping batches that arrive at the same time once', async () => {
    const [central, entries] = [await receiver(database), await someEntries(60)];
    const batches = [0, 10, 20, 30, 0, 10].map((start) => entries.slice(start, start + 30));
    const results = await Promise.all(
      [...batches, entries.toReversed()].map((batch) => send(central, batch)),
    );
    expect(results.reduce((sum, { stored }) => sum + stored, 0)).toBe(60);
    expect(idsOf(await central.entries()).sort()).toEqual(idsOf(entries).sort());
  });

  it('learns which values are masked or erased, and never the secret', async () => {
    const transport = new InMemoryTransport();
    const app = await (await senders(SQLITE, [Guest]))({ transports: [transport] });
    await app.manager.insert(
      Guest,
      [1, 2].map((id) => ({ id, name: 'Ada', passport: 'P1234567' })),
    );
    await app.retention.erase({ entity: Guest, id: 2 });
    await app.delivery.flush();
    expect(JSON.stringify(transport.entries)).not.toContain('P1234567');

    const central = await receiver(database, {}, [Guest]);
    await send(central, transport.entries);
    const stateOf = (id) => central.reader.stateAt(Guest, id, app.clock.now());
    expect(await stateOf(1)).toEqual({ values: { id: 1, name: 'Ada' }, unknown: ['passport'] });
    expect(await stateOf(2)).toEqual({ values: { id: 2 }, unknown: ['name', 'passport'] });
  });
});

describe('AuditReceiver', () => {
  const refusal = (status, message) => ({ status, message: expect.stringMatching(message) });

  it('refuses a signature that is missing, of another body or by another secret', async () => {
    const central = await receiver(SQLITE, { secret: ['new', SECRET] });
    const body = JSON.stringify({ entries: await someEntries(1) });
    for (const signature of [undefined, '', 'abc', ['x'], sign(`${body} `), sign(body, 'other')]) {
      await expect(central.accept(body, signature)).rejects.toMatchObject(
        refusal(401, /signature/),
      );
    }
    expect(await central.entries()).toEqual([]);
    await central.accept(Buffer.from(body), sign(body).toUpperCase());
    expect(await central.accept(body, sign(body, 'new'))).toEqual({ stored: 0, duplicates: 1 });
  });

  it('refuses a body of one byte more than its limit', async () => {
    const body = JSON.stringify({ entries: await someEntries(1) });
    const limit = Buffer.byteLength(body);
    const central = await receiver(SQLITE, { maxBodyBytes: limit });
    await expect(central.accept(`${body} `, sign(`${body} `))).rejects.toMatchObject({
      status: 413,
      message: `The body has ${limit + 1} bytes, and the limit is ${limit}.`,
    });
    expect(await central.accept(body, sign(body))).toMatchObject({ stored: 1 });
  });

  it('refuses a malformed body whole, and names the place', async () => {
    const [central, [good, other]] = [await receiver(SQLITE), await someEntries(2)];
    const faults = {
      id: ['7', null],
      occurredAt: ['yesterday', '2030-02-30T00:00:00.000Z', '+275760-09-13T00:00:00.000Z', 0],
      transactionId: [undefined],
      action: ['drop'],
      entityId: [7, 'x'.repeat(513)],
      changes: [
        [],
        { a: 1 },
        { a: { old: 1 } },
        { a: { added: 1, removed: [] } },
        { '\0': { old: 1, new: 2 } },
      ],
      actor: ['ada', {}, { id: 7 }, { id: '7', name: {} }],
      level: ['loud'],
      title: [null],
      context: [null],
      inexactFields: [{ a: 'blurred' }],
    };
    for (const [name, values] of Object.entries(faults)) {
      for (const value of values) {
        await expect(send(central, [good, { ...other, [name]: value }])).rejects.toMatchObject(
          refusal(400, `entries\\[1\\]\\.${name} `),
        );
      }
    }
    const deep = `{"a":${'['.repeat(100_000)}${']'.repeat(100_000)}}`;
    const bodies = [
      ['{"entries":', /not JSON/],
      [Buffer.from([0x22, 0xff, 0x22]), /not JSON in UTF-8/],
      ['null', /must be \{ "entries"/],
      ['{"entries":[1]}', /entries\[0\] must be an object/],
      [
        JSON.stringify({ entries: [{ ...good, context: 'DEEP' }] }).replace('"DEEP"', deep),
        /too deeply/,
      ],
    ];
    for (const [body, message] of bodies)
      await expect(central.accept(body, sign(body))).rejects.toMatchObject(refusal(400, message));
    expect(await central.entries()).toEqual([]);
  });

  it('says what is missing when it has no secret, or is given a parsed body', async () => {
    const plain = (await bootForTest(SQLITE, {})).nest.get(AuditReceiver);
    await expect(plain.accept('{}', sign('{}'))).rejects.toThrow(/"receiver: \{ secret \}"/);
    const central = await receiver(SQLITE);
    await expect(central.accept({ entries: [] }, sign('{}'))).rejects.toThrow(/rawBody: true/);
  });

  it("gives HttpTransport the right answers from the manual's controller", async () => {
    @Controller('audit-entries')
    class EntriesController {
      constructor(readonly receiver: AuditReceiver) {}

      @Post()
      accept(@Req() request, @Headers('x-signature') signature) {
        return this.receiver.accept(request.rawBody, signature);
      }
    }
    const central = await bootForTest(SQLITE, {
      audit: { receiver: { secret: SECRET, maxBodyBytes: 2000 } },
      controllers: [EntriesController],
      create: (module) => module.createNestApplication({ rawBody: true, logger: false }),
    });
    await central.nest.listen(0, '127.0.0.1');
    const url = `${await central.nest.getUrl()}/audit-entries`;
    const transports = [
      new HttpTransport({ name: 'right', url, secret: SECRET }),
      new HttpTransport({ name: 'wrong', url, secret: 'another' }),
    ];
    const app = await sender(SQLITE, { transports });
    const ids = await app.write(10);
    await app.manager.insert(Tag, { name: 'x'.repeat(3000) });
    await app.delivery.flush();

    expect(idsOf(await central.newEntries())).toEqual(ids);
    expect((await app.delivery.failures('right'))[0].reason).toMatch(/413.*the limit is 2000/);
    expect((await app.delivery.status())[0]).toMatchObject({ pending: 0, failed: 1 });
    expect((await app.delivery.status())[1]).toMatchObject({ failed: 0, lastDeliveredAt: null });
  });
});
