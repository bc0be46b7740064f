import type { DataSource, EntityTarget, ObjectLiteral } from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { listenedEntities } from '../lifecycle/listeners/registrations.js';
import { show } from '../validation/checks.js';
import type { SharedServices } from './shared-services.js';
import { listedEntities } from '../policy/policy-settings.js';

const HINT = 'If its data source is attached at run time, use the option "dataSources".';

/**
 * Refuses the entities and properties in the options and in listeners that no data source has.
 * With `dataSources`, they may belong to one that is attached later, and so only get a warning.
 */
export function checkOptionTargets(
  { settings, application }: SharedServices,
  dataSources: DataSource[],
  warn: (message: string) => void,
): void {
  const report = (message: string) => {
    if (!settings.dataSources) throw new AuditTrailError(`${message} ${HINT}`);
    warn(`${message} It takes effect only in a data source that is attached later.`);
  };
  const checkListed = (option: string, targets: EntityTarget<ObjectLiteral>[]) => {
    for (const target of targets) {
      if (dataSources.some((dataSource) => dataSource.hasMetadata(target))) continue;
      report(
        `AuditTrailModule: "${option}" lists ${show(target)}, which is not an entity of the audited data source.`,
      );
    }
  };

  const { ignoredEntities, softDeleteProperty } = settings;
  checkListed(
    'entities',
    listedEntities(settings).map(({ target }) => target),
  );
  checkListed('ignoredEntities', ignoredEntities);

  const columns = dataSources.flatMap(({ entityMetadatas }) =>
    entityMetadatas.flatMap((entity) => entity.columns),
  );
  if (softDeleteProperty && !columns.some((each) => each.propertyPath === softDeleteProperty)) {
    report(
      `AuditTrailModule: "softDeleteProperty" is "${softDeleteProperty}", but no entity has such a column.`,
    );
  }

  for (const { type, mark } of application.listeners()) {
    if (!('entity' in mark)) continue;
    if (dataSources.some((dataSource) => listenedEntities(mark, dataSource).size > 0)) continue;
    const message =
      `@EntityListener() on ${type.name}: "entity" is ${show(mark.entity)}, which is not an entity of ` +
      'the audited data source.';
    if (mark.entity) report(message);
    else throw new AuditTrailError(`${message} If it is undefined, look for a circular import.`);
  }
}
