/** A connection's `innodb_snapshot_isolation`. */
export interface SnapshotSetting {
  isOn: boolean;
  /**
   * After SET STATEMENT, a variable that had its built-in default gets the global value, not its
   * former one. Where those differ, it must be set again.
   */
  needsRestoring: boolean;
}

/** The driver's `query()`. */
type Query = (
  options: { sql: string },
  values: unknown[],
  callback: (error: unknown, rows?: unknown) => void,
) => unknown;

export const CHANGES_SETTING = /^\s*SET\b[^]*innodb_snapshot_isolation/i;
export const RESTORE_SETTING = 'SET SESSION innodb_snapshot_isolation = ON';

const QUESTION = {
  sql: `SELECT SESSION_VALUE, GLOBAL_VALUE, DEFAULT_VALUE FROM information_schema.SYSTEM_VARIABLES
    WHERE VARIABLE_NAME = 'INNODB_SNAPSHOT_ISOLATION'`,
  typeCast: (_field: unknown, next: () => unknown) => next(),
  rowsAsArray: false,
  nestTables: false,
};

/** Never fails: a broken connection is left for the application's statement to report. */
export function readSnapshotSetting(query: Query): Promise<SnapshotSetting> {
  return new Promise((resolve) => {
    query(QUESTION, [], (_error, rows) => {
      const [row = {}] = (rows ?? []) as object[];
      const [isOn = false, isOnGlobally, isOnByDefault = false] = Object.values(row).map(
        (value) => String(value) === 'ON',
      );
      resolve({ isOn, needsRestoring: isOn && isOnByDefault && !isOnGlobally });
    });
  });
}
