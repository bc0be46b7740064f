import { STATUS_CODES } from 'node:http';
import { setHeaders, type Response } from './platform.js';
import { refusalFor } from './refusal.js';

export const PRIVATE = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' };

/**
 * Sends what `work` gives as JSON. It is not returned to Nest, where the application's interceptors
 * would wrap it, or cache it for another tenant.
 */
export function answer(response: Response, work: () => object | Promise<object>): Promise<void> {
  return answerRefusals(response, async () => sendJson(response, 200, await work()));
}

/** Other errors are left to the application's exception filters. */
export async function answerRefusals(response: Response, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    const refusal = refusalFor(error);
    if (!refusal) throw error;
    const { status, message, details } = refusal;
    const body = { statusCode: status, error: STATUS_CODES[status], message, ...details };
    sendJson(response, status, body);
  }
}

function sendJson(response: Response, status: number, body: object): void {
  const text = JSON.stringify(body);
  setHeaders(response, { ...PRIVATE, 'Content-Type': 'application/json; charset=utf-8' });
  response.status(status);
  response.send(text);
}
