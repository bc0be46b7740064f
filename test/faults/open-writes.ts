const WRITE = /^\s*(?:INSERT|UPDATE|DELETE|WITH)\b/i;
const END = /^\s*(?:COMMIT|ROLLBACK)\b/i;

/**
 * Follows how many transactions have written and are not yet ending, which tells where a fault
 * lands. It errs on the low side: a failure or a rollback to a savepoint counts as an end.
 */
export function watchOpenWrites(dataSource, onChange = () => undefined) {
  const open = new Set();
  const change = (verb, runner) => {
    const { size } = open;
    open[verb](runner);
    if (open.size !== size) onChange(open.size);
  };
  dataSource.subscribers.push({
    beforeQuery({ query, queryRunner }) {
      if (END.test(query)) change('delete', queryRunner);
    },
    afterQuery({ query, queryRunner, success }) {
      const isOfSealer = query.includes('audit_seal');
      if (!success) change('delete', queryRunner);
      else if (WRITE.test(query) && !isOfSealer && queryRunner.isTransactionActive)
        change('add', queryRunner);
    },
  });
  return () => open.size;
}
