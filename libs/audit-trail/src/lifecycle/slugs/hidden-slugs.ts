import type { Work } from '../work.js';
import type { SlugPlan } from './plan.js';

const MAX_ATTEMPTS = 24;
/** After this many duplicates, the numbers that are tried double, to get past a long run. */
const ATTEMPTS_IN_ORDER = 8;

/**
 * Under row-level security, only the unique index knows the slugs that hidden rows were given by
 * hand or before the library came. So the write is tried, and gets other slugs after a duplicate.
 */
export async function retryOnDuplicate<T>(
  work: Work,
  plans: SlugPlan[],
  write: () => Promise<T>,
  chooseAgain: (plan: SlugPlan, firstNumber: number) => Promise<void>,
): Promise<T> {
  const { link, dialect } = work.unit;
  for (let attempt = 1; ; attempt++) {
    try {
      return await link.tentatively('slug', write);
    } catch (error) {
      let isOverSlug = false;
      for (const plan of attempt < MAX_ATTEMPTS ? plans : []) {
        if (!(await dialect.introspection.isDuplicateIn?.(link, error as object, plan.column)))
          continue;
        isOverSlug = true;
        await chooseAgain(plan, attempt < ATTEMPTS_IN_ORDER ? 1 : 2 ** attempt);
      }
      if (!isOverSlug) throw error;
    }
  }
}
