/**
 * A shallow copy of the same class. `Object.create(object)` would give each copy a hidden class of
 * its own, and so slow down all of TypeORM's code that meets it.
 */
export function copyOf<T extends object>(object: T, changes: Partial<T>): T {
  return Object.assign(
    Object.create(Object.getPrototypeOf(object) as object) as T,
    object,
    changes,
  );
}
