import { applyDecorators, SetMetadata } from '@nestjs/common';
import { COMMON_QUERY } from '../input/common-query.js';
import type { HttpParameters } from '../input/parameter.js';
import { ERROR_BODY } from './schemas.js';

interface Operation {
  summary: string;
  /** What each parameter of the path is. */
  path?: Record<string, string>;
  query?: HttpParameters;
  body?: HttpParameters;
  /** The schema of the answer, which is JSON unless `types` says otherwise. */
  response: object;
  types?: string[];
  /** The description of each error status besides 400. */
  errors?: Record<number, string>;
}

/**
 * Describes a route for @nestjs/swagger, by writing the metadata that its decorators would.
 * So that package is never imported, and no bundler looks for it.
 */
export function ApiRoute(operation: Operation): MethodDecorator {
  return applyDecorators(
    SetMetadata('swagger/apiOperation', { summary: operation.summary }),
    SetMetadata('swagger/apiParameters', parametersOf(operation)),
    SetMetadata('swagger/apiResponse', responsesOf(operation)),
  );
}

export function ApiTag(): ClassDecorator {
  return SetMetadata('swagger/apiUseTags', ['Audit trail']);
}

export function ApiExclude(): ClassDecorator {
  return SetMetadata('swagger/apiExcludeController', [true]);
}

function parametersOf({ path = {}, query = {}, body }: Operation): object[] {
  const inPath = Object.entries(path).map(([name, description]) => {
    return { in: 'path', name, description, required: true, schema: { type: 'string' } };
  });
  const wholeQuery = { ...query, ...COMMON_QUERY };
  const inQuery = Object.entries(wholeQuery).map(([name, { description, schema, isRequired }]) => {
    return { in: 'query', name, description, required: isRequired ?? false, schema };
  });
  if (!body) return [...inPath, ...inQuery];

  const properties = Object.fromEntries(
    Object.entries(body).map(([name, { description, schema }]) => [
      name,
      { ...schema, description },
    ]),
  );
  const schema = { type: 'object', properties, additionalProperties: false };
  return [...inPath, ...inQuery, { in: 'body', type: String, required: true, schema }];
}

function responsesOf({ response, types = ['application/json'], errors }: Operation): object {
  const causes = {
    400: 'A parameter is wrong or unknown',
    403: 'A guard refuses, or the caller may use no data source',
    ...errors,
  };
  const refused = Object.entries(causes).map(
    ([status, description]) =>
      [status, { description, content: { 'application/json': { schema: ERROR_BODY } } }] as const,
  );
  const content = Object.fromEntries(types.map((type) => [type, { schema: response }]));
  return { 200: { description: 'OK', content }, ...Object.fromEntries(refused) };
}
