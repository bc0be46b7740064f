import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { Annotations } from '../metadata/annotations.js';

/** The options of `@Timestampable()` and `@Blameable()`. */
export interface StampOptions {
  /** `update` also stamps a new row. Default: `update`. */
  on?: 'create' | 'update' | 'change' | 'softDelete';
  /** For `change`: a property, any of several, or a path through a relation (`category.archived`). */
  field?: string | string[];
  /** For `change`: stamps only when the field reaches this value, or is created with it. */
  value?: unknown;
}

/** The options of `@Slug()`. */
export interface SlugOptions {
  /** The properties that the slug is made of. */
  from: string | string[];
  /** Regenerates the slug when those properties change. Default: false, so that URLs last. */
  updatable?: boolean;
  /** Adds a number where the slug is taken. Default: true. */
  unique?: boolean;
  /** The slug is unique among rows that share these properties. Default: in the whole table. */
  scope?: string | string[];
  /** Default: `-`. */
  separator?: string;
}

/** What a sequence's `name` and `format` can depend on. */
export interface SequenceContext<T = ObjectLiteral> {
  /** The row that is being inserted. */
  entity: T;
  now: Date;
}

/** The options of `@Sequence()`. */
export interface SequenceOptions<T = ObjectLiteral> {
  /** The counter. A function can choose one for each year or tenant. */
  name: string | ((context: SequenceContext<T>) => string);
  /** Default: the number itself. */
  format?: (value: number, context: SequenceContext<T>) => string | number;
}

/** The options of `@Touches()`. */
export interface TouchesOptions {
  /**
   * Date columns of the parent, which are stamped instead of its on-update stamps. Also columns of
   * this entity: then only changes of those touch the parent.
   */
  fields?: string[];
}

/** The options of `@Rollup()`. */
export interface RollupOptions {
  /** A one-to-many or many-to-many relation. Soft-deleted members do not count. */
  of: string;
  /** A number column of the members. Without it, they are counted. */
  sum?: string;
}

/** The options of `@PolymorphicRelation()`. */
export interface PolymorphicRelationOptions {
  /** The text column that holds the target's type. */
  typeProperty: string;
  /** The column that holds the target's id. */
  idProperty: string;
  targets: () => EntityTarget<ObjectLiteral>[];
  /** What becomes of the row when its target is deleted. Default: `CASCADE`. */
  onDelete?: 'CASCADE' | 'SET NULL' | 'NO ACTION';
}

export interface OptionsByDecorator {
  Timestampable: StampOptions;
  Blameable: StampOptions;
  Slug: SlugOptions;
  Sequence: SequenceOptions;
  Touches: TouchesOptions;
  Rollup: RollupOptions;
  PolymorphicRelation: PolymorphicRelationOptions;
}

export type DecoratorName = keyof OptionsByDecorator;

export const lifecycleAnnotations = new Annotations<{
  decorator: DecoratorName;
  property: string;
  options: unknown;
}>('lifecycle');

/** Keeps the time of an event in a date, time, timestamp or integer column. */
export function Timestampable(options: StampOptions = {}): PropertyDecorator {
  return declare('Timestampable', options);
}

/** Keeps the actor of an event in a column, or in a relation to your user entity. */
export function Blameable(options: StampOptions = {}): PropertyDecorator {
  return declare('Blameable', options);
}

/** Fills a text column with a slug, when it is empty, null or `-`. */
export function Slug(options: SlugOptions): PropertyDecorator {
  return declare('Slug', options);
}

/** Numbers new rows from a named counter, without duplicates or gaps. A given value is kept. */
export function Sequence<T extends ObjectLiteral = ObjectLiteral>(
  options: SequenceOptions<T>,
): PropertyDecorator {
  return declare('Sequence', options);
}

/** On a to-one relation: creating, changing or deleting this entity stamps the related one. */
export function Touches(options: TouchesOptions = {}): PropertyDecorator {
  return declare('Touches', options);
}

/** Keeps the count or the sum of a collection in a number column. */
export function Rollup(options: RollupOptions): PropertyDecorator {
  return declare('Rollup', options);
}

/** A property that points at an entity of any of several types, through a type and an id column. */
export function PolymorphicRelation(options: PolymorphicRelationOptions): PropertyDecorator {
  return declare('PolymorphicRelation', options);
}

function declare(decorator: DecoratorName, options: unknown): PropertyDecorator {
  return (target, property) => {
    if (typeof target === 'function') {
      throw new AuditTrailError(
        `@${decorator}() stands on the class ${target.name}, but belongs on a property of its instances.`,
      );
    }
    const [type, name] = [target.constructor, String(property)];
    if (
      lifecycleAnnotations
        .own(type)
        .some((use) => use.decorator === decorator && use.property === name)
    ) {
      throw new AuditTrailError(`@${decorator}() stands twice on ${type.name}.${name}. Keep one.`);
    }
    lifecycleAnnotations.add(type, { decorator, property: name, options });
  };
}
