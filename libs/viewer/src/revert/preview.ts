import { ApiError, post } from '../server/api.js';
import type { RevertConflict, RevertResult } from '../server/types.js';

export interface Preview {
  conflicts: RevertConflict[];
  /** What the revert would do: by force, if there are conflicts. */
  result?: RevertResult;
  /** Why the revert is refused. */
  refusal?: string;
}

export async function previewOf(path: string): Promise<Preview> {
  let conflicts: RevertConflict[] = [];
  try {
    const result = await post<RevertResult>(path, { dryRun: true }).catch((error: unknown) => {
      if (!(error instanceof ApiError) || !error.conflicts) throw error;
      conflicts = error.conflicts;
      return post<RevertResult>(path, { dryRun: true, force: true });
    });
    return { conflicts, result };
  } catch (error) {
    if (!(error instanceof ApiError) || ![403, 404, 409, 422].includes(error.status)) throw error;
    const denial = error.status === 403 ? 'You are not allowed to revert. ' : '';
    return { conflicts, refusal: denial + error.message.replace(/^Cannot revert: /, '') };
  }
}
