import { ApiError, post } from '../server/api.js';
import type { RevertConflict, RevertResult } from '../server/types.js';

export interface Preview {
  conflicts: RevertConflict[];
  /** The conflicts are ids or unique values that other rows have taken, which no force overcomes. */
  areTaken?: boolean;
  /** What the revert would do: by force, if there are conflicts or a refusal. */
  result?: RevertResult;
  /** Why the revert is refused. With a `result`, only as long as it is not forced. */
  refusal?: string;
}

export async function previewOf(path: string, options: object): Promise<Preview> {
  const attempt = (force: boolean) =>
    post<RevertResult>(path, { ...options, dryRun: true, withLabels: true, force }).catch(
      (error: unknown) => {
        if (error instanceof ApiError && [403, 404, 409, 422].includes(error.status)) return error;
        throw error;
      },
    );
  const plain = await attempt(false);
  if (!(plain instanceof ApiError)) return { conflicts: [], result: plain };
  // Force overwrites later changes, and goes without the members of a collection that are gone.
  const forced = plain.status === 409 || plain.status === 422 ? await attempt(true) : plain;
  if (forced instanceof ApiError)
    return {
      conflicts: forced.conflicts ?? plain.conflicts ?? [],
      areTaken: !!forced.conflicts,
      refusal: refusalOf(forced),
    };
  return plain.conflicts
    ? { conflicts: plain.conflicts, result: forced }
    : { conflicts: [], result: forced, refusal: refusalOf(plain) };
}

function refusalOf({ status, message }: ApiError): string {
  const denial = status === 403 ? 'You are not allowed to revert. ' : '';
  return denial + message.replace(/^Cannot revert: /, '').replace(/, or pass \{ force[^.]*/, '');
}
