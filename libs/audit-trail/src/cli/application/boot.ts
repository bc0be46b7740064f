import { createRequire } from 'node:module';
import { setTimeout as delay } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import type { DynamicModule, INestApplicationContext } from '@nestjs/common';
import { CommandError, formatError, UsageError } from '../failure.js';
import type { Services } from '../../module/cli-services.js';
import type { Terminal } from '../terminal/terminal.js';
import { CLI_SERVICES, ONE_COMMAND } from '../../data-sources/cli-tokens.js';
import { terminalLogger } from './logger.js';
import { loadRootModule, type RootModule } from './root-module.js';

export interface Application {
  services: Services;
  close(): Promise<void>;
}

const SHUTDOWN_SECONDS = 10;

/** Boots the application without a server, and without the library's background work. */
export async function boot(module: string, terminal: Terminal): Promise<Application> {
  const { file, root } = await loadRootModule(module);
  let context: INestApplicationContext;
  try {
    const { NestFactory } = await importNestCore(file);
    context = await NestFactory.createApplicationContext(forOneCommand(root), {
      logger: terminalLogger(terminal),
      abortOnError: false,
    });
  } catch (cause) {
    throw new CommandError(`The application in ${module} did not start.`, { cause });
  }

  const close = () => shutDown(context, terminal);
  try {
    return { services: context.get<Services>(CLI_SERVICES), close };
  } catch {
    await close();
    throw new UsageError(
      `The module in ${module} does not import AuditTrailModule. Give --module the root module.`,
    );
  }
}

/** Another copy of Nest would not know the tokens, such as `ModuleRef`, that the application injects. */
async function importNestCore(file: string): Promise<typeof import('@nestjs/core')> {
  const entry = createRequire(file).resolve('@nestjs/core');
  return (await import(pathToFileURL(entry).href)) as typeof import('@nestjs/core');
}

function forOneCommand(root: RootModule): DynamicModule {
  const marker: DynamicModule = {
    module: class OneCommandModule {},
    global: true,
    providers: [{ provide: ONE_COMMAND, useValue: true }],
    exports: [ONE_COMMAND],
  };
  return { module: class CommandLineModule {}, imports: [marker, root] };
}

/** The command has finished, so a failed shutdown is only a warning. */
async function shutDown(context: INestApplicationContext, terminal: Terminal): Promise<void> {
  const problem = await Promise.race([
    context.close().then(() => undefined, formatError),
    delay(SHUTDOWN_SECONDS * 1000, `it was still at it after ${SHUTDOWN_SECONDS} seconds.`),
  ]);
  if (problem) terminal.warn(`The application did not shut down: ${problem}`);
}
