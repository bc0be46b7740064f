import { EntitySchema } from 'typeorm';

const id = { type: 'int', primary: true };

export const Guest = new EntitySchema({
  name: 'Guest',
  columns: { id, name: { type: 'varchar' }, password: { type: 'varchar' } },
});

export const Feature = new EntitySchema({ name: 'Feature', columns: { id } });

export const Room = new EntitySchema({
  name: 'Room',
  columns: {
    id,
    name: { type: 'varchar' },
    price: { type: 'decimal', precision: 8, scale: 2 },
    notes: { type: 'text', nullable: true },
    layout: { type: 'simple-json', nullable: true },
    closedAt: { deleteDate: true },
  },
  relations: { features: { type: 'many-to-many', target: 'Feature', joinTable: true } },
});

export const Night = new EntitySchema({
  name: 'Night',
  columns: { room: id, day: { type: 'date', primary: true }, ticket: { type: 'int' } },
});

export const entities = [Guest, Feature, Room, Night];

export const keys = {
  old: 'the key that signed first, and is no secret',
  new: 'the key that signed later, and is no secret',
};

/** The options with which the logs were last written. */
export const auditOptions = {
  entities: [Guest, Room, Night].map((target) => ({ target })),
  maxValueLength: 256,
  integrity: { keys, activeKey: 'new', algorithm: 'sha512', sealIntervalMs: 0 },
  receiver: { secret: 'the secret that senders share, and is no secret' },
  delivery: { intervalMs: 0 },
};
