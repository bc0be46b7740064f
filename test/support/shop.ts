import { Auditable } from 'nestjs-audit-trail';
import {
  BaseEntity,
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
} from 'typeorm';

@Entity()
@Auditable()
export class Category {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') name;
  @OneToMany(() => Product, (product) => product.category, { cascade: true }) products;
}

@Entity()
@Auditable()
export class Product extends BaseEntity {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { unique: true }) sku;
  @Column('int', { default: 0 }) stock;
  @DeleteDateColumn() deletedAt;
  @ManyToOne(() => Category, (category) => category.products, { onDelete: 'SET NULL' }) category;
  @ManyToMany(() => Tag, (tag) => tag.products, { cascade: ['insert'] }) @JoinTable() tags;
}

@Entity()
@Auditable()
export class Tag {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') name;
  @ManyToMany(() => Product, (product) => product.tags, { onDelete: 'CASCADE' }) products;
}

@Entity()
export class Unaudited {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') name;
}

export const shop = [Category, Product, Tag, Unaudited];

let skus = 0;
export const newSku = () => `sku-${++skus}`;

export const from = (old, current) => ({ old, new: current });

/** The `changes` of a create and of a delete with these values. */
export const created = (values) => mapValues(values, (value) => from(null, value));
export const deleted = (values) => mapValues(values, (value) => from(value, null));

function mapValues(values, map) {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, map(value)]));
}
