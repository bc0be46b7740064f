import { QueryFailedError } from 'typeorm';
import type { Dialect } from '../database/dialect.js';

const MAX_ATTEMPTS = 10;

/** Repeats work that the database has taken back because another writer was first. */
export async function despiteRaces<T>(dialect: Dialect, work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      const wasBeaten = error instanceof QueryFailedError && dialect.errors.isRace(error);
      if (!wasBeaten || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}
