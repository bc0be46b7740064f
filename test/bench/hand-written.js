import { EntitySchema } from 'typeorm';

/** What teams write themselves: a subscriber that inserts one JSON row for each event. */
export const LogRow = new EntitySchema({
  name: 'LogRow',
  columns: {
    id: { type: 'int', primary: true, generated: true },
    entity: { type: 'varchar' },
    entityId: { type: 'varchar', nullable: true },
    action: { type: 'varchar' },
    changes: { type: 'simple-json' },
    at: { type: Date },
  },
  indices: [{ columns: ['entity', 'entityId'] }],
});

export function subscriberFor(target) {
  const log = ({ manager, metadata, entity }, action, changes) =>
    manager.insert(LogRow, {
      entity: metadata.name,
      entityId: entity.id,
      action,
      changes,
      at: new Date(),
    });
  return {
    listenTo: () => target,
    afterInsert: (event) => log(event, 'create', event.entity),
    afterUpdate(event) {
      const { entity, databaseEntity, updatedColumns } = event;
      const changes = updatedColumns.map(({ propertyName: name }) => [
        name,
        { old: databaseEntity[name], new: entity[name] },
      ]);
      return log(event, 'update', databaseEntity ? Object.fromEntries(changes) : entity);
    },
  };
}
