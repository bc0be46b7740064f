import { describe, expect, it } from 'vitest';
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
} from '../../../../test/support/secret-examples.js';
import type { Json } from '../entry/json.js';
import { Secrets } from './secrets.js';

const MASK = '****';
const secrets = new Secrets(['iban']);

describe('a secret with a known shape', () => {
  it.each(SHAPED)('is masked alone, in a sentence, in a list and in JSON text: %s', (secret) => {
    const places = (text: string): Json => [
      text,
      `It was ${text} then`,
      { deep: [[text]], [text]: null },
      JSON.stringify({ note: JSON.stringify([text]) }),
    ];
    expect(secrets.mask(places(secret))).toEqual(places(MASK));
  });

  it.each(LABELLED)('is masked within %s', (text, masked) => {
    expect(secrets.mask(text)).toBe(masked);
  });

  it('is masked as a list of the lines of a private key', () => {
    const lines = PEM.split('\n');
    expect(secrets.mask(['a', ...lines, 'z'])).toEqual(['a', ...lines.map(() => MASK), 'z']);
  });

  it('is masked in a JSON Web Key, of which the public part stays', () => {
    const jwk = privateKey.export({ format: 'jwk' }) as Record<string, Json>;
    expect(secrets.mask(jwk)).toEqual({ ...jwk, d: MASK });
  });
});

describe('a secret that the name beside it marks', () => {
  it.each(NAMED)('is masked in %s', (holding) => {
    expect(secrets.mask(holding('hush'))).toEqual(holding(MASK));
    expect(secrets.toJson({ in: holding('hush') }, () => [])).toEqual({ in: holding(MASK) });
  });
});

describe('a value without a secret', () => {
  it.each(HARMLESS)('comes back as it is: %j', (value) => {
    expect(secrets.mask(value)).toBe(value);
  });

  it.each(FILLINGS)('is searched to its end in megabytes of %j', (piece) => {
    const filling = piece.repeat(Math.ceil(2 ** 21 / piece.length));
    for (const start of ['', '{"a":"', '[1'])
      expect(secrets.maskText(`${start}${filling} ${JWT}`).includes(BYTES)).toBe(false);
  });
});
