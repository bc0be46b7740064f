import { Auditable, AuditReverter, PolymorphicRelation } from 'nestjs-audit-trail';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryGeneratedColumn,
} from 'typeorm';

const CASCADE = { onDelete: 'CASCADE' };

class Named {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') name;
}

@Entity()
@Auditable()
export class Amenity extends Named {
  @ManyToMany(() => House, (house) => house.amenities, CASCADE) houses;
}

@Entity()
@Auditable()
export class House extends Named {
  @Column('varchar', { unique: true, nullable: true }) code;
  @ManyToMany(() => Amenity, (amenity) => amenity.houses) @JoinTable() amenities;
  @OneToMany(() => Room, (room) => room.house, { cascade: ['insert', 'update'] }) rooms;
}

@Entity()
@Auditable()
export class Room extends Named {
  @ManyToOne(() => House, (house) => house.rooms, { ...CASCADE, orphanedRowAction: 'delete' })
  house;
}

@Entity()
@Auditable()
export class Bed extends Named {
  @ManyToOne(() => Room, CASCADE) room;
}

/** Points at houses, which have no relation back. */
@Entity()
@Auditable()
export class Guest extends Named {
  @ManyToOne(() => House, { onDelete: 'SET NULL' }) favourite;
  @ManyToMany(() => House) @JoinTable() visited;
}

@Entity()
@Auditable()
export class Remark extends Named {
  @Column('varchar') aboutType;
  @Column('varchar') aboutId;
  @PolymorphicRelation({
    typeProperty: 'aboutType',
    idProperty: 'aboutId',
    targets: () => [House, Guest],
  })
  about;
}

class Archivable extends Named {
  @DeleteDateColumn() deletedAt;
}

@Entity()
@Auditable()
export class Cover extends Archivable {}

@Entity()
@Auditable()
export class Sticker extends Archivable {}

/** All its cascades are TypeORM's, and none the database's. */
@Entity()
@Auditable()
export class Album extends Archivable {
  @OneToOne(() => Cover, { cascade: true }) @JoinColumn() cover;
  @OneToMany(() => Photo, (photo) => photo.album, { cascade: true }) photos;
  @ManyToMany(() => Sticker, { cascade: true }) @JoinTable() stickers;
}

@Entity()
@Auditable()
export class Photo extends Archivable {
  @ManyToOne(() => Album, (album) => album.photos) album;
}

export const estate = [Amenity, House, Room, Bed, Guest, Remark, Cover, Sticker, Album, Photo];

/** What the tests do with an application that has these entities. */
export function estateIn(app) {
  const reverter = () => app.nest.get(AuditReverter);
  return {
    reverter,
    last: (type, id) => app.reader.forEntity(type, id).getFirst(),

    /** A house with two rooms, a bed, an amenity, a remark, and a guest who points at it twice. */
    async house(name, more = {}) {
      const { manager } = app;
      const amenity = await manager.save(Amenity, { name: `${name} sauna` });
      const rooms = [{ name: `${name} attic` }, { name: `${name} cellar` }];
      const house = await manager.save(House, { name, rooms, amenities: [amenity], ...more });
      const { id } = house;
      const bed = await manager.save(Bed, {
        name: `${name} bunk`,
        room: { id: house.rooms[0].id },
      });
      await manager.save(Remark, { name: `${name} leaks`, aboutType: 'House', aboutId: `${id}` });
      const guest = await manager.save(Guest, {
        name: `${name} fan`,
        favourite: { id },
        visited: [{ id }],
      });
      return { id, rooms: house.rooms, amenity, bed, guest };
    },

    album: (name) =>
      app.manager.save(
        app.manager.create(Album, {
          name,
          cover: { name: `${name} cover` },
          photos: [{ name: `${name} photo` }],
          stickers: [{ name: `${name} sticker` }],
        }),
      ),

    /** Every row of the entities' tables and of their junctions. */
    async tables() {
      const { entityMetadatas, driver } = app.dataSource;
      const all = {};
      for (const { tableName } of entityMetadatas) {
        const rows = await app.dataSource.query(`SELECT * FROM ${driver.escape(tableName)}`);
        all[tableName] = rows.map((row) => JSON.stringify(row)).sort();
      }
      return all;
    },

    /** The list of deleted rows, as `[label, isBack, 'Room 2+0', …]`. */
    async listed(query = app.reader.query()) {
      const { deletions } = await reverter().listDeleted(query);
      return deletions.map(({ entry, isBack, related }) => [
        entry.entityLabel,
        isBack,
        ...related.map(
          ({ entityType, deleted, unlinked }) => `${entityType} ${deleted}+${unlinked}`,
        ),
      ]);
    },
  };
}
