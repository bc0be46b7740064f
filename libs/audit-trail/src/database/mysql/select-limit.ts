const SELECT_FROM = /^\s*(?:\/\*[^]*?\*\/\s*)?SELECT\b[^]*?\sFROM\s/;
const OWN_LIMIT = /\sLIMIT\s+[\d?][\d?\s,]*(?:OFFSET\s+[\d?]+\s*)?$/;
const LOCK = / (?:FOR UPDATE(?: NOWAIT)?|LOCK IN SHARE MODE)$/;
/** The servers' own value for no limit. */
export const UNLIMITED = ' LIMIT 18446744073709551615';

/** A session's `sql_select_limit` cuts short each SELECT that has no LIMIT, and says nothing. */
export function withExplicitLimit(text: string): string {
  if (!SELECT_FROM.test(text)) return text;
  const lock = LOCK.exec(text.slice(-30))?.[0] ?? '';
  const body = text.slice(0, text.length - lock.length);
  return OWN_LIMIT.test(body.slice(-100)) ? text : body + UNLIMITED + lock;
}
