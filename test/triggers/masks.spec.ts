import fc from 'fast-check';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { SqlMasks } from '../../libs/audit-trail/src/capture/triggers/masking/sql-masks.js';
import { sqlPattern } from '../../libs/audit-trail/src/capture/triggers/masking/sql-patterns.js';
import { parseExactJson } from '../../libs/audit-trail/src/entry/json.js';
import { rewrite } from '../../libs/audit-trail/src/entry/json-tree.js';
import { textOf } from '../../libs/audit-trail/src/entry/shorten.js';
import { kindOf } from '../../libs/audit-trail/src/metadata/column.js';
import { unlessThrowing } from '../../libs/audit-trail/src/metadata/entity-id.js';
import { fixedZone } from '../../libs/audit-trail/src/metadata/instants.js';
import { valueOf } from '../../libs/audit-trail/src/metadata/values.js';
import { maskedValueOf } from '../../libs/audit-trail/src/policy/field-masking.js';
import { MASKED_BY_TRIGGER, Secrets } from '../../libs/audit-trail/src/policy/secrets.js';
import { seed } from '../differential/seed.js';
import { databasesNamed } from '../support/databases.js';
import {
  BYTES,
  FILLINGS,
  HARMLESS,
  JWT,
  LABELLED,
  NAMED,
  PEM,
  privateKey,
  SHAPED,
} from '../support/secret-examples.js';

const MASK = '****';
const HASH = SHAPED[0];
const RUNS = Number(process.env.DIFFERENTIAL_RUNS ?? 400);

const secrets = new Secrets(['iban', 'tax_number', 'contraseña', /^ssn\d?$/i, /Pin\b/]);
const nameOf = (name) => `public."audit ${name}"`;
const masks = new SqlMasks(secrets, nameOf);

function fieldOf(type, options?) {
  const metadata = { type, isArray: false, propertyPath: 'value', isSearched: true, ...options };
  const { propertyPath, isSearched } = metadata;
  const column = { name: '', index: 0, kind: kindOf(metadata), zone: fixedZone(''), metadata };
  const columns = new Map([[propertyPath, column]]);
  const field = { name: propertyPath, columns, property: metadata, isSearched, nameColumns: [] };
  return { ...field, isBookkeeping: false, isBorrowed: false, column };
}
const TEXT = fieldOf('text');
const JSON_COLUMN = fieldOf('json');
const UNMASKED_JSON = fieldOf('json', { isSearched: false });
const LIST = fieldOf('simple-array');
const BINARY = fieldOf('bytea');

const sampleOf = (arbitrary, numRuns = RUNS) => fc.sample<string>(arbitrary, { seed, numRuns });
const oneOf = (words) => fc.constantFrom(...words.split(' '));
const hexOf = (text) => Buffer.from(text).toString('hex');

const word = oneOf(
  'password passwd pass word phrase pw pwd secret secrets token token2 tokenizer api key private ' +
    'credential authorization cookie jwt salt otp mfa 2fa two factor seed code url recovery one time ' +
    'smtp stripe live hash pem at count sort public x set the reset for of iban tax number ssn pin ' +
    'cvv contraseña café имя 名前 region user',
);
const name = fc
  .tuple(
    fc.array(fc.tuple(word, oneOf('lower lower title upper')), { minLength: 1, maxLength: 3 }),
    fc.constantFrom('', '', '_', '-', ' ', '.', ', ', ' – ', '\n'),
  )
  .map(([words, separator]) =>
    words
      .map(([each, style]) => {
        const capitals = { lower: 0, title: 1, upper: each.length }[style];
        return each.slice(0, capitals).toUpperCase() + each.slice(capitals);
      })
      .join(separator),
  );
const phrase = fc.oneof(
  fc.constantFrom(...SHAPED, ...LABELLED.map(([text]) => text), ...PEM.split('\n')),
  fc.constantFrom(...HARMLESS.flat().filter((value) => typeof value === 'string')),
  oneOf('hush 4711 Grüße 😀 a@b.test $5 true 2031-03-04T05:06:07Z --token X-Api-Key'),
  name,
);
const text = fc
  .array(fc.tuple(phrase, fc.constantFrom(' ', '\n', '\r\n', ', ', '; ', '\t')), { maxLength: 2 })
  .chain((phrases) => phrase.map((last) => phrases.flat().join('') + last));
