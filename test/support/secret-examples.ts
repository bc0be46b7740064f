import { generateKeyPairSync } from 'node:crypto';
import type { Json } from '../../libs/audit-trail/src/entry/json.js';

const encoded = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');
export const BYTES = 'c2FsdHNhbHRzYWx0c2FsdA';
export const JWT = `${encoded({ alg: 'HS256' })}.${encoded({ sub: 1 })}.${BYTES}`;
export const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
export const PEM = String(privateKey.export({ type: 'sec1', format: 'pem' })).trim();

/** Secrets that are masked as a whole, wherever they stand. */
export const SHAPED = [
  `$2b$10$${'aB3./'.repeat(10)}abc`,
  `$argon2id$v=19$m=65536,t=3,p=4$${BYTES}$${BYTES}`,
  `$scrypt$ln=16,r=8,p=1$${BYTES}$${BYTES}`,
  `$pbkdf2-sha256$29000$${BYTES}$${BYTES}`,
  `$6$rounds=5000$salt$${BYTES}`,
  `$y$j9T$${BYTES}$${BYTES}`,
  `$P$B${BYTES}`,
  `pbkdf2_sha256$600000$salt$${BYTES}==`,
  `argon2$argon2id$v=19$m=102400,t=2,p=8$${BYTES}$${BYTES}`,
  `scrypt:32768:8:1$salt$${BYTES}`,
  `SCRAM-SHA-256$4096:${BYTES}==$${BYTES}=:${BYTES}=`,
  `{SSHA}${BYTES}`,
  `sha256$salt$${BYTES}`,
  `pbkdf2:sha512:100000:${BYTES}:${BYTES}`,
  `scrypt:16384:8:1:${BYTES}:${BYTES}`,
  `$s0$e0801$${BYTES}$${BYTES}`,
  `$A$005$${BYTES}`,
  `$2y$10$abc\\/${BYTES}`,
  encodeURIComponent(`$2b$10$a/${BYTES}`),
  `sk_test_${BYTES}`,
  `AGE-SECRET-KEY-1${BYTES}`,
  `${Buffer.from('{\r\n "alg":"HS256"}').toString('base64url')}.${encoded({ sub: 1 })}.${BYTES}`,
  Buffer.from(PEM).toString('base64'),
  JWT,
  `${encoded({ alg: 'none' })}.${encoded({ sub: 1 })}`,
  `${encoded({ alg: 'dir', enc: 'A256GCM' })}..${BYTES}.${BYTES}.${BYTES}`,
  PEM,
];

/** Texts with a secret in them, and the same masked. */
export const LABELLED: [string, string][] = [
  [`Bearer ${JWT}`, 'Bearer ****'],
  [`Bearer%20${JWT}.`, 'Bearer%20****.'],
  [`bearer ${BYTES}`, 'bearer ****'],
  [`Key: ${PEM.slice(0, 80)}`, 'Key: ****'],
  [`---- BEGIN SSH2 ENCRYPTED PRIVATE KEY ----\n${BYTES}`, '****'],
  [`Private-Lines: 1\n${BYTES}`, 'Private-Lines: 1\n****'],
  ['Authorization: Basic aHVzaA==', 'Authorization: Basic ****'],
  [`Basic ${btoa('app:hush')}`, 'Basic ****'],
  ['smtp:\n  password: hush\n  port: 25', 'smtp:\n  password: ****\n  port: 25'],
  ['api_key = "hu sh"', 'api_key = ****'],
  ['<db><password>hush</password></db>', '<db><password>****</password></db>'],
  ['postgres://app:hush@db/shop', 'postgres://app:****@db/shop'],
  ['/reset?user=1&resetToken=hush&lang=de', '/reset?user=1&resetToken=****&lang=de'],
  ['Server=db;Password=hush;', 'Server=db;Password=****;'],
  ['PORT=80\nAPI_KEY=hush\n', 'PORT=80\nAPI_KEY=****\n'],
  ['Refused {"password":"hu\\"sh","a":1}', 'Refused {"password":"****","a":1}'],
  [`shop-session-cache:${'4f'.repeat(32)}`, 'shop-session-cache:****'],
];

/** Values in which a name marks the given text as a secret. */
export const NAMED: ((secret: string) => Json)[] = [
  (value) => ({
    args: [
      { name: 'apiKey', value },
      { name: 'region', value: 'eu' },
    ],
  }),
  (Value) => ({ Key: 'DB_PASSWORD', Value }),
  (ParameterValue) => ({ ParameterKey: 'smtp.pass', ParameterValue }),
  (value) => ({ label: 'Client secret', value }),
  (value) => ({ op: 'replace', path: '/password', value }),
  (value) => ({ name: 'IBAN', value }),
  (value) => ({ name: 'ACME_KEY', value }),
  (value) => ({ name: 'db-pw', value }),
  (value) => ({ name: 'SMTP Password (production)', value }),
  (value) => ({ name: 'GitHub token for CI', value }),
  (value) => ({ name: 'Client secret of Google', value }),
  (value) => ({ key: 'DB', value, secret: true }),
  (data) => ({ type: 'totp', data }),
  (value) => [
    ['Accept', '*/*'],
    ['Authorization', value],
  ],
  (value) => ({ header: ['X-Api-Key', value] }),
  (value) => ['Host', 'shop', 'Cookie', value],
  (value) => JSON.stringify([{ name: 'token', value }]),
  (value) => ({
    salt: value,
    otp: value,
    totpSeed: value,
    recoveryCodes: value,
    signingKey: value,
  }),
];

/** Values that only resemble a secret. */
export const HARMLESS: [Json][] = [
  ['$1$2 costs $5$10$15$20$25$30$35'],
  ['The bearer of this note pays at https://shop.test:8443/pay?to=a@b.test'],
  ['It starts with -----BEGIN PRIVATE KEY----- and so on.'],
  [String(publicKey.export({ type: 'spki', format: 'pem' }))],
  ['keyJoin.left.right'],
  ['ab'.repeat(32)],
  ['{ "spaced" : 1.50 }'],
  [{ name: 'Secret Garden', value: 10 }],
  [{ name: 'password-reset', content: 'Dear customer' }],
  [{ name: 'sortKey', value: 'price' }],
  [{ name: 'Token of appreciation', value: 10 }],
  [{ title: 'The Secret', body: 'A book' }],
  [{ slug: 'reset-password', body: 'Dear customer' }],
  [{ type: 'password', text: 'Enter it' }],
  [{ key: 'DB', value: 'shop', secret: false }],
  [[[1, 'one']]],
  ['Password: at least eight characters'],
  ['Basic subscription'],
  [{ name: 'apiKey', value: null }],
  [{ name: 'requirePassword', value: true }],
  [{ hasPassword: false, tokenExpires: '2031-03-04T05:06:07.089Z' }],
  [{ salt: 0.4, boardingPass: 'A1', countryCode: 'DE', publicKey: 'k' }],
  [{ changed: ['password', 'email'] }],
];

/** Repeated, these are the worst cases of the patterns. */
export const FILLINGS = [
  'eyJ',
  'eyJa.',
  '$2b$',
  'pbkdf2',
  '://a:',
  '?a',
  'a',
  '"\\',
  'token":',
  'sess:',
  'token: ',
  '<token>',
  '%242b%24',
  'LS0tLS1CRUdJTi',
  '-----BEGIN PRIVATE KEY-----',
  ' ',
  '0',
];
