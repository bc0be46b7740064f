// Usage: node boot-built.js import|require PACKAGE...
// Boots the built library as if those packages were not installed, and prints what it answers.
import 'reflect-metadata';
import Module, { createRequire, register } from 'node:module';

const [loader, ...missing] = process.argv.slice(2);

const refuse = `export function resolve(name, context, next) {
  if (!${JSON.stringify(missing)}.includes(name)) return next(name, context);
  throw Object.assign(new Error('Cannot find ' + name), { code: 'ERR_MODULE_NOT_FOUND' });
}`;
register(`data:text/javascript,${encodeURIComponent(refuse)}`);
const resolveFilename = Module._resolveFilename;
Module._resolveFilename = (name, ...rest) =>
  resolveFilename.call(Module, missing.includes(name) ? `${name}/not-installed` : name, ...rest);

const { NestFactory } = await import('@nestjs/core');
const { TypeOrmModule } = await import('@nestjs/typeorm');
const load = loader === 'import' ? (name) => import(name) : createRequire(import.meta.url);
const { AuditTrailModule } = await load('nestjs-audit-trail');
const http = await load('nestjs-audit-trail/http');

const imports = [
  TypeOrmModule.forRoot({ type: 'better-sqlite3', database: ':memory:', synchronize: true }),
  AuditTrailModule.forRoot(),
  http.AuditHttpModule.register({ guards: [{ canActivate: () => true }] }),
];
try {
  const root = { module: class Root {}, imports };
  const app = await NestFactory.create(root, { logger: false, abortOnError: false });
  await app.listen(0, '127.0.0.1');
  const statuses = [];
  for (const path of ['', '/entries', '/entries?limit=0']) {
    statuses.push((await globalThis.fetch(`${await app.getUrl()}/audit${path}`)).status);
  }
  console.log(JSON.stringify({ exports: Object.keys(http), statuses }));
  await app.close();
} catch (error) {
  console.log(JSON.stringify({ error: error.message }));
}
