import type { Column, ColumnMetadata } from '../metadata/column.js';

/** One key of `changes`. A composite foreign key has several columns. */
export interface Field {
  name: string;
  columns: Map<string, Column>;
  /** The first column, as this entity declares it. */
  property: ColumnMetadata;
  mask?: string;
  /** Its values are searched for secrets by shape and for name and value pairs. */
  isSearched: boolean;
  /** The columns that may name a secret that this field holds, such as a setting's `key`. */
  nameColumns: Column[];
  /** Changes with every update, like a version column, so updates do not list it. */
  isBookkeeping: boolean;
  /** Belongs to another entity of the same table, and is listed only when it has a value. */
  isBorrowed: boolean;
}
