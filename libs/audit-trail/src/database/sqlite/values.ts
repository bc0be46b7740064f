import { plainCell, type CellFormat } from '../row-images.js';

export const sqliteCells: CellFormat = {
  expression({ metadata }, name) {
    if (metadata.type === 'jsonb') return `json(${name})`;
    // The driver would round a 64-bit integer to a double.
    return `iif(typeof(${name}) = 'integer', CAST(${name} AS text), ${name})`;
  },

  parse(column, value) {
    const isTextInBlob = column.kind === 'binary' && typeof value === 'string';
    return plainCell(isTextInBlob ? Buffer.from(value) : value);
  },
};
