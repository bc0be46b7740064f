import { Test } from '@nestjs/testing';
import { getDataSourceToken, TypeOrmModule } from '@nestjs/typeorm';
import { Auditable, AuditDataSources, AuditTrailModule, Sequence, Slug } from 'nestjs-audit-trail';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { onTestFinished } from 'vitest';

@Entity()
@Auditable()
export class Page {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') title;
  @Column('varchar') @Slug({ from: ['title'] }) slug;
}

@Entity()
@Auditable()
export class Bill {
  @PrimaryGeneratedColumn() id;
  @Column('int') amount;
  @Column('int') @Sequence({ name: 'bills' }) number;
}

export const integrity = { keys: { k1: 'k'.repeat(32) }, activeKey: 'k1', sealIntervalMs: 0 };

/** The options of a data source on an empty database, which is dropped after the running test. */
export async function optionsOn(database, entities) {
  const { options, drop } = await database.create();
  onTestFinished(drop);
  return { ...options, entities, synchronize: true };
}

/** An initialized data source that Nest does not know. */
export async function opened(database, entities) {
  const dataSource = await new DataSource(await optionsOn(database, entities)).initialize();
  onTestFinished(() => (dataSource.isInitialized ? dataSource.destroy() : undefined));
  return dataSource;
}

/** Boots an application with a `TypeOrmModule` for each of the `[database, entities]` by name. */
export async function bootWith(byName, { audit, module, providers = [], controllers } = {}) {
  const imports = [];
  for (const [name, [database, entities]] of Object.entries(byName)) {
    const options = await optionsOn(database, entities);
    imports.push(TypeOrmModule.forRoot({ ...options, name, retryAttempts: 0 }));
  }
  imports.push(module ?? AuditTrailModule.forRoot({ dataSources: Object.keys(byName), ...audit }));
  const compiled = await Test.createTestingModule({ imports, providers, controllers }).compile();
  const nest = controllers ? compiled.createNestApplication() : compiled;
  onTestFinished(() => nest.close());
  await nest.init();
  return {
    nest,
    sources: nest.get(AuditDataSources),
    managerOf: (name) => nest.get(getDataSourceToken(name)).manager,
  };
}

/** A log as `['create Page 1']`, oldest first. */
export async function linesOf({ reader }) {
  const entries = await reader.query().oldestFirst().getMany();
  return entries.map(({ action, entityType, entityId, title }) =>
    entityType ? `${action} ${entityType} ${entityId}` : title,
  );
}
