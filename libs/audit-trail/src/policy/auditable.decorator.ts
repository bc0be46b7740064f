import type { ObjectLiteral } from 'typeorm';
import type { AuditAction, AuditLevel } from '../entry/audit-entry.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { Annotations, classDecorator } from '../metadata/annotations.js';
import { checkOptions, mustBeText } from '../validation/checks.js';
import type { AuditChange } from './extensions.js';

export interface AuditableOptions {
  /** The stored `entityType`. Default: the entity's name. */
  name?: string;
  /**
   * The `entityType`s that it had before a rename. Reading, reverting and erasing cover their entries.
   *
   * @example formerNames: ['Client']
   */
  formerNames?: string[];
  /** What titles call the entity. Default: `name`. */
  label?: string;
  /**
   * The property that names a row, or a function of the row's own columns. Entries keep the name as
   * `entityLabel`. Default: the first of `name`, `title`, `label`, `username`, `email` and `slug`.
   * @example labelBy: (booking: Booking) => `${booking.reference}, ${booking.arrival}`
   */
  // The row's class is not known here, and `any` lets the function declare it.
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  labelBy?: string | ((row: any) => string | number | null | undefined);
  /** The column or to-one relation with the row's tenant. Its entries then belong to that tenant, whoever writes. */
  tenantBy?: string;
  /** `false` exempts an entity whose base class is audited. */
  enabled?: boolean;
  /** Which actions are recorded, in place of the module's `actions`. */
  actions?: AuditAction[];
  /** Columns, embedded objects and relations that are never recorded. */
  ignoredProperties?: string[];
  /** Masked like those marked `@Sensitive()`, for an entity that cannot be decorated. */
  sensitiveProperties?: string[];
  /** Recorded in the clear although a default would mask them, such as `tokenType`. */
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

const auditables = new Annotations<AuditableOptions>('auditable');
const conditions = new Annotations<Condition>('conditions');
const marks = new Annotations<Mark>('marks');

/** Records every change to this entity, and to the entities that extend it. */
export function Auditable(options: AuditableOptions = {}): ClassDecorator {
  return classDecorator('Auditable', (target) => auditables.add(target, options));
}

/** Records a change to this entity only if the condition holds for it. */
export function AuditCondition<T extends ObjectLiteral = ObjectLiteral>(
  condition: (change: AuditChange<T>) => boolean | Promise<boolean>,
): ClassDecorator {
  return classDecorator('AuditCondition', (target, name) => {
    if (typeof condition !== 'function') {
      throw new AuditTrailError(`@AuditCondition() on ${name} needs a function.`);
    }
    conditions.add(target, condition as Condition);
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
    checkOptions(owner, options, { mask: mustBeText(255) });
    mark(target, property, { decorator: 'Sensitive', mask: options.mask ?? DEFAULT_MASK });
  };
}

/** The options of a class, over those of its bases. */
export function auditableOptionsOf(target: unknown): AuditableOptions[] {
  const own = typeof target === 'function' ? auditables.own(target) : [];
  return auditables
    .of(target)
    .map((options) => (own.includes(options) ? options : inheritedPartOf(options)));
}

/** What names an entity is not inherited. */
export function inheritedPartOf(options: AuditableOptions): AuditableOptions {
  return { ...options, name: undefined, formerNames: undefined, label: undefined };
}

export function conditionsOf(target: unknown): Condition[] {
  return conditions.of(target);
}

export function marksOf(target: unknown): Mark[] {
  return marks.of(target);
}

function mark(target: object, property: string | symbol | undefined, what: Omit<Mark, 'property'>) {
  if (typeof target === 'function') {
    const place = property
      ? `the static ${target.name}.${String(property)}`
      : `the class ${target.name}`;
    throw new AuditTrailError(`@${what.decorator}() stands on ${place}, but belongs on a column.`);
  }
  marks.add(target.constructor, { ...what, property: String(property) });
}
