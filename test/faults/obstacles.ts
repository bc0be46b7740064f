import { randomBytes } from 'node:crypto';
import { onTestFinished } from 'vitest';

const renamed = {
  name: 'is renamed',
  cause: /audit_entry/,
  raise: ['ALTER TABLE audit_entry RENAME TO audit_away'],
  lift: ['ALTER TABLE audit_away RENAME TO audit_entry'],
};
const constrained = (statement) => ({
  name: 'has a constraint that fails',
  cause: /closed/,
  raise: [statement],
  lift: ['ALTER TABLE audit_entry DROP CONSTRAINT closed'],
});
const CONSTRAINT = 'ALTER TABLE audit_entry ADD CONSTRAINT closed CHECK (format < 0)';
const triggered = (name, ...raise) => ({
  name,
  cause: /closed for stocktaking/,
  raise,
  lift: ['DROP TRIGGER closed'],
});
const TRIGGER = 'CREATE TRIGGER closed BEFORE INSERT ON audit_entry FOR EACH ROW';
const FAILING = 'has a trigger that fails';
const signalling = triggered(
  FAILING,
  `${TRIGGER} SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'closed for stocktaking'`,
);

/** By database, the statements that make the entry table refuse rows, and those that undo that. */
export const OBSTACLES = {
  SQLite: [
    renamed,
    triggered(FAILING, `${TRIGGER} BEGIN SELECT RAISE(FAIL, 'closed for stocktaking'); END`),
    // As a full disk can.
    triggered(
      'ends the transaction',
      `${TRIGGER} BEGIN SELECT RAISE(ROLLBACK, 'closed for stocktaking'); END`,
    ),
  ],
  PostgreSQL: [
    renamed,
    constrained(`${CONSTRAINT} NOT VALID`),
    {
      ...triggered(
        FAILING,
        `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql
          AS $$ BEGIN RAISE 'closed for stocktaking'; END $$`,
        `${TRIGGER} EXECUTE FUNCTION refuse()`,
      ),
      lift: ['DROP FUNCTION refuse CASCADE'],
    },
  ],
  MariaDB: [
    renamed,
    constrained(`SET STATEMENT check_constraint_checks = 0 FOR ${CONSTRAINT}`),
    signalling,
  ],
  MySQL: [
    renamed,
    {
      // MySQL checks the rows that are there too, so these are marked as exempt.
      ...constrained(),
      raise: [
        'ALTER TABLE audit_entry ADD exempt bool DEFAULT TRUE',
        'ALTER TABLE audit_entry ALTER exempt SET DEFAULT FALSE',
        'ALTER TABLE audit_entry ADD CONSTRAINT closed CHECK (exempt = TRUE)',
      ],
      lift: ['ALTER TABLE audit_entry DROP CHECK closed, DROP exempt'],
    },
    signalling,
  ],
};

/** Makes a user for the running test who may read all tables, and write all but the entries. */
export async function userWithoutGrant({ dataSource, options }) {
  const user = `audit_trail_test_${randomBytes(6).toString('hex')}`;
  const password = randomBytes(12).toString('hex');
  const tables = [...dataSource.entityMetadatas.map(({ tableName }) => tableName), 'audit_counter'];
  const isPostgres = options.type === 'postgres';
  await dataSource.query(
    `CREATE USER ${user} ${isPostgres ? 'PASSWORD' : 'IDENTIFIED BY'} '${password}'`,
  );
  onTestFinished(async () => {
    if (isPostgres) await dataSource.query(`DROP OWNED BY ${user}`);
    await dataSource.query(`DROP USER ${user}`);
  });
  await dataSource.query(
    `GRANT SELECT ON ${isPostgres ? 'ALL TABLES IN SCHEMA public' : '*'} TO ${user}`,
  );
  for (const table of tables) await dataSource.query(`GRANT ALL ON ${table} TO ${user}`);
  return Object.assign(new URL(options.url), { username: user, password }).href;
}
