import { DEFAULT_MASK } from '../../../policy/auditable.decorator.js';
import { MASKED_BY_TRIGGER, MAX_TEXT_LAYERS, STARTS_LIKE_JSON } from '../../../policy/secrets.js';
import type { NameOf, SqlFunction } from './sql-function.js';
import { literal, sqlPattern } from './sql-patterns.js';

const JSON_TOKEN = /"(?:[^"\\]|\\.)*"|[\w.+-]+|[[\]{},:]/;
/** `parseExactJson()` makes a string of a number that a double would round. */
const ROUNDED_NUMBER = /^-?(9\d{15}|\d{17,})$|[1-9](\.?\d){17}/;
/** Text may be unable to hold these: a NUL, half a surrogate pair, or what the encoding lacks. */
const RISKY_ESCAPE = /\\u(?!00[0-7])....|\\u0000/;

/**
 * The twin of `Secrets.maskText()`, `mask()` and `maskKeys()`, for a `how` of `text`, `json` and `keys`.
 * It walks the tokens, since PostgreSQL's own JSON functions parse a value again at each depth, and
 * raise on some strings. What is no secret is copied as it was written.
 */
export function maskValueFunction(
  mayHoldSecret: (text: string) => string,
  nameOf: NameOf,
): SqlFunction {
  const maskShapes = nameOf('mask_shapes');
  return {
    name: 'mask_value',
    parameters: 'source text, how text, layers integer',
    returns: 'text',
    body: `
DECLARE
  tokens text[];
  token text;
  texts text[]; -- The text of each string.
  ends integer[]; -- The last token of the value that a token begins.
  unclosed integer[];
  depth integer := 0;
  hidden boolean[];
  place integer := 1;
  member integer;
  members integer[];
  member_keys text[];
  member_tokens text[];
  member_texts text[];
  secrets boolean[];
  masked text;
  marker CONSTANT text := ${literal(MASKED_BY_TRIGGER)};
  output text[] := '{}';
  has_changed boolean := false;
BEGIN
  IF how = 'text' AND source !~ ${sqlPattern(STARTS_LIKE_JSON)} THEN RETURN ${maskShapes}(source); END IF;
  BEGIN
    PERFORM CAST(source AS json);
  EXCEPTION WHEN invalid_text_representation THEN
    RETURN CASE how WHEN 'keys' THEN source ELSE ${maskShapes}(source) END;
  END;
  IF how = 'text' THEN layers := layers + 1; END IF;
  IF layers > ${MAX_TEXT_LAYERS} THEN RETURN ${literal(DEFAULT_MASK)}; END IF;

  tokens := ARRAY(SELECT (regexp_matches(source, ${sqlPattern(JSON_TOKEN)}, 'g'))[1]);
  texts := array_fill(CAST(NULL AS text), ARRAY[cardinality(tokens)]);
  hidden := array_fill(false, ARRAY[cardinality(tokens)]);
  FOR i IN 1..cardinality(tokens) LOOP
    token := tokens[i];
    ends[i] := i;
    IF token IN ('{', '[') THEN
      depth := depth + 1;
      unclosed[depth] := i;
    ELSIF token IN ('}', ']') THEN
      ends[unclosed[depth]] := i;
      depth := depth - 1;
    ELSIF token NOT LIKE '"%' THEN
      IF length(token) > 15 AND token ~ ${sqlPattern(ROUNDED_NUMBER)} THEN texts[i] := token; END IF;
    ELSIF strpos(token, chr(92)) = 0 THEN
      texts[i] := left(substr(token, 2), -1);
    ELSE
      BEGIN
        texts[i] := CAST(token AS json) #>> '{}';
      EXCEPTION WHEN data_exception OR feature_not_supported OR syntax_error THEN
        token := replace(token, ${literal('\\\\')}, ${literal('\\u005c')});
        texts[i] := CAST(regexp_replace(token, ${sqlPattern(RISKY_ESCAPE)}, chr(127), 'g') AS json) #>> '{}';
      END;
    END IF;
  END LOOP;

  WHILE place <= cardinality(tokens) LOOP
    token := tokens[place];
    IF hidden[place] THEN
      token := ${literal(JSON.stringify(DEFAULT_MASK))};
      place := ends[place];
      has_changed := true;
    ELSIF ends[place] > place + 1 THEN
      members := '{}'; member_keys := '{}'; member_tokens := '{}'; member_texts := '{}';
      member := place + 1;
      WHILE member < ends[place] LOOP
        IF token = '{' THEN
          member_keys := array_append(member_keys, texts[member]);
          member := member + 2;
        END IF;
        members := array_append(members, member);
        member_tokens := array_append(member_tokens, tokens[member]);
        member_texts := array_append(member_texts, texts[member]);
        member := ends[member] + 2;
      END LOOP;
      secrets := CASE
        WHEN token = '{' THEN ${nameOf('secret_members')}(member_keys, member_tokens, member_texts, how = 'keys')
        WHEN how <> 'keys' THEN ${nameOf('secret_items')}(member_tokens, member_texts, place > 1 AND tokens[place - 1] <> ':')
      END;
      FOR i IN 1..cardinality(members) LOOP hidden[members[i]] := secrets[i]; END LOOP;
    ELSIF how <> 'keys' AND token LIKE '"%' AND ${mayHoldSecret('texts[place]')} THEN
      masked := CASE tokens[place + 1] WHEN ':' THEN ${maskShapes}(texts[place])
        ELSE ${nameOf('mask_value')}(texts[place], 'text', layers) END;
      IF masked IS DISTINCT FROM texts[place] THEN
        -- The escape that a DEL stands for is lost.
        IF masked IS NULL OR strpos(masked, chr(127)) > 0 THEN RETURN NULL; END IF;
        IF tokens[place + 1] <> ':' AND ${nameOf('names_secret')}(masked, 'value') THEN
          masked := masked || marker;
        END IF;
        token := to_json(masked);
        has_changed := true;
      END IF;
    END IF;
    output := array_append(output, token);
    place := place + 1;
  END LOOP;

  IF NOT has_changed THEN RETURN source; END IF;
  RETURN array_to_string(output, '') || CASE how WHEN 'text' THEN marker ELSE '' END;
END`,
  };
}
