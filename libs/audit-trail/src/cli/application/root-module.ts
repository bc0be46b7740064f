import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { DynamicModule, Type } from '@nestjs/common';
import { CommandError, UsageError } from '../failure.js';

export type RootModule = Type | DynamicModule;

const require = createRequire(import.meta.url);

/** Loads what `--module` names: a file, and after `#` one of its exports. */
export async function loadRootModule(given: string): Promise<{ file: string; root: RootModule }> {
  const [, path = given, name] = (fileAt(given) ? null : /^(.+)#([^#/\\]+)$/.exec(given)) ?? [];
  const file = fileAt(path);
  if (!file) {
    throw new UsageError(
      `There is no file ${resolve(path)}. Build the application, and name its root module with --module.`,
    );
  }
  return { file, root: await findRootModule(await exportsOf(file), name, path) };
}

function fileAt(path: string): string | undefined {
  const found = [path, `${path}.js`].find((each) => {
    try {
      return statSync(each).isFile();
    } catch {
      return false;
    }
  });
  return found && require.resolve(resolve(found));
}

async function exportsOf(file: string): Promise<Record<string, unknown>> {
  try {
    const namespace = (await import(pathToFileURL(file).href)) as Record<string, unknown>;
    // `import()` only guesses at the names in a CommonJS file, and nests its default export.
    const commonJs: unknown = require.cache[file]?.exports;
    if (commonJs === undefined) return namespace;
    return isModule(commonJs) || commonJs instanceof Promise
      ? { default: commonJs }
      : { ...commonJs };
  } catch (cause) {
    if (!/\.[cm]?ts$/.test(file)) throw new CommandError(`${file} cannot be loaded.`, { cause });
    throw new UsageError(
      `${file} is TypeScript. Build the application, and give --module the file that results.`,
      { cause },
    );
  }
}

async function findRootModule(
  exports: Record<string, unknown>,
  name: string | undefined,
  path: string,
): Promise<RootModule> {
  for (const each of name ? [name] : ['default', 'AppModule']) {
    const value = await exports[each];
    if (isModule(value)) return value;
  }
  const names = Object.keys(exports).filter((each) => isDeclaredModule(exports[each]));
  const [only] = names;
  if (!name && only && names.length === 1) return exports[only] as RootModule;

  if (!only) {
    throw new UsageError(
      `${path} exports no Nest module. Give --module the file of the root module, not main.js.`,
    );
  }
  const problem = name ? `exports no module "${name}"` : 'exports several modules';
  throw new UsageError(
    `${path} ${problem}. Name one of ${names.join(', ')}, as in --module ${path}#${only}`,
  );
}

function isModule(value: unknown): value is RootModule {
  const type = (value as Partial<DynamicModule> | null | undefined)?.module ?? value;
  return typeof type === 'function' && type.prototype !== undefined;
}

/** Distinguishes modules from a file's other classes. A root module always has `imports`. */
function isDeclaredModule(value: unknown): boolean {
  if (!isModule(value)) return false;
  return 'module' in value || Reflect.hasMetadata?.('imports', value) === true;
}
