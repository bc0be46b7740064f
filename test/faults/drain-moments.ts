/** The moments of a drain's transaction that a kill is aimed at, in their order. */
export const DRAIN_MOMENTS = ['locked', 'entries inserted', 'journal emptied', 'commit sent'];

const AFTER = {
  locked: /^SELECT pg_advisory_xact_lock\(.*audit_journal/,
  'entries inserted': /^\s*INSERT INTO \S*audit_entry/,
  'journal emptied': /^DELETE FROM \S*audit_journal/,
};

/** Calls back with each of those moments, as a drain of this data source reaches it. */
export function watchDrains(dataSource, onMoment) {
  const reached = new WeakMap();
  dataSource.subscribers.push({
    beforeQuery({ query, queryRunner }) {
      if (!/^(?:COMMIT|ROLLBACK)/.test(query)) return;
      const hasDrained = reached.get(queryRunner) === 'journal emptied';
      reached.delete(queryRunner);
      // By then the statement has left, and its answer is unread.
      if (hasDrained && query === 'COMMIT') setImmediate(onMoment, 'commit sent');
    },
    afterQuery({ query, queryRunner, success }) {
      const moment = Object.keys(AFTER).find((each) => AFTER[each].test(query));
      if (!success || !moment || !(moment === 'locked' || reached.has(queryRunner))) return;
      reached.set(queryRunner, moment);
      onMoment(moment);
    },
  });
}
