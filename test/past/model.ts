import { IsInt, Max, MinLength } from 'class-validator';
import {
  Auditable,
  AuditIgnore,
  AuditReverter,
  Blameable,
  Rollup,
  Sensitive,
  Timestampable,
} from 'nestjs-audit-trail';
import {
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { bootForTest, useApplication } from '../support/application.js';

@Entity()
@Auditable()
export class Customer {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { unique: true }) @MinLength(2) name;
  @Column('varchar', { nullable: true }) @Sensitive() pin;
  @Column('text', { nullable: true }) notes;
  @Column('simple-json', { nullable: true }) settings;
  @Column('int', { nullable: true }) @AuditIgnore() visits;
}

@Entity()
@Auditable()
export class Label {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { default: 'label' }) name;
  @ManyToMany(() => Invoice, (invoice) => invoice.labels, { onDelete: 'CASCADE' }) invoices;
}

@Entity()
@Auditable()
export class Invoice {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { default: 'draft' }) status;
  @Column('int', { default: 0 }) @Rollup({ of: 'lines', sum: 'quantity' }) total;
  @Column('varchar') @Blameable({ on: 'update' }) updatedBy;
  @Column({ type: Date }) @Timestampable() touchedAt;
  @Column('varchar', { nullable: true }) @Blameable({ on: 'softDelete' }) deletedBy;
  @VersionColumn() version;
  @UpdateDateColumn() updatedAt;
  @DeleteDateColumn() deletedAt;
  @ManyToOne(() => Customer, { onDelete: 'SET NULL' }) customer;
  @OneToMany(() => Line, (line) => line.invoice, { cascade: true }) lines;
  @ManyToMany(() => Label, (label) => label.invoices) @JoinTable() labels;
}

@Entity()
@Auditable()
export class Line {
  @PrimaryGeneratedColumn() id;
  @Column('int', { default: 1 }) @IsInt() @Max(100) quantity;
  @ManyToOne(() => Invoice, (invoice) => invoice.lines, { onDelete: 'CASCADE' }) invoice;
}

@Entity()
@Auditable()
export class Seat {
  @PrimaryColumn('varchar') zone;
  @PrimaryColumn('int') place;
  @Column('int', { unique: true }) ranking;
}

@Entity()
@Auditable()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
export class Pet {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') name;
}

@ChildEntity()
export class Cat extends Pet {
  @Column('int', { nullable: true }) lives;
}

@ChildEntity()
export class Dog extends Pet {
  @Column('varchar', { nullable: true }) breed;
}

const entities = [Customer, Label, Invoice, Line, Seat, Pet, Cat, Dog];

export const signed = { integrity: { keys: { k1: 'k'.repeat(32) }, activeKey: 'k1' } };

let names = 0;
export const newName = () => `name-${++names}`;

function withShortcuts(app) {
  const as = (id, work) => app.context.run({ actor: { id } }, work);
  return Object.assign(app, {
    as,
    inTenant: (tenantId, work) => app.context.run({ tenantId }, work),
    reverts: () => app.nest.get(AuditReverter),
    /** The time of all writes so far. Later ones are a second on. */
    tick() {
      const now = app.clock.now();
      app.clock.advance(1000);
      return now;
    },
    last: (type, id) => app.reader.forEntity(type, id).allTenants().getFirst(),
    customer: (values) => app.manager.save(Customer, { name: newName(), ...values }),
    invoice: (values) => as('ann', () => app.manager.save(Invoice, { ...values })),
    load: (type, id, ...relations) =>
      app.manager.findOne(type, {
        where: { id },
        withDeleted: true,
        relations: Object.fromEntries(relations.map((name) => [name, true])),
      }),
  });
}

export const useOffice = (database) =>
  withShortcuts(useApplication(database, { entities, audit: { maxValueLength: 1000 } }));

export const bootOffice = async (database, setup) =>
  withShortcuts(await bootForTest(database, { entities, ...setup }));

export const idsOf = (rows) => rows.map(({ id }) => id).sort((one, other) => one - other);
