import type { LifecycleContext } from '../lifecycle-context.js';
import type { SlugPlan } from './plan.js';

const MAX_ATTEMPTS = 24;
/** After this many duplicates, the number doubles with each attempt, to skip many taken slugs. */
const ATTEMPTS_IN_ORDER = 8;

/**
 * Retries a write with other slugs after a unique violation. Under row-level security, only the
 * unique index knows the slugs of hidden rows that were set by hand or without this library.
 */
export async function retryOnDuplicate<T>(
  context: LifecycleContext,
  plans: SlugPlan[],
  write: () => Promise<T>,
  chooseAgain: (plan: SlugPlan, firstNumber: number) => Promise<void>,
): Promise<T> {
  const { connection, dialect } = context.unit;
  for (let attempt = 1; ; attempt++) {
    try {
      return await connection.withSavepoint('slug', write);
    } catch (error) {
      let isSlugDuplicate = false;
      for (const plan of attempt < MAX_ATTEMPTS ? plans : []) {
        if (
          !(await dialect.introspection.isDuplicateIn?.(connection, error as object, plan.column))
        )
          continue;
        isSlugDuplicate = true;
        await chooseAgain(plan, attempt < ATTEMPTS_IN_ORDER ? 1 : 2 ** attempt);
      }
      if (!isSlugDuplicate) throw error;
    }
  }
}
