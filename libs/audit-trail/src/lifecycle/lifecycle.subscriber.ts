import type {
  EntityManager,
  EntityMetadata,
  EntitySubscriberInterface,
  ObjectLiteral,
} from 'typeorm';
import type { Listeners } from './listeners/listeners.js';
import type { SavedObjects } from './saved-objects.js';

/** What TypeORM's entity events have in common. */
interface TypeOrmEvent {
  metadata: EntityMetadata;
  manager: EntityManager;
  entity?: ObjectLiteral;
  databaseEntity?: ObjectLiteral;
}

/** Handles the hooks that need the application's own objects, which only TypeORM's events have. */
export class LifecycleSubscriber implements EntitySubscriberInterface<ObjectLiteral> {
  constructor(
    private readonly listeners: Listeners,
    private readonly savedObjects: SavedObjects,
  ) {}

  afterLoad(entity: ObjectLiteral, event?: TypeOrmEvent): Promise<void> | undefined {
    if (!event) return undefined;
    const metadata = event.metadata.findInheritanceMetadata(entity);
    // After a write, TypeORM loads generated columns into plain objects for its own use.
    if (typeof metadata.target === 'function' && !(entity instanceof metadata.target))
      return undefined;
    this.savedObjects.remember(metadata, entity);
    return this.listeners.notify('afterLoad', metadata, { entity, manager: event.manager });
  }

  beforeInsert({ metadata, entity, manager }: TypeOrmEvent): Promise<void> | undefined {
    return entity && this.listeners.notify('beforeInsert', metadata, { entity, manager });
  }

  beforeUpdate(event: TypeOrmEvent): Promise<void> | undefined {
    return this.beforeChange('beforeUpdate', event);
  }

  beforeSoftRemove(event: TypeOrmEvent): Promise<void> | undefined {
    return this.beforeChange('beforeUpdate', event);
  }

  beforeRecover(event: TypeOrmEvent): Promise<void> | undefined {
    return this.beforeChange('beforeUpdate', event);
  }

  beforeRemove(event: TypeOrmEvent): Promise<void> | undefined {
    return this.beforeChange('beforeRemove', event);
  }

  /** Query builders raise these events too, but with a partial object or none as the entity. */
  private beforeChange(hook: 'beforeUpdate' | 'beforeRemove', event: TypeOrmEvent) {
    const { metadata, entity, databaseEntity: previous, manager } = event;
    return (
      entity && previous && this.listeners.notify(hook, metadata, { entity, previous, manager })
    );
  }
}
