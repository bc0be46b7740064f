/** A geometry: either its coordinates, nested as in GeoJSON, or the geometries that it is made of. */
export interface Shape {
  type: string;
  /** 0 if it has none. */
  srid: number;
  hasZ: boolean;
  hasM: boolean;
  coordinates: number[] | number[][] | number[][][];
  members?: Shape[];
}

/**
 * The geometry types by EWKB code. `depth` is the nesting of the coordinates, for a type without
 * members.
 */
const TYPES: Record<number, [name: string, depth?: number]> = {
  1: ['Point', 0],
  2: ['LineString', 1],
  3: ['Polygon', 2],
  4: ['MultiPoint'],
  5: ['MultiLineString'],
  6: ['MultiPolygon'],
  7: ['GeometryCollection'],
  8: ['CircularString', 1],
  9: ['CompoundCurve'],
  10: ['CurvePolygon'],
  11: ['MultiCurve'],
  12: ['MultiSurface'],
  15: ['PolyhedralSurface'],
  16: ['Tin'],
  17: ['Triangle', 2],
};
const FLAGS = { z: 0x8000_0000, m: 0x4000_0000, srid: 0x2000_0000 };

/** Parses EWKB, the binary format of PostGIS. Undefined for an unknown type or damaged bytes. */
export function parseEwkb(bytes: Buffer): Shape | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let position = 0;
  const advance = (length: number) => (position += length) - length;

  function shape(): Shape {
    const isLittleEndian = view.getUint8(advance(1)) === 1;
    const integer = () => view.getUint32(advance(4), isLittleEndian);
    const double = () => view.getFloat64(advance(8), isLittleEndian);
    const code = integer();
    const [hasZ, hasM] = [(code & FLAGS.z) !== 0, (code & FLAGS.m) !== 0];
    const [type, depth] = TYPES[code & 0xffff] ?? [];
    if (!type) throw new RangeError(`Unknown geometry type ${code}`);
    const head = { type, srid: code & FLAGS.srid ? integer() : 0, hasZ, hasM };
    if (depth === undefined) return { ...head, coordinates: [], members: times(integer(), shape) };

    const nested = (level: number): unknown[] =>
      level === 0 ? times(2 + +hasZ + +hasM, double) : times(integer(), () => nested(level - 1));
    const coordinates = nested(depth) as Shape['coordinates'];
    // EWKB writes an empty point with NaN coordinates.
    return { ...head, coordinates: coordinates.every(Number.isNaN) ? [] : coordinates };
  }

  try {
    return shape();
  } catch {
    return undefined;
  }
}

function times<T>(count: number, read: () => T): T[] {
  const items: T[] = [];
  while (items.length < count) items.push(read());
  return items;
}
