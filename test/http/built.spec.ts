import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';

const SCRIPT = fileURLToPath(new URL('boot-built.js', import.meta.url));

describe.each(['import', 'require'])('the built entry point, loaded by %s', (loader) => {
  async function bootWithout(...packages) {
    const { stdout } = await promisify(execFile)(process.execPath, [SCRIPT, loader, ...packages]);
    return JSON.parse(stdout);
  }

  it('serves the routes and the viewer without Swagger or class-transformer', async () => {
    expect(await bootWithout('@nestjs/swagger', 'class-transformer')).toEqual({
      exports: ['AuditHttpModule'],
      statuses: [200, 200, 400],
    });
  });

  it('says at boot that class-validator is missing', async () => {
    expect((await bootWithout('class-validator')).error).toContain('npm install class-validator');
  });
});
