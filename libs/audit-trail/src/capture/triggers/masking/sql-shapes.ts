import { DEFAULT_MASK } from '../../../policy/auditable.decorator.js';
import {
  KEY_BEGIN_LINE,
  MAY_HOLD_SHAPE,
  SHAPES,
  type Evidence,
  type SecretShape,
} from '../../../policy/secret-shapes.js';
import { cluesTo, searchFor } from './clues.js';
import type { NameOf, SqlFunction } from './sql-function.js';
import { literal, sqlPattern, sqlShapePattern } from './sql-patterns.js';

/** A text with a shape in it holds one of these. */
export function shapeClues(): string[] {
  return [...SHAPES.map(({ pattern }) => pattern), KEY_BEGIN_LINE].flatMap(cluesTo);
}

/** The twin of `maskShapes()`. */
export function maskShapesFunction(nameOf: NameOf): SqlFunction {
  return {
    name: 'mask_shapes',
    parameters: 'source text',
    returns: 'text',
    body: `
DECLARE
  pattern text;
BEGIN
  IF source !~ ${sqlPattern(MAY_HOLD_SHAPE)} THEN RETURN source; END IF;
${SHAPES.map((shape) => stepOf(shape, nameOf)).join('\n')}
  RETURN source;
END`,
  };
}

/** The clues also save compiling: a connection keeps only 32 regular expressions. */
function stepOf({ pattern, needsOneOf }: SecretShape, nameOf: NameOf): string {
  const isSecret = needsOneOf?.map((evidence) => shows(evidence, 'hit[2]', nameOf)).join(' OR ');
  const masked = isSecret
    ? `(
      SELECT string_agg(
        concat(gap, hit[1], CASE WHEN ${isSecret} THEN ${literal(DEFAULT_MASK)} ELSE hit[2] END), '' ORDER BY place)
      FROM ROWS FROM (regexp_split_to_table(source, pattern), regexp_matches(source, pattern, 'g'))
        WITH ORDINALITY AS pieces (gap, hit, place))`
    : `regexp_replace(source, pattern, ${literal(`\\1${DEFAULT_MASK}`)}, 'g')`;
  return `  IF ${searchFor(cluesTo(pattern))('source')} THEN
    pattern := ${sqlShapePattern(pattern)};
    source := ${masked};
  END IF;`;
}

function shows({ without, isBase64, matches }: Evidence, secret: string, nameOf: NameOf): string {
  const rest = without ? `regexp_replace(${secret}, ${sqlPattern(without)}, '')` : secret;
  return `${isBase64 ? `${nameOf('latin1_of')}(${rest}, 'base64')` : rest} ~ ${sqlPattern(matches)}`;
}

/** Decodes hex, or base64 as leniently as `Buffer` does, to a character for each byte. */
export function latin1Function(): SqlFunction {
  return {
    name: 'latin1_of',
    parameters: 'encoded text, encoding text',
    returns: 'text',
    body: `
DECLARE
  escaped text;
BEGIN
  IF encoding = 'base64' THEN
    encoded := translate(split_part(encoded, '=', 1), ${literal('-_\r\n')}, '+/');
    IF length(encoded) % 4 = 1 THEN encoded := left(encoded, -1); END IF;
    encoded := rpad(encoded, (length(encoded) + 3) / 4 * 4, '=');
  END IF;
  -- Text cannot hold a NUL, and most encodings cannot hold all of Latin-1.
  escaped := replace(encode(decode(encoded, encoding), 'escape'), ${literal('\\\\')}, ${literal('\\134')});
  escaped := replace(escaped, ${literal('\\000')}, chr(1));
  IF getdatabaseencoding() = 'UTF8' THEN RETURN convert_from(decode(escaped, 'escape'), 'LATIN1'); END IF;
  RETURN replace(regexp_replace(escaped, ${sqlPattern(/\\[23]\d\d/)}, chr(127), 'g'), ${literal('\\134')}, chr(92));
END`,
  };
}
