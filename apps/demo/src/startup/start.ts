import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { ConsoleLogger, type INestApplication } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { AppModule } from '../app.module.js';
import { Seeder } from '../seed/seeder.js';
import { Credentials } from '../users/credentials.js';
import { refuseDefaultPasswords, refuseDefaultSecrets } from './exposure.js';
import { readSettings, type Settings } from './settings.js';
import { StartupError } from './startup.error.js';
import { serveSwagger } from './swagger.js';

/** Starts the demo, and gives the URL that it listens on. */
export async function start(): Promise<string> {
  const settings = readSettings(process.env);
  refuseDefaultSecrets(settings);

  const logger = new ConsoleLogger({ logLevels: ['fatal', 'error', 'warn'] });
  // Logs are held back until it listens: Nest would print each failure here with its stack.
  const app = await NestFactory.create<INestApplication<Server>>(AppModule, {
    logger,
    bufferLogs: true,
    autoFlushLogs: false,
    abortOnError: false,
  });
  try {
    serveSwagger(app);
    app.enableShutdownHooks();
    await app.init();
    await refuseDefaultPasswords(settings, app.get(Credentials));
    await app.get(Seeder).seed();
    await listen(app, settings);
  } catch (error) {
    await app.close();
    throw error;
  }
  app.flushLogs();
  // Only now, for the notifications: Nest's account of the boot is of no interest.
  logger.setLogLevels(['fatal', 'error', 'warn', 'log']);

  const { address, family, port } = app.getHttpServer().address() as AddressInfo;
  return `http://${family === 'IPv6' ? `[${address}]` : address}:${port}`;
}

async function listen(app: INestApplication, { host, port }: Settings): Promise<void> {
  try {
    await app.listen(port, host);
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    throw new StartupError(
      code === 'EADDRINUSE'
        ? `Port ${port} on ${host} is in use. Set PORT to another, or to 0 for any free one.`
        : `Cannot listen on port ${port} of ${host} (${code ?? message}). Check HOST and PORT.`,
      { cause },
    );
  }
}
