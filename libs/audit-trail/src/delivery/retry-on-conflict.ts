import { QueryFailedError } from 'typeorm';
import type { Dialect } from '../database/dialect.js';

const MAX_ATTEMPTS = 10;

/** Retries work that the database rolled back because of a concurrent writer. */
export async function retryOnConflict<T>(dialect: Dialect, work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      const isConflict = error instanceof QueryFailedError && dialect.errors.isRace(error);
      if (!isConflict || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}
