import { buffer } from 'node:stream/consumers';
import { parse } from 'csv-parse/sync';
import { AuditExporter } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { shop, Tag } from '../support/shop.js';

describe('an export as CSV', () => {
  const app = useApplication(SQLITE, { entities: shop });
  const fileOf = async (query) =>
    buffer(await app.nest.get(AuditExporter).export(query, { format: 'csv' }));
  const rowsIn = (file) => parse(file, { bom: true, columns: true });
  const newest = () => fileOf(app.reader.query().limit(1));

  it('is UTF-8 with a byte-order mark and CRLF, and has its header even when empty', async () => {
    const file = await fileOf(app.reader.byActor('nobody'));

    expect([...file.subarray(0, 3)]).toEqual([0xef, 0xbb, 0xbf]);
    expect(file.subarray(3).toString()).toMatch(
      /^id,occurredAt,action,[\w,]+,context,source,entityLabel,entityTable\r\n$/,
    );
  });

  it('gives each part of an entry a column, non-Latin text included', async () => {
    const scope = {
      actor: { id: '7', type: 'user', name: 'Иван, "Ваня"' },
      impersonator: { id: '1', name: '管理员' },
      context: { why: '🎉' },
    };
    await app.context.run(scope, () => app.manager.insert(Tag, { name: '北京' }));
    const entry = await app.reader.query().getFirst();

    expect(rowsIn(await newest())).toEqual([
      {
        id: entry.id,
        occurredAt: '2031-03-04T05:06:07.089Z',
        action: 'create',
        entityType: 'Tag',
        entityId: entry.entityId,
        title: entry.title,
        description: entry.description,
        actorId: '7',
        actorType: 'user',
        actorName: 'Иван, "Ваня"',
        impersonatorId: '1',
        impersonatorType: '',
        impersonatorName: '管理员',
        tenantId: '',
        transactionId: entry.transactionId,
        requestId: '',
        ipAddress: '',
        userAgent: '',
        source: 'application',
        entityLabel: '北京',
        entityTable: '',
        level: 'info',
        group: '',
        changes: JSON.stringify(entry.changes),
        context: '{"why":"🎉"}',
      },
    ]);
  });

  it('holds each of several pages of entries with quotes and newlines exactly once', async () => {
    const names = Array.from({ length: 1100 }, (_, at) => `="${at}",\r\n"`);
    const tags = names.map((name) => ({ name }));
    await app.context.run({ actor: { id: 'many' } }, () => app.manager.insert(Tag, tags));

    const rows = rowsIn(await fileOf(app.reader.byActor('many').oldestFirst()));

    expect(rows.map(({ changes }) => JSON.parse(changes).name.new)).toEqual(names);
  });

  it.each(['=1+1', '+1+1', '-1+1', '@SUM(A1)', '  =1+1', '＝1+1', '\tx', `${' '.repeat(99)}=1`])(
    'marks the cell %j as text',
    async (description) => {
      await app.logger.log({ title: 'Note', description });

      const [row] = rowsIn(await newest());

      expect(row.description[0]).toBe("'");
      expect(row.description.replaceAll("'", '')).toBe(description);
    },
  );

  async function actorCellOf(id) {
    await app.context.run({ actor: { id } }, () => app.logger.log({ title: 'Note' }));
    return rowsIn(await newest())[0].actorId;
  }

  it.each([
    '007',
    '1234567890123456789',
    '12E3',
    '1.10',
    '3-4',
    '2027/3/4',
    '10:30',
    '5%',
    'MAR-1',
    '1 Dec',
    'true',
  ])('marks %j as text, which a spreadsheet would convert', async (id) =>
    expect(await actorCellOf(id)).toBe(`'${id}`),
  );

  it.each([
    '0',
    '12345678901',
    '12b',
    'May',
    'mark',
    '10.0.0.1',
    '01900000-0000-7000-8000-000000000000',
  ])('leaves %j as it is', async (id) => expect(await actorCellOf(id)).toBe(id));

  it('holds no formula for a spreadsheet that splits at semicolons or tabs either', async () => {
    const note = 'a;=1+1;"=2+2\n=3+3\t@x; -4';
    await app.logger.log({ title: note, description: note, context: { note } });

    const file = await newest();
    const cells = file.toString().split(/[;\t\n]/);

    expect(cells.filter((cell) => /^[\s"]*[=+\-@]/.test(cell))).toEqual([]);
    expect(JSON.parse(rowsIn(file)[0].context)).toEqual({ note });
  });

  it('keeps line breaks and tabs, and escapes other control characters', async () => {
    await app.logger.log({ title: 'Note', description: 'a\r\nb\tc\nd\u001b[2J\re' });

    expect(rowsIn(await newest())[0].description).toBe('a\r\nb\tc\nd\\u001b[2J\\u000de');
  });

  it('cuts and marks a value that is too long for a cell', async () => {
    await app.logger.log({ title: 'Note', context: { long: '🎉'.repeat(20_000) } });

    const [{ context }] = rowsIn(await newest());

    expect(context.length).toBeLessThan(32_767);
    expect(context).toMatch(/🎉… \[cut to fit/);
  });
});
