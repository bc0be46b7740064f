import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';

describe("the demo's manual", () => {
  it.each(['demo.md', 'patterns.md'])('links in %s only to files that exist', (page) => {
    const links = [...readFileSync(join('docs', page), 'utf8').matchAll(/\]\(([^)#]+)/g)];
    expect(links.length).toBeGreaterThan(0);
    expect(links.map(([, path]) => path).filter((path) => !existsSync(join('docs', path)))).toEqual(
      [],
    );
  });
});
