import { Injectable } from '@nestjs/common';
import { Auditable, EntityListener } from 'nestjs-audit-trail';
import { Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases } from '../support/databases.js';

@Entity()
class Room {
  @PrimaryColumn('int') floor;
  @PrimaryColumn('int') door;
}

@Entity()
@Auditable()
class Desk {
  @PrimaryColumn('int') id;
  @ManyToOne(() => Room, { lazy: true }) room;
}

describe.each(databases)('a lazy relation on $name', (database) => {
  it('reaches a listener as the key that the row holds, without a query', async () => {
    const rooms = [];

    @Injectable()
    @EntityListener({ entity: Desk })
    class Mover {
      async afterUpdate({ previous, entity }) {
        rooms.push(await previous.room, await entity.room);
      }
    }

    const { manager, dataSource } = await bootForTest(database, {
      entities: [Room, Desk],
      providers: [Mover],
    });
    await manager.insert(Room, { floor: 2, door: 7 });
    await manager.insert(Desk, { id: 1 });
    const load = vi.spyOn(dataSource.relationLoader, 'load');

    await manager.update(Desk, 1, { room: { floor: 2, door: 7 } });

    expect(load).not.toHaveBeenCalled();
    expect(rooms).toEqual([null, { floor: 2, door: 7 }]);
  });
});
