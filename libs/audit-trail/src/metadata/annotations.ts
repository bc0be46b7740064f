import 'reflect-metadata';
import { AuditTrailError } from '../errors/audit-trail.error.js';

/** The metadata that decorators store on classes under one key. */
export class Annotations<T> {
  private readonly key: symbol;

  constructor(name: string) {
    this.key = Symbol.for(`nestjs-audit-trail:${name}`);
  }

  add(type: object, item: T): void {
    Reflect.defineMetadata(this.key, [...this.own(type), item], type);
  }

  own(type: object): T[] {
    return (Reflect.getOwnMetadata(this.key, type) as T[] | undefined) ?? [];
  }

  /** The items of a class and its base classes, base classes first. */
  of(type: unknown): T[] {
    return typeof type === 'function'
      ? [...this.of(Object.getPrototypeOf(type)), ...this.own(type)]
      : [];
  }
}

export function classDecorator(decorator: string, apply: (target: object, name: string) => void) {
  return (target: object, property?: string | symbol): void => {
    if (typeof target === 'function' && property === undefined) return apply(target, target.name);
    throw new AuditTrailError(
      `@${decorator}() stands on ${target.constructor.name}.${String(property)}, but belongs on a class.`,
    );
  };
}
