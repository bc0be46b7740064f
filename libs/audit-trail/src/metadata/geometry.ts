import type { Json } from '../entry/json.js';
import { parseEwkb, type Shape } from './ewkb.js';
import type { Column } from './column.js';

const SPATIAL = /^(geo(metry|graphy)|(multi)?(point|linestring|polygon)|geometrycollection)$/;
const EWKB = /^0[01][\da-f]{16,}$/i;
const SRID = /^SRID=(\d+);/;
const NUMBER = /-?\d[\d.]*(?:e[+-]?\d+)?/gi;
const CRS = /"crs":.*?\}\},/;
const MAX_EPSG_CODE = 32_767;
const GEOJSON_TYPES = /^((Multi)?(Point|LineString|Polygon)|GeometryCollection)$/;

/** The member type that WKT leaves unnamed inside each collection type. */
const IMPLIED_MEMBERS: Record<string, string> = {
  MultiPoint: 'Point',
  MultiLineString: 'LineString',
  MultiPolygon: 'Polygon',
  CompoundCurve: 'LineString',
  CurvePolygon: 'LineString',
  MultiCurve: 'LineString',
  MultiSurface: 'Polygon',
  PolyhedralSurface: 'Polygon',
  Tin: 'Triangle',
};

interface GeoJson {
  type: string;
  crs?: { type: 'name'; properties: { name: string } };
  coordinates?: Shape['coordinates'];
  geometries?: GeoJson[];
}

export function isSpatial({ metadata: { type } }: Pick<Column, 'metadata'>): boolean {
  return typeof type === 'string' && SPATIAL.test(type);
}

/**
 * Converts EWKB to GeoJSON text if that loses nothing, and otherwise to EWKT. Other text is
 * returned unchanged.
 */
export function readableGeometry(text: string): string {
  const shape = EWKB.test(text) ? parseEwkb(Buffer.from(text, 'hex')) : undefined;
  if (!shape) return text;
  if (shape.srid <= MAX_EPSG_CODE && fitsGeoJson(shape)) return JSON.stringify(toGeoJson(shape));
  // PostGIS cannot parse an infinite coordinate from text.
  const wkt = toWkt(shape);
  return wkt.includes('Infinity') ? text : withSrid(shape.srid, wkt);
}

/**
 * The inverse of `readableGeometry`. It gives EWKT, as GeoJSON input allows only registered SRIDs.
 */
export function geometryInput(value: Json): string {
  if (typeof value === 'string' && !value.startsWith('{')) return value;
  const geoJson = (typeof value === 'string' ? JSON.parse(value) : value) as GeoJson;
  const srid = Number(/\d+$/.exec(geoJson.crs?.properties.name ?? '')?.[0] ?? 0);
  return withSrid(srid, toWkt(fromGeoJson(geoJson)));
}

/** The SRID of EWKT, if it names one, and its WKT. */
export function splitSrid(text: string): [srid: number | undefined, wkt: string] {
  const [prefix = '', srid] = SRID.exec(text) ?? [];
  return [srid === undefined ? undefined : Number(srid), text.slice(prefix.length)];
}

/**
 * Whether `recorded` may be what version 0.1 wrote for this geometry. That version left out
 * MariaDB's SRID and the M coordinate, and rounded the numbers of GeoJSON.
 */
export function mayBeRoughly(cell: string, recorded: string): boolean {
  const shape = EWKB.test(cell) ? parseEwkb(Buffer.from(cell, 'hex')) : undefined;
  if (!shape) return splitSrid(cell)[1] === recorded;
  const exact = JSON.stringify(toGeoJson({ ...shape, srid: 0 }));
  const rough = recorded.replace(CRS, '');
  const numbers = rough.match(NUMBER) ?? [];
  return (
    exact.replace(NUMBER, '') === rough.replace(NUMBER, '') &&
    (exact.match(NUMBER) ?? []).every(
      (number, at) => Math.abs(+number - Number(numbers[at])) < 1e-9,
    )
  );
}

function fitsGeoJson({ type, hasM, coordinates, members }: Shape): boolean {
  if (hasM || !GEOJSON_TYPES.test(type)) return false;
  if (members) return members.length > 0 && members.every(fitsGeoJson);
  const numbers = coordinates.flat(2);
  // JSON has no NaN and no negative zero, and an empty GeoJSON shape cannot show that it has a Z.
  return numbers.length > 0 && numbers.every((n) => Number.isFinite(n) && !Object.is(n, -0));
}

function toGeoJson(shape: Shape): GeoJson {
  const { type, srid, hasZ, coordinates, members } = shape;
  const head: GeoJson = { type };
  if (srid) head.crs = { type: 'name', properties: { name: `EPSG:${srid}` } };
  if (type === 'GeometryCollection') return { ...head, geometries: members?.map(toGeoJson) };
  const withoutM = (list: unknown[]): unknown[] =>
    list.every(Array.isArray) ? list.map(withoutM) : list.slice(0, hasZ ? 3 : 2);
  const all = members?.map((member) => member.coordinates) ?? coordinates;
  return { ...head, coordinates: withoutM(all) as Shape['coordinates'] };
}

/** `hasZ` stays false, as PostGIS infers it from the number of coordinates. */
function fromGeoJson({ type, coordinates = [], geometries }: GeoJson): Shape {
  const members = geometries?.map(fromGeoJson);
  return { type, srid: 0, hasZ: false, hasM: false, coordinates, members };
}

function toWkt({ type, hasZ, hasM, coordinates, members }: Shape, implied?: string): string {
  const parts = members?.map((member) => toWkt(member, IMPLIED_MEMBERS[type]));
  const body = parts ? bracketed(parts) : listOf(type === 'Point' ? [coordinates] : coordinates);
  if (type === implied) return body;
  const dimensions = (hasZ ? 'Z' : '') + (hasM ? 'M' : '');
  const head = `${type.toUpperCase()} ${dimensions}`.trim();
  return dimensions || body === 'EMPTY' ? `${head} ${body}` : head + body;
}

function listOf(items: unknown[]): string {
  if (items.flat().length === 0) return 'EMPTY';
  if (items.every(Array.isArray)) return bracketed(items.map(listOf));
  return items.map((number) => (Object.is(number, -0) ? '-0' : String(number))).join(' ');
}

function bracketed(parts: string[]): string {
  return parts.length > 0 ? `(${parts.join(',')})` : 'EMPTY';
}

function withSrid(srid: number, wkt: string): string {
  return srid ? `SRID=${srid};${wkt}` : wkt;
}
