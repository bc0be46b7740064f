// Serves /http, and prints what it answers.
import { NestFactory } from '@nestjs/core';
import { AuditHttpModule } from 'nestjs-audit-trail/http';
import { AppModule } from './app.module.js';

async function main(): Promise<void> {
  const routes = AuditHttpModule.register({ guards: [{ canActivate: () => true }] });
  const root = { module: class Root {}, imports: [AppModule, routes] };
  const app = await NestFactory.create(root, { logger: false, abortOnError: false });
  await app.listen(0, '127.0.0.1');
  const base = `${await app.getUrl()}/audit/`;

  const page = await (await fetch(base)).text();
  const script = await fetch(new URL(/<script[^>]* src="(.+?)"/.exec(page)![1], base));
  const found = await fetch(`${base}entries?entityType=Product&entityId=12&order=oldestFirst`);
  const { entries } = (await found.json()) as { entries: { title: string }[] };
  const refused = await fetch(`${base}entries?limit=0`);

  const answers = { script: script.status, first: entries[0].title, refused: refused.status };
  await script.text();
  console.log(JSON.stringify(answers));
  await app.close();
}

void main();
