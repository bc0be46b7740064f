import { DataSource, type DataSourceOptions } from 'typeorm';
import { StartupError } from '../startup/startup.error.js';

const ACCESS_DENIED = /^(28[0P]\d\d|42501|ER_\w*ACCESS_DENIED\w*)$/;

export async function openDatabase(options: DataSourceOptions): Promise<DataSource> {
  try {
    return await new DataSource(options).initialize();
  } catch (cause) {
    throw new StartupError(`Cannot open the database (see DATABASE_URL): ${reasonOf(cause)}`, {
      cause,
    });
  }
}

function reasonOf(error: unknown): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  // The servers' own words for this name the user.
  if (ACCESS_DENIED.test(code)) return 'the server denies access with these credentials';
  return message.replace(/\s+/g, ' ') || code;
}
