import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

class Stocked {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { default: '' }) name;
  @Column('int') stock;
}

@Entity()
export class Plain extends Stocked {}

@Entity()
@Auditable()
export class Item extends Stocked {}
