import { STATUS_CODES } from 'node:http';
import { setHeaders, type Response } from './platform.js';
import { toHttpError } from './http-error.js';

export const NO_STORE_HEADERS = {
  'Cache-Control': 'no-store',
  'X-Content-Type-Options': 'nosniff',
};

/**
 * Sends the result of `work` as JSON. The result is not returned to Nest, because the application's
 * interceptors would wrap it, or cache it for another tenant.
 */
export function respondWithJson(
  response: Response,
  work: () => object | Promise<object>,
): Promise<void> {
  return withErrorResponses(response, async () => sendJson(response, 200, await work()));
}

/**
 * Answers a client error with its status. Other errors go to the application's exception filters.
 */
export async function withErrorResponses(
  response: Response,
  work: () => Promise<void>,
): Promise<void> {
  try {
    await work();
  } catch (error) {
    const httpError = toHttpError(error);
    if (!httpError) throw error;
    const { status, message, details } = httpError;
    const body = { statusCode: status, error: STATUS_CODES[status], message, ...details };
    sendJson(response, status, body);
  }
}

function sendJson(response: Response, status: number, body: object): void {
  const text = JSON.stringify(body);
  setHeaders(response, { ...NO_STORE_HEADERS, 'Content-Type': 'application/json; charset=utf-8' });
  response.status(status);
  response.send(text);
}
