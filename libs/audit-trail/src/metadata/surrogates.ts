// Over a utf8mb3 connection, mysql2 sends a character beyond U+FFFF as its two surrogates, and
// MariaDB stores those. The application reads the character back, so entries hold the character.
// A cell keeps the two apart with a NUL, so that it still finds its row.

const SPLIT = /([\ud800-\udbff])\0([\udc00-\udfff])/g;
const WHOLE = /([\ud800-\udbff])([\udc00-\udfff])/g;
const STORED = /\xed[\xa0-\xaf][\x80-\xbf]\xed[\xb0-\xbf][\x80-\xbf]/g;

export function joinSurrogates(cell: string): string {
  return cell.includes('\0') ? cell.replace(SPLIT, '$1$2') : cell;
}

export function splitSurrogates(text: string): string {
  return text.replace(WHOLE, '$1\0$2');
}

/** Decodes MariaDB's UTF-8 to a cell, keeping stored surrogate pairs apart. */
export function decodeUtf8(bytes: Buffer): string {
  const text = bytes.toString();
  if (!text.includes('\ufffd')) return text;

  const codeUnitAt = (at: number) =>
    String.fromCharCode(
      0xd000 | ((bytes.readUint8(at + 1) & 0x3f) << 6) | (bytes.readUint8(at + 2) & 0x3f),
    );
  let [cell, start] = ['', 0];
  for (const { index } of bytes.toString('latin1').matchAll(STORED)) {
    cell += `${bytes.toString('utf8', start, index)}${codeUnitAt(index)}\0${codeUnitAt(index + 3)}`;
    start = index + 6;
  }
  return cell + bytes.toString('utf8', start);
}

/** The inverse of `decodeUtf8`. */
export function encodeUtf8(cell: string): Buffer {
  if (!cell.includes('\0')) return Buffer.from(cell);
  const bytesOf = (codeUnit: number) =>
    Buffer.of(0xed, 0x80 | ((codeUnit >> 6) & 0x3f), 0x80 | (codeUnit & 0x3f));
  // `split` also returns the two groups, so every third part is plain text.
  const parts = cell.split(SPLIT);
  return Buffer.concat(
    parts.map((part, at) => (at % 3 === 0 ? Buffer.from(part) : bytesOf(part.charCodeAt(0)))),
  );
}
