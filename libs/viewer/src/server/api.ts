import { DATA_SOURCE } from './data-source.js';
import { BASE, needsSignIn, token } from './session.js';
import type { RevertConflict, RevertPermission } from './types.js';

export class ApiError extends Error {
  constructor(
    message: string,
    /** 0 if there was no answer. */
    readonly status = 0,
    readonly conflicts?: RevertConflict[],
  ) {
    super(message);
  }
}

export function pathOfEntity(of: { entityType: string; entityId: string }): string {
  return `entities/${encodeURIComponent(of.entityType)}/${encodeURIComponent(of.entityId)}`;
}

export async function get<T>(path: string, signal?: AbortSignal): Promise<T> {
  return jsonOf<T>(await send(path, { signal }));
}

export async function post<T>(path: string, body: object): Promise<T> {
  return jsonOf<T>(await send(path, postOf(body)));
}

/**
 * Asks a route for a permission. A guard that wants another sign-in refuses only that permission.
 * Any other failure is no refusal: it may pass, and the server decides again when it matters.
 */
export async function isRefused(path: string): Promise<boolean> {
  const response = await request(path, postOf({}));
  if (response.ok) return !(await jsonOf<RevertPermission>(response)).allowed;
  return [401, 403, 404].includes(response.status) || response.type === 'opaqueredirect';
}

function postOf(body: object): RequestInit {
  const headers = { 'Content-Type': 'application/json' };
  return { method: 'POST', headers, body: JSON.stringify(body) };
}

/** Downloads with fetch(), because a link sends no bearer token and would save a truncated file. */
export async function download(path: string, signal: AbortSignal): Promise<void> {
  const response = await send(path, { signal });
  const blob = await response.blob().catch(() => {
    throw new ApiError('The export was cut off, so nothing was saved.');
  });
  const link = document.createElement('a');
  link.href = URL.createObjectURL(blob);
  link.download = /"(.+)"/.exec(response.headers.get('Content-Disposition') ?? '')?.[1] ?? 'audit';
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function request(path: string, init: RequestInit): Promise<Response> {
  const headers = new Headers(init.headers);
  const bearer = token();
  if (bearer) headers.set('Authorization', `Bearer ${bearer}`);
  const url = new URL(path, BASE);
  if (DATA_SOURCE) url.searchParams.set('dataSource', DATA_SOURCE);
  return fetch(url, { ...init, headers, redirect: 'manual' }).catch(() => {
    throw new ApiError('The server cannot be reached.');
  });
}

async function send(path: string, init: RequestInit): Promise<Response> {
  const response = await request(path, init);
  if (response.ok) return response;

  // The routes never redirect, so a redirect is a guard sending the user to its sign-in page.
  if (response.status === 401 || response.type === 'opaqueredirect') needsSignIn.set(true);
  // The application's own filters may have written this body.
  const body = Object(await response.json().catch(() => null)) as Record<string, unknown>;
  throw new ApiError(
    typeof body.message === 'string' ? body.message : `The server answered ${response.status}.`,
    response.status,
    Array.isArray(body.conflicts) ? (body.conflicts as RevertConflict[]) : undefined,
  );
}

async function jsonOf<T>(response: Response): Promise<T> {
  try {
    return (await response.json()) as T;
  } catch {
    throw new ApiError("The server's answer is incomplete, or is not JSON.");
  }
}