const key = fc.oneof(
  name,
  oneOf('name key title type label value v valueText data content text setting isSecret secure'),
  oneOf('name value kty d k 10 2 __proto__'),
);
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(name, name, text, fc.constantFrom(null, true, false, 1, -0.5, MASK, '')),
    fc.array(tie('json'), { maxLength: 3 }),
    fc.array(fc.tuple(key, tie('json')), { maxLength: 4 }).map(Object.fromEntries),
    tie('json').map((value) => JSON.stringify(value)),
  ),
}));
/** As other languages write JSON. */
const spelled = fc
  .tuple(json, fc.constantFrom(0, 2), fc.constantFrom(/$^/g, /[^\0-\x7f]/g, /[<>&=Kk]/g))
  .map(([value, indent, escaped]) =>
    JSON.stringify(value, null, indent)
      .replace(escaped, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`)
      .replace(indent ? /(?<!\\)\//g : /$^/g, '\\/'),
  );

const EXAMPLES = [
  ...SHAPED.flatMap((each) => [
    each,
    `It was ${each} then`,
    { deep: [[each]], [each]: null },
    JSON.stringify({ note: JSON.stringify([each]) }),
  ]),
  ...LABELLED.map(([each]) => each),
  ...NAMED.map((holding) => holding('hush')),
  ...HARMLESS.flat(),
  ['a', ...PEM.split('\n'), 'z'],
  privateKey.export({ format: 'jwk' }),
  { hooks: [{ api_key: 'hush', clientSecret: { value: 1 }, token: null }], TaxNumber: true },
  { 'pa-ss\nword': 'hush' },
  { CREDENTİAL: 'hush' },
  ['/reset?token=hush', '/page/1'],
  { CONTRASEÑA: 'hush' },
];

/** What a masked cell shows without the masks of JavaScript, which would hide any that SQL missed. */
function shownBy(value) {
  return rewrite(value, (each) => {
    if (typeof each !== 'string' || !each.endsWith(MASKED_BY_TRIGGER)) return each;
    const unmarked = each.slice(0, -MASKED_BY_TRIGGER.length);
    return unlessThrowing(() => textOf(shownBy(parseExactJson(each)))) ?? unmarked;
  });
}

describe.each(databasesNamed('PostgreSQL'))('masks in SQL on $name', (server) => {
  const cleanUps = [];
  let client;

  async function connect(url) {
    const connection = new pg.Client({ connectionString: url, client_encoding: 'UTF8' });
    await connection.connect();
    cleanUps.push(() => connection.end());
    await connection.query('SET standard_conforming_strings = off');
    for (const { name, parameters, returns, body } of masks.functions)
      await connection.query(
        `CREATE FUNCTION ${nameOf(name)}(${parameters}) RETURNS ${returns} LANGUAGE plpgsql
         SET search_path = pg_catalog, pg_temp AS $$${body}$$`,
      );
    return connection;
  }

  beforeAll(async () => {
    const database = await server.create();
    cleanUps.push(database.drop);
    client = await connect(database.url);
  });

  afterAll(async () => {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  });

  async function maskCells(field, cells, connection = client) {
    const how = masks.searchOf(field, field.column);
    const { rows } = await connection.query(
      `SELECT ${nameOf('mask_cell')}(cell, $2) AS masked, ${masks.mayHoldSecret('cell', how)} AS suspect
       FROM unnest(CAST($1 AS text[])) AS cell`,
      [cells, how],
    );
    return rows;
  }

  /** The cells that SQL masks in another way than JavaScript does. */
  async function differencesIn(field, cells, connection = client) {
    const recorded = (value) => maskedValueOf(field, value, [], secrets);
    const asText = (value) => (field === LIST ? String(value) : textOf(value));
    const rows = await maskCells(field, cells, connection);
    return cells.flatMap((cell, at) => {
      const { masked, suspect } = rows[at];
      const value = valueOf(field.column, cell);
      const expected = recorded(value);
      const stored = masked === null ? MASK : valueOf(field.column, masked);
      const isRight =
        expected === value
          ? masked === cell
          : suspect &&
            asText(shownBy(stored)) === asText(expected) &&
            textOf(masked === null ? MASK : recorded(stored)) === textOf(expected);
      return isRight ? [] : [{ cell, masked, suspect, expected: textOf(expected) }];
    });
  }

  const exampleTexts = EXAMPLES.map((each) => (typeof each === 'string' ? each : textOf(each)));

  it.each([
    ['texts', TEXT, exampleTexts],
    ['JSON', JSON_COLUMN, EXAMPLES.map((each) => JSON.stringify(each))],
    ['JSON that may be invalid', JSON_COLUMN, exampleTexts],
    ['JSON whose masks are lifted', UNMASKED_JSON, exampleTexts],
    ['lists', LIST, [...SHAPED.map((each) => `none,${each}`), 'Cookie,hush', 'password,email', '']],
    ['bytes', BINARY, exampleTexts.flatMap((each) => [hexOf(each), `00ff5c${hexOf(` ${each}`)}`])],
    ['the largest bytes', BINARY, [24_576, 24_577].map((size) => hexOf(HASH.padEnd(size)))],
    [
      'arrays',
      fieldOf('text', { isArray: true }),
      [
        textOf([
          [HASH, null],
          ['token', 'hush'],
        ]),
      ],
    ],
  ])('masks the examples as JavaScript does, in %s', async (_, field, cells) => {
    expect(await differencesIn(field, cells)).toEqual([]);
  });

  it.each([
    ['texts', TEXT, fc.oneof(text, spelled)],
    ['JSON', JSON_COLUMN, spelled],
    ['JSON whose masks are lifted', UNMASKED_JSON, spelled],
    ['keys', JSON_COLUMN, name.map((each) => textOf({ [each]: 'hush' }))],
    [
      'pairs',
      JSON_COLUMN,
      fc.tuple(key, name, key).map(([a, b, c]) => textOf({ [a]: b, [c]: 'x' })),
    ],
    ['lists', LIST, fc.array(phrase, { maxLength: 4 }).map(String)],
    ['bytes', BINARY, fc.oneof(text, fc.uint8Array()).map(hexOf)],
  ])('masks generated %s as JavaScript does', async (_, field, cells) => {
    expect(await differencesIn(field, sampleOf(cells))).toEqual([]);
  });

  it('keeps numbers, the order of keys, and strings that PostgreSQL cannot decode', async () => {
    const cells = [
      '{"b": 1.50, "2": 1e3, "1": 12345678901234567890, "c": 1e999999, "c": -0.0, "token": 1}',
      '{"salt": 0.30000000000000004, "a": ["password", 12345678901234567890, "otp", 1]}',
      '{"nul\\u0000": "\\u0000", "half": "\\ud800 key \\\\u0000", "token\\udc00": "\\u0000"}',
      `["\\ud83d\\ude00 ${HASH}"]`,
    ];
    for (const field of [TEXT, JSON_COLUMN]) expect(await differencesIn(field, cells)).toEqual([]);
  });

  it('masks at the bottom of deep JSON, and JSON that is quoted too often', async () => {
    const deep = `${'{"a":'.repeat(10_000)}{"password":"hush"}${'}'.repeat(10_000)}`;
    const quoted = [7, 8, 9].map((layers) =>
      Array(layers)
        .fill(0)
        .reduce((inner) => JSON.stringify([inner]), '{"token":"hush"}'),
    );
    for (const field of [TEXT, JSON_COLUMN])
      expect(await differencesIn(field, [deep, ...quoted])).toEqual([]);
  });

  it('withholds what it cannot mask in place', async () => {
    const bytes = (each) => textOf([`\\x${hexOf(each)}`, null]);
    const maskedIn = async (field, cells) =>
      (await maskCells(field, cells)).map((row) => row.masked);
    const tooDeep = `${'['.repeat(200_000)}"${HASH}"${']'.repeat(200_000)}`;
    expect(await maskedIn(JSON_COLUMN, [tooDeep, `["\\u0000 ${HASH}"]`])).toEqual([null, null]);
    expect(await maskedIn(fieldOf('bytea', { isArray: true }), [bytes(PEM), bytes('a')])).toEqual([
      null,
      bytes('a'),
    ]);
  });

  it('searches a long text to its end', async () => {
    const cells = FILLINGS.map((piece) => `${piece.repeat(2 ** 15 / piece.length)} ${JWT}`);
    for (const { masked } of await maskCells(TEXT, cells)) expect(masked).not.toContain(BYTES);
  });

  it('passes over ordinary values without a call', async () => {
    const cells = [
      'Ada Lovelace',
      'ada.lovelace@example.com',
      'https://shop.example.com:8443/products/42?ref=home',
      'Thank you, the parcel arrived on 2031-03-24. They said "fine".',
      '{"theme": "dark", "timezone": "UTC", "address": {"countryCode": "GB"}, "tags": ["new"]}',
    ];
    for (const field of [TEXT, JSON_COLUMN, LIST])
      expect((await maskCells(field, cells)).filter(({ suspect }) => suspect)).toEqual([]);
  });

  it.each([
    ['value', TEXT],
    ['smtp.data', TEXT],
    ['body', TEXT],
    ['value', fieldOf('enum', { enum: [1, 'token'] }), ['1', 'token', 'other']],
    ['value', fieldOf('boolean'), ['true', 'false', null]],
    ['value', fieldOf('int'), ['0', '1', '2']],
    ['value', fieldOf('text', { isArray: true }), ['["token"]']],
  ])('knows the names that mark %s as a secret (%#)', async (propertyPath, { column }, given?) => {
    const cells = given ?? [
      ...sampleOf(name),
      '1',
      null,
      'token'.padStart(200),
      'token'.padStart(201),
    ];
    const { rows } = await client.query(
      `SELECT cell, ${nameOf('names_secret')}(cell, $2) AS says FROM unnest(CAST($1 AS text[])) AS cell`,
      [cells, masks.nameTestOf(fieldOf('text', { propertyPath }), column)],
    );
    const expected = (cell) => secrets.namesSecret(valueOf(column, cell), propertyPath);
    expect(rows.filter(({ cell, says }) => says !== expected(cell))).toEqual([]);
  });

  it("does not depend on a column's collation", async ({ skip }) => {
    const icu = await client.query("SELECT FROM pg_collation WHERE collprovider = 'i'");
    skip(icu.rowCount === 0, 'Only ICU has collations that are not deterministic');
    await client.query(
      "CREATE COLLATION loose (provider = icu, locale = 'tr-u-ks-level1', deterministic = false)",
    );
    const { rows } = await client.query(
      `SELECT ${nameOf('mask_cell')}(cell, 'json') AS masked, ${masks.mayHoldSecret('cell')} AS suspect,
         ${nameOf('names_secret')}(label, 'value') AS says
       FROM (SELECT '{"IBAN":1}' COLLATE loose AS cell, 'IBAN' COLLATE loose AS label) AS cells`,
    );
    expect(rows).toEqual([{ masked: '{"IBAN":"****"}', suspect: true, says: true }]);
  });

  it.each(['SQL_ASCII', 'WIN1251'])('masks in a database in %s', async (encoding) => {
    const { url, drop } = await server.create();
    const database = new URL(url).pathname.slice(1);
    await drop();
    await server.run(
      `CREATE DATABASE ${database} ENCODING ${encoding} LOCALE 'C' TEMPLATE template0`,
    );
    cleanUps.push(drop);
    const connection = await connect(url);
    const texts = exampleTexts.filter((each) => /^[\0-\x7f]*$/.test(each));
    texts.push(`Пароль ${HASH}`, '{"a": "\\u4e16", "token": "я"}');
    expect(await differencesIn(TEXT, texts, connection)).toEqual([]);
    const bytes = [`00ff5c20${hexOf(HASH)}`, '00ff5c'];
    expect(await differencesIn(BINARY, bytes, connection)).toEqual([]);
  });

  it("runs an application's patterns with the same meaning", async () => {
    const patterns = [
      ...[
        /^cvv/,
        /key$/i,
        /^x$/m,
        /a.b/,
        /a.b/s,
        /\bpin\B/i,
        /é\w{2,3}?$/i,
        /[^\W\d]\s\S/,
        /[^\s\S]|[^]b/,
      ],
      ...[
        /(?<!public)_key(?!s)/,
        /(?<first>a|)+b{2}/,
        /key/y,
        /ß|k/iu,
        /'\\\$a\$|x{|]/,
        /[\b\-.]\x41/,
      ],
    ];
    const piece = fc.constantFrom(
      ...['cvv', 'key', 'KEY', 's', 'x', 'a', 'b', 'A', 'Pin', 'É', 'é', '_', 'public', '\n', '\r'],
      ...[' ', '\u00a0', '\u212a', '1', '.', '{', "'\\$a$"],
    );
    const names = sampleOf(
      fc.array(piece, { maxLength: 4 }).map((each) => each.join('')),
      2_000,
    );
    for (const pattern of patterns) {
      const { rows } = await client.query(
        `SELECT name FROM unnest(CAST($1 AS text[])) AS name WHERE name COLLATE "C" ~ ${sqlPattern(pattern)}`,
        [names],
      );
      expect(
        rows.map((row) => row.name),
        String(pattern),
      ).toEqual(names.filter((each) => each.search(pattern) >= 0));
    }
  });
});

describe('the settings of masks in SQL', () => {
  it.each([/(a)\1/, /\p{L}/u, /a{256}/, /(a{99}){99}/, /😀/, new RegExp('[a--b]', 'v')])(
    'refuse %s by name',
    (pattern) => {
      const build = () => new SqlMasks(new Secrets([pattern]), nameOf);
      expect(build).toThrow(`cannot run ${pattern} of "sensitiveProperties"`);
    },
  );

  it('search no column that cannot hold a secret', () => {
    const fields = [
      ...['int', 'uuid', 'date', 'timestamptz', 'enum', 'geometry'].map((type) => fieldOf(type)),
      fieldOf('text', { isSearched: false }),
    ];
    expect(fields.filter((field) => masks.searchOf(field, field.column))).toEqual([]);
  });

  it('withhold a geometry whose coordinates are listed', () => {
    const field = fieldOf('geometry');
    const listing = new SqlMasks(new Secrets(['coordinates']), nameOf);
    expect(listing.searchOf(field, field.column)).toBe('whole');
  });
});
