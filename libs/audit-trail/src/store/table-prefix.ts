import { mustBe } from '../validation/checks.js';

export const DEFAULT_TABLE_PREFIX = 'audit_';

export const tablePrefix = mustBe(
  'up to 30 letters, digits and underscores, not starting with a digit',
  (value) => typeof value === 'string' && /^(?!\d)\w{0,30}$/.test(value),
);
