import type { Column } from '../../../metadata/column.js';
import { LIST_SEPARATOR } from '../../../policy/field-masking.js';
import type { Field } from '../../../policy/field.js';
import { valueKindAt } from '../../../policy/secret-pairs.js';
import { MAX_SEARCHED_BASE64, type Secrets } from '../../../policy/secrets.js';
import { ESCAPES, searchFor } from './clues.js';
import type { NameOf, SqlFunction } from './sql-function.js';
import { secretItemsFunction, secretMembersFunction } from './sql-members.js';
import { SqlNames } from './sql-names.js';
import { sqlPattern } from './sql-patterns.js';
import { latin1Function, maskShapesFunction, shapeClues } from './sql-shapes.js';
import { maskValueFunction } from './sql-values.js';

export type { SqlFunction };

/** Their text has a fixed form, with no room for a secret. */
const FIXED_FORMS = /^(uuid|date|time.*|interval)$/;
const POSTGIS = /^(geometry|geography)$/;
/** An entry holds a geometry as GeoJSON, which has these keys. */
const GEOJSON_KEYS = ['type', 'coordinates', 'geometries', 'crs', 'properties', 'name'];
/** No quick test can judge these cells, which are not the text that an entry holds. */
const UNJUDGED = ['bytes', 'bytes[]', 'whole'];
const MAX_SEARCHED_HEX = (MAX_SEARCHED_BASE64 / 4) * 6;

/**
 * Masks in SQL what `maskedValueOf()` masks by value, so that no secret reaches the journal.
 * `mask_cell(cell, how)` gives the cell with its secrets masked, or null if all of it is to be withheld.
 * `names_secret(cell, how)` is `Secrets.namesSecret()` for the cell of a name column.
 */
export class SqlMasks {
  readonly functions: SqlFunction[];
  private readonly names: SqlNames;
  private readonly holdsShapeClue: (text: string) => string;
  private readonly holdsAnyClue: (text: string) => string;

  constructor(
    private readonly secrets: Secrets,
    private readonly nameOf: NameOf,
  ) {
    this.names = new SqlNames(secrets, nameOf);
    const clues = shapeClues();
    this.holdsShapeClue = searchFor(clues);
    this.holdsAnyClue = searchFor([...clues, ...this.names.clues, ...ESCAPES]);
    this.functions = [
      ...this.names.functions(),
      latin1Function(),
      maskShapesFunction(nameOf),
      secretMembersFunction(this.names, nameOf),
      secretItemsFunction(nameOf),
      maskValueFunction((text) => this.mayHoldSecret(text, 'text'), nameOf),
      this.maskCell(),
    ];
  }

  /**
   * A quick SQL condition, false only if `mask_cell` would change nothing. Without `how`, it does not
   * hold for bytes and geometries. The expression is evaluated several times.
   */
  mayHoldSecret(textExpression: string, how = 'list'): string {
    if (UNJUDGED.includes(how)) return `(${textExpression} IS NOT NULL)`;
    const text = `(${textExpression}) COLLATE "C"`;
    const hasNames =
      how === 'list' ? `${text} LIKE ANY (ARRAY['%"%', '%,%'])` : `${text} LIKE '%"%'`;
    return (
      `(CASE WHEN ${hasNames} THEN ${this.holdsAnyClue(text)} OR ${this.names.spellsSecret(text)} ` +
      `ELSE ${this.holdsShapeClue(text)} END)`
    );
  }

  /** A quicker condition for several cells whose `how` is `text`, true only if none needs a closer look. */
  arePlainTexts(textExpressions: string[]): string {
    const joined = `concat_ws(' ', ${textExpressions.join(', ')}) COLLATE "C"`;
    return `NOT (${joined} LIKE '%"%' OR ${this.holdsShapeClue(joined)})`;
  }

  /** As `mayHoldSecret()`, where `how` is known only in SQL. */
  mayHoldSecretAs(textExpression: string, howExpression: string): string {
    const unjudged = UNJUDGED.map((how) => `'${how}'`).join(', ');
    return `(${howExpression} IN (${unjudged}) OR ${this.mayHoldSecret(textExpression)})`;
  }

  /** The `how` of `mask_cell` for a column, unless its cells need no search. */
  searchOf({ isSearched, columns }: Field, { kind, metadata }: Column): string | undefined {
    const { isArray, type } = metadata;
    if (kind === 'json') return isSearched ? 'json' : 'keys';
    if (!isSearched || FIXED_FORMS.test(String(type))) return undefined;
    if (POSTGIS.test(String(type)))
      return GEOJSON_KEYS.some((key) => this.secrets.isListed(key)) ? 'whole' : undefined;
    // The bytes in a composite key are not decoded.
    if (kind === 'binary') return columns.size > 1 ? undefined : isArray ? 'bytes[]' : 'bytes';
    if (kind === 'text' || kind === 'list') return isArray ? 'json' : kind;
    return kind === 'enum' && isArray ? 'json' : undefined;
  }

  /** The `how` of `names_secret` for one of a field's `nameColumns`. */
  nameTestOf({ property }: Field, { kind, metadata }: Column): string {
    if (metadata.isArray) return 'none';
    if (kind === 'boolean') return 'flag';
    if (kind === 'integer') return 'none+1';
    return valueKindAt(property.propertyPath) + (metadata.enum?.includes(1) ? '+1' : '');
  }

  private maskCell(): SqlFunction {
    const maskValue = this.nameOf('mask_value');
    return {
      name: 'mask_cell',
      parameters: 'cell text, how text',
      returns: 'text',
      // The other functions take their collation from these variables.
      body: `
DECLARE
  source text COLLATE "C" := cell;
  masked text COLLATE "C";
BEGIN
  IF source IS NULL OR how = 'whole' THEN
    RETURN NULL;
  ELSIF how = 'bytes' THEN
    IF length(source) > ${MAX_SEARCHED_HEX} THEN RETURN cell; END IF;
    source := ${this.nameOf('latin1_of')}(source, 'hex');
    RETURN CASE WHEN ${maskValue}(source, 'text', 0) = source THEN cell END;
  ELSIF how = 'bytes[]' THEN
    source := to_json(ARRAY(
      SELECT replace(encode(CAST(CAST(item[1] AS json) #>> '{}' AS bytea), 'base64'), chr(10), '')
      FROM regexp_matches(source, ${sqlPattern(/"(?:[^"\\]|\\.)*"/)}, 'g') AS item));
    RETURN CASE WHEN ${maskValue}(source, 'json', 0) = source THEN cell END;
  ELSIF how = 'list' THEN
    source := to_json(regexp_split_to_array(source, ${sqlPattern(LIST_SEPARATOR)}));
    masked := ${maskValue}(source, 'json', 0);
    IF masked = source THEN RETURN cell; END IF;
    RETURN (
      SELECT string_agg(item, ',' ORDER BY place)
      FROM json_array_elements_text(CAST(masked AS json)) WITH ORDINALITY AS items (item, place));
  END IF;
  RETURN ${maskValue}(source, how COLLATE "C", 0);
EXCEPTION WHEN OTHERS THEN
  -- Such as JSON that is too deep for the server's stack. The write must not fail.
  RETURN NULL;
END`,
    };
  }
}
