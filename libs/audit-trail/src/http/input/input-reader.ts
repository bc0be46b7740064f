import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { isPlainObject, show } from '../../validation/checks.js';
import { splitUrl, type Request } from '../platform.js';
import { badParameter, HttpError } from '../http-error.js';
import { COMMON_QUERY } from './common-query.js';
import type { HttpParameters, Validator, ValuesOf } from './parameter.js';

/** Validates queries and bodies, in the same way whatever pipes and query parser the application has. */
export class InputReader {
  constructor(private readonly validator: Validator) {}

  static async load(): Promise<InputReader> {
    try {
      return new InputReader(await import('class-validator'));
    } catch (cause) {
      if (!/MODULE_NOT_FOUND$/.test((cause as { code?: string }).code ?? '')) throw cause;
      throw new AuditTrailError(
        'AuditHttpModule validates requests with class-validator. Run "npm install class-validator".',
        { cause },
      );
    }
  }

  query<P extends HttpParameters>(
    { url }: Request,
    own: P,
  ): ValuesOf<P> & ValuesOf<typeof COMMON_QUERY> {
    const parameters: HttpParameters = { ...own, ...COMMON_QUERY };
    const search = new URLSearchParams(splitUrl(url)[1]);
    const given = new Map<string, unknown>();
    for (const name of new Set(search.keys())) {
      const values = search.getAll(name);
      if (values.length > 1 && Object.hasOwn(parameters, name) && !parameters[name]?.isList) {
        throw badParameter(name, 'must be given only once.');
      }
      given.set(name, values.length > 1 ? values : values[0]);
    }
    return this.read(given, parameters, 'query') as ValuesOf<P> & ValuesOf<typeof COMMON_QUERY>;
  }

  body<P extends HttpParameters>({ body }: Request, parameters: P): ValuesOf<P> {
    // Treating an unparsed body as empty would turn a dry run into a write.
    if (!isPlainObject(body) || Buffer.isBuffer(body)) {
      throw new HttpError(
        400,
        'The body must be a JSON object, and the application must parse it.',
      );
    }
    return this.read(new Map(Object.entries(body as object)), parameters, 'body');
  }

  /** Refuses unknown names, because ignoring a misspelt filter would return a plausible answer. */
  private read<P extends HttpParameters>(
    given: Map<string, unknown>,
    parameters: P,
    place: string,
  ) {
    const unknown = [...given.keys()].find((name) => !Object.hasOwn(parameters, name));
    if (unknown !== undefined) {
      const known = Object.keys(parameters).join(', ');
      throw badParameter(
        unknown.slice(0, 100),
        `is unknown. This route's ${place} takes ${known}.`,
      );
    }

    const values: Record<string, unknown> = {};
    for (const [name, parameter] of Object.entries(parameters)) {
      if (!given.has(name) && !parameter.isRequired) continue;
      const value = given.get(name);
      values[name] = given.has(name) ? parameter.read(value, this.validator) : undefined;
      if (values[name] === undefined) {
        const found = given.has(name) ? show(value) : 'missing';
        throw badParameter(name, `must be ${parameter.expected}, but is ${found}.`);
      }
    }
    return values as ValuesOf<P>;
  }
}
