import { DEFAULT_MASK } from '../../../policy/auditable.decorator.js';
import { MAX_NAME_LENGTH } from '../../../policy/secret-names.js';
import {
  FLAG_MEMBER,
  NAME_MEMBER,
  TITLE_MEMBER,
  VALUE_MEMBERS,
} from '../../../policy/secret-pairs.js';
import { KEY_BEGIN_LINE, KEY_END_LINE } from '../../../policy/secret-shapes.js';
import { HEADER_OR_FLAG, INSTANT, JWK_TYPE, PRIVATE_IN_JWK } from '../../../policy/secrets.js';
import type { NameOf, SqlFunction } from './sql-function.js';
import type { SqlNames } from './sql-names.js';
import { literal, sqlPattern } from './sql-patterns.js';

// These say which members of one object or array are secrets. Each member comes as its first token in
// `tokens`, and in `texts` as its text if it is a string, else as null.

const isMaskable = (at: string) =>
  `tokens[${at}] <> 'null' AND texts[${at}] IS DISTINCT FROM ${literal(DEFAULT_MASK)}`;
const isFlagOrInstant = (at: string) =>
  `(tokens[${at}] IN ('true', 'false') OR coalesce(texts[${at}] ~ ${sqlPattern(INSTANT)}, false))`;

/** The twin of `Secrets.maskMembers()`, or with `keys_only` of `Secrets.maskKeys()`. */
export function secretMembersFunction(names: SqlNames, nameOf: NameOf): SqlFunction {
  const kinds = VALUE_MEMBERS.map(
    ([kind, pattern]) => `WHEN endings[i] ~ ${sqlPattern(pattern)} THEN '${kind}'`,
  );
  return {
    name: 'secret_members',
    parameters: 'keys text[], tokens text[], texts text[], keys_only boolean',
    returns: 'boolean[]',
    body: `
DECLARE
  size integer := cardinality(keys);
  is_jwk boolean := NOT keys_only AND ${literal(JWK_TYPE)} = ANY (keys);
  secrets boolean[] := array_fill(false, ARRAY[size]);
  words text;
  endings text[];
  kinds text[];
  kind text;
  namers integer[];
BEGIN
  FOR i IN 1..size LOOP
    words := ${nameOf('words_of')}(keys[i]);
    endings[i] := right(words, ${MAX_NAME_LENGTH});
    CONTINUE WHEN NOT (${isMaskable('i')});
    secrets[i] := ${names.isListed('keys[i]', 'words')};
    CONTINUE WHEN secrets[i] OR ${isFlagOrInstant('i')};
    secrets[i] := is_jwk AND keys[i] ~ ${sqlPattern(PRIVATE_IN_JWK)}
      OR ${names.mayMatter('keys[i]')} AND (${names.isSecret('words')}
        OR NOT keys_only AND ${names.endsInSecret('words')}
          AND NOT (words LIKE '%salt' AND texts[i] IS NULL AND tokens[i] NOT IN ('{', '[')));
    kinds[i] := CASE WHEN keys_only THEN NULL
      ${kinds.join('\n      ')} END;
  END LOOP;

  FOREACH kind IN ARRAY ARRAY[${VALUE_MEMBERS.map(([kind]) => `'${kind}'`).join(', ')}] LOOP
    CONTINUE WHEN array_position(kinds, kind) IS NULL;
    namers := '{}';
    FOR i IN 1..size LOOP
      IF kind = 'value' AND tokens[i] = 'true' AND endings[i] ~ ${sqlPattern(FLAG_MEMBER)}
        OR (endings[i] ~ ${sqlPattern(NAME_MEMBER)}
          OR kind = 'value' AND endings[i] ~ ${sqlPattern(TITLE_MEMBER)})
        AND ${nameOf('names_secret')}(texts[i], kind)
      THEN
        namers := array_append(namers, i);
      END IF;
      -- No member names itself, so two are enough for all.
      EXIT WHEN cardinality(namers) = 2;
    END LOOP;
    FOR i IN 1..size LOOP
      IF kinds[i] = kind AND array_remove(namers, i) <> '{}' THEN secrets[i] := true; END IF;
    END LOOP;
  END LOOP;
  RETURN secrets;
END`,
  };
}

/** The twin of `Secrets.maskItems()`. A pair is judged here, not with the array that holds it. */
export function secretItemsFunction(nameOf: NameOf): SqlFunction {
  const namesSecret = nameOf('names_secret');
  return {
    name: 'secret_items',
    parameters: 'tokens text[], texts text[], is_in_array boolean',
    returns: 'boolean[]',
    body: `
DECLARE
  secrets boolean[] := array_fill(false, ARRAY[cardinality(tokens)]);
  is_in_key boolean := false;
BEGIN
  IF is_in_array AND cardinality(tokens) = 2 AND ${isMaskable('2')} AND NOT ${isFlagOrInstant('2')} THEN
    secrets[2] := ${namesSecret}(texts[1], 'value');
  END IF;
  FOR i IN 1..cardinality(tokens) LOOP
    CONTINUE WHEN texts[i] IS NULL OR NOT (${isMaskable('i')});
    IF is_in_key OR texts[i] ~ ${sqlPattern(KEY_BEGIN_LINE)} THEN
      secrets[i] := true;
      is_in_key := texts[i] !~ ${sqlPattern(KEY_END_LINE)};
      texts[i] := ${literal(DEFAULT_MASK)};
    ELSIF texts[i - 1] ~ ${sqlPattern(HEADER_OR_FLAG)} OR texts[i] ~ '[0-9]' THEN
      secrets[i] := secrets[i] OR ${namesSecret}(texts[i - 1], 'content');
    END IF;
  END LOOP;
  RETURN secrets;
END`,
  };
}
