/** Two entities of six columns, made with the given TypeORM. Only `Item` is to be audited. */
export function entitiesOf({ Column, Entity, PrimaryGeneratedColumn }) {
  const entity = (type) => {
    PrimaryGeneratedColumn()(type.prototype, 'id');
    Column('varchar')(type.prototype, 'name');
    Column('decimal', { precision: 10, scale: 2 })(type.prototype, 'price');
    Column('int')(type.prototype, 'stock');
    Column('boolean')(type.prototype, 'active');
    Column('text', { nullable: true })(type.prototype, 'note');
    Entity()(type);
    return type;
  };
  return { Item: entity(class Item {}), Plain: entity(class Plain {}) };
}

export const valuesOf = (number) => ({
  name: `Item ${number}`,
  price: '19.90',
  stock: 0,
  active: true,
  note: 'A line of text about the item',
});
