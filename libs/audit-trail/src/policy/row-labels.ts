import { Logger } from '@nestjs/common';
import type { ObjectLiteral } from 'typeorm';
import type { Json } from '../entry/json.js';
import { MAX_LENGTHS } from '../entry/limits.js';
import { reasonOf } from '../errors/reason.js';
import type { Column } from '../metadata/column.js';
import { unlessThrowing } from '../metadata/entity-id.js';
import { hydrate, storedValueOf } from '../metadata/properties.js';
import type { Row } from '../metadata/table.js';
import { valueOf } from '../metadata/values.js';
import { maskedValueOf } from './field-masking.js';
import type { Field } from './field.js';
import type { Policy } from './policy.js';
import type { Secrets } from './secrets.js';

/** Works out labels, from those values only that an entry may hold in the clear. */
export class RowLabels {
  private readonly warned = new Set<Policy>();

  constructor(private readonly secrets: Secrets) {}

  /**
   * @param rows The row, and then any other version of it that the same entry shows.
   * @param isExact False for a cell that a trigger has masked or left out.
   */
  ofRow(
    policy: Policy,
    rows: [Row, ...(Row | undefined)[]],
    isExact: (column: Column) => boolean = () => true,
  ): string | null {
    const { labelling } = policy;
    if (!labelling) return null;
    const clearValueOf = (field: Field, column: Column) => {
      if (field.mask || !isExact(column)) return undefined;
      return this.ifClear(field, valueOf(column, rows[0][column.index]), rows);
    };
    if (labelling.compute) return this.computed(policy, rows[0], clearValueOf);
    return this.first(policy, (field) => clearValueOf(field, firstColumnOf(field)));
  }

  /** From values that an entry holds, which may be older than a rule that masks them. */
  ofValues(policy: Policy, recordedValueOf: (name: string) => Json | undefined): string | null {
    return this.first(policy, (field) => this.ifClear(field, recordedValueOf(field.name) ?? null));
  }

  /** From an entity of the application's. A function is not asked, as the entity may be loaded in part. */
  ofEntity(policy: Policy, entity: ObjectLiteral): string | null {
    return this.first(policy, (field) => {
      const { property, nameColumns } = field;
      const value = unlessThrowing(() => storedValueOf(property, property.getEntityValue(entity)));
      const isKnown = typeof value === 'string' && nameColumns.length === 0;
      return isKnown ? this.ifClear(field, value) : undefined;
    });
  }

  private first({ labelling }: Policy, valueOf: (field: Field) => unknown): string | null {
    for (const field of labelling?.fields ?? []) {
      const label = asLabel(valueOf(field));
      if (label !== null) return label;
    }
    return null;
  }

  private ifClear(field: Field, value: Json, rows: (Row | undefined)[] = []): Json | undefined {
    return maskedValueOf(field, value, rows, this.secrets) === value ? value : undefined;
  }

  /** A transformer may decrypt, so the function gets such a property as it is stored. */
  private computed(
    policy: Policy,
    row: Row,
    clearValueOf: (field: Field, column: Column) => Json | undefined,
  ): string | null {
    const { metadata, table, fields, labelling } = policy;
    try {
      const clear = new Map<Column, Json>();
      for (const field of fields) {
        for (const column of field.columns.values()) {
          const value = clearValueOf(field, column);
          if (value !== undefined) clear.set(column, value);
        }
      }
      const entity = hydrate(metadata, table, row, (column) => clear.has(column), {
        asStored: true,
      });
      const label = asLabel(labelling?.compute?.(entity));
      return label && this.secrets.maskText(label) === label ? label : null;
    } catch (error) {
      this.warnOnce(policy, error);
      return null;
    }
  }

  /** A label is not worth failing a write for. */
  private warnOnce(policy: Policy, error: unknown): void {
    if (this.warned.has(policy)) return;
    this.warned.add(policy);
    new Logger('AuditTrail').warn(
      `The "labelBy" of ${policy.name} has thrown, so an entry has no label. It gets the row's own ` +
        `columns, without masked and ignored ones. ${this.secrets.maskText(reasonOf(error))}`,
    );
  }
}

function firstColumnOf({ columns }: Field): Column {
  return columns.values().next().value as Column;
}

function asLabel(value: unknown): string | null {
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  const text = typeof value === 'string' ? value.trim() : '';
  if (text.length <= MAX_LENGTHS.entityLabel) return text || null;
  return `${text.slice(0, MAX_LENGTHS.entityLabel - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}
