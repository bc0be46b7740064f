import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { onTestFinished } from 'vitest';

/** A connection that knows nothing of the application, for the running test. */
export async function connect({ options }, settings = {}) {
  const url = Object.assign(new URL(options.url), settings.user && { username: settings.user });
  const client = new pg.Client({
    connectionString: url.href,
    application_name: 'psql',
    ...settings,
  });
  client.on('error', () => undefined);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

/** A role that can log in, and has only the rights that the test grants it in the application's database. */
export async function createRole(app) {
  const role = `audit_trail_test_${randomBytes(6).toString('hex')}`;
  const owner = await connect(app);
  const { password } = new URL(app.options.url);
  await owner.query(
    `CREATE ROLE ${role} LOGIN PASSWORD ${owner.escapeLiteral(decodeURIComponent(password))}`,
  );
  onTestFinished(() => owner.query(`DROP OWNED BY ${role} CASCADE; DROP ROLE ${role}`));
  return role;
}

/** Keeps a copy of all that is written to the journal, and gives a function that reads it as text. */
export async function watchJournal(client) {
  await client.query(`CREATE TABLE IF NOT EXISTS journal_copy (line text);
    CREATE OR REPLACE FUNCTION copy_line() RETURNS trigger LANGUAGE plpgsql AS
      'BEGIN INSERT INTO public.journal_copy VALUES (NEW::text); RETURN NULL; END';
    CREATE TRIGGER copy_line AFTER INSERT ON audit_journal FOR EACH ROW EXECUTE FUNCTION copy_line()`);
  onTestFinished(() =>
    client.query('DROP TRIGGER copy_line ON audit_journal; DROP TABLE journal_copy'),
  );
  return async () => {
    const text = (await client.query('TABLE journal_copy')).rows.map(({ line }) => line).join('\n');
    const contexts = text.match(/(?<=\.)eyJ[\w-]+/g) ?? [];
    return [text, ...contexts.map((each) => Buffer.from(each, 'base64url'))].join('\n');
  };
}
