import { Column, Entity, PrimaryColumn } from 'typeorm';

/** One row, which lets a start that was interrupted go on with the sample history. */
@Entity('seed_progress')
export class SeedProgress {
  @PrimaryColumn('int')
  id!: number;

  /** The present, as the story has it. */
  @Column({ type: Date, precision: 3 })
  startedAt!: Date;

  @Column('int')
  stepsDone!: number;
}
