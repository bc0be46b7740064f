// What TypeORM 1 has and 0.3 lacks.
import { EntityManager, InsertQueryBuilder } from 'typeorm';

export const insertsFromSelect = 'valuesFromSelect' in InsertQueryBuilder.prototype;

export const clearCascades = EntityManager.prototype.clear.length > 1;

/** Without this, `softDelete()` gives a new date to a row that is deleted already. */
export const softDeletesOnce = (repository) =>
  repository.createQueryBuilder().softDelete().getQuery().includes('IS NULL');
