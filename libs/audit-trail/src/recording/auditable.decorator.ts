import 'reflect-metadata';
import type { ObjectLiteral } from 'typeorm';
import type { AuditAction, AuditLevel } from '../entry/audit-entry.js';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import { checkOptions, text } from '../options/checks.js';
import type { AuditChange } from './extensions.js';

export interface AuditableOptions {
  /** The stored `entityType`. Default: the entity's name. Set it to keep history over a rename. */
  name?: string;
  /** What titles call the entity. Default: `name`. */
  label?: string;
  /** `false` exempts an entity whose base class is audited. */
  enabled?: boolean;
  /** Which actions are recorded, in place of the module's `actions`. */
  actions?: AuditAction[];
  /** Columns, embedded objects and relations that are never recorded. */
  ignoredProperties?: string[];
  /** Masked like those marked `@Sensitive()`, for an entity that cannot be decorated. */
  sensitiveProperties?: string[];
  /** Recorded in the clear although their names look secret, such as `tokenType`. */
  unmaskedProperties?: string[];
  /** Default: `info`. */
  level?: AuditLevel;
  group?: string;
}

export type Condition = (change: AuditChange) => boolean | Promise<boolean>;

/** What `@AuditIgnore()` or `@Sensitive()` says of a property. */
export interface Mark {
  property: string;
  decorator: 'AuditIgnore' | 'Sensitive';
  mask?: string;
}

export const DEFAULT_MASK = '****';

const AUDITABLE = Symbol.for('nestjs-audit-trail:auditable');
const CONDITIONS = Symbol.for('nestjs-audit-trail:conditions');
const MARKS = Symbol.for('nestjs-audit-trail:marks');

/** Records every change to this entity, and to the entities that extend it. */
export function Auditable(options: AuditableOptions = {}): ClassDecorator {
  return classDecorator('Auditable', (target) => append(AUDITABLE, target, options));
}

/** Records a change to this entity only if the condition holds for it. */
export function AuditCondition<T extends ObjectLiteral = ObjectLiteral>(
  condition: (change: AuditChange<T>) => boolean | Promise<boolean>,
): ClassDecorator {
  return classDecorator('AuditCondition', (target, name) => {
    if (typeof condition !== 'function') {
      throw new AuditTrailError(`@AuditCondition() on ${name} needs a function.`);
    }
    append(CONDITIONS, target, condition);
  });
}

/** Leaves a column, an embedded object or a relation out of the log. */
export function AuditIgnore(): PropertyDecorator {
  return (target, property) => mark(target, property, { decorator: 'AuditIgnore' });
}

/** Records that a column, an embedded object or a relation changed, but not its values. */
export function Sensitive(options: { mask?: string } = {}): PropertyDecorator {
  return (target, property) => {
    const owner = `@Sensitive() on ${target.constructor.name}.${String(property)}`;
    checkOptions(owner, options, { mask: text(255) });
    mark(target, property, { decorator: 'Sensitive', mask: options.mask ?? DEFAULT_MASK });
  };
}

/** The options of a class, over those of its bases. A name and a label are not inherited. */
export function auditableOptionsOf(target: unknown): AuditableOptions[] {
  return lineageOf(target).flatMap((type) =>
    ownList<AuditableOptions>(AUDITABLE, type).map((options) =>
      type === target ? options : { ...options, name: undefined, label: undefined },
    ),
  );
}

export function conditionsOf(target: unknown): Condition[] {
  return lineageOf(target).flatMap((type) => ownList<Condition>(CONDITIONS, type));
}

export function marksOf(target: unknown): Mark[] {
  return lineageOf(target).flatMap((type) => ownList<Mark>(MARKS, type));
}

export function classDecorator(decorator: string, apply: (target: object, name: string) => void) {
  return (target: object, property?: string | symbol): void => {
    if (typeof target === 'function' && property === undefined) return apply(target, target.name);
    throw new AuditTrailError(
      `@${decorator}() stands on ${target.constructor.name}.${String(property)}, but belongs on a class.`,
    );
  };
}

function mark(target: object, property: string | symbol | undefined, what: Omit<Mark, 'property'>) {
  if (typeof target === 'function') {
    const place = property
      ? `the static ${target.name}.${String(property)}`
      : `the class ${target.name}`;
    throw new AuditTrailError(`@${what.decorator}() stands on ${place}, but belongs on a column.`);
  }
  append(MARKS, target.constructor, { ...what, property: String(property) });
}

/** A class and its bases, the most basic first. */
function lineageOf(target: unknown): object[] {
  return typeof target === 'function' ? [...lineageOf(Object.getPrototypeOf(target)), target] : [];
}

function ownList<T>(key: symbol, target: object): T[] {
  return (Reflect.getOwnMetadata(key, target) as T[] | undefined) ?? [];
}

function append(key: symbol, target: object, item: unknown): void {
  Reflect.defineMetadata(key, [...ownList(key, target), item], target);
}
