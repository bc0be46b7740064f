import type { Json } from './json.js';

// A database takes JSON that is nested deeper than the call stack allows, so nothing here recurses.

export type JsonObject = Record<string, Json>;
type Branch = Json[] | JsonObject;

/** An array or object whose members are being rewritten. */
interface Visit {
  branch: Branch;
  /** Missing for an array. */
  keys?: string[];
  members: Json[];
  done: number;
  hasChanged: boolean;
}

export function isBranch(value: Json | undefined): value is Branch {
  return typeof value === 'object' && value !== null;
}

/** Whether more than `levels` arrays and objects lie within each other. */
export function isDeeperThan(levels: number, value: Json): boolean {
  let branches = isBranch(value) ? [value] : [];
  for (let depth = 0; depth < levels && branches.length > 0; depth++) {
    branches = branches.flatMap((branch) => Object.values(branch).filter(isBranch));
  }
  return branches.length > 0;
}

/**
 * Passes a value through `replace`, then each member of the result, and so on down. If `replace`
 * changes nothing, the result is the same object. The given value is never modified.
 */
export function rewrite(root: Json, replace: (value: Json) => Json): Json {
  const top = visitOf([root]);
  const path = [top];
  for (let visit = path.at(-1); visit; visit = path.at(-1)) {
    if (visit.done < visit.members.length) {
      const member = replace(visit.members[visit.done] ?? null);
      if (isBranch(member)) path.push(visitOf(member));
      else accept(visit, member);
    } else {
      path.pop();
      const parent = path.at(-1);
      if (parent) accept(parent, resultOf(visit));
    }
  }
  return top.members[0] ?? null;
}

function visitOf(branch: Branch): Visit {
  const keys = Array.isArray(branch) ? undefined : Object.keys(branch);
  return { branch, keys, members: Object.values(branch), done: 0, hasChanged: false };
}

function accept(visit: Visit, member: Json): void {
  visit.hasChanged ||= member !== visit.members[visit.done];
  visit.members[visit.done++] = member;
}

function resultOf({ branch, keys, members, hasChanged }: Visit): Json {
  if (!hasChanged) return branch;
  return keys ? Object.fromEntries(keys.map((key, at) => [key, members[at] ?? null])) : members;
}
