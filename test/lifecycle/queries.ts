import { onTestFinished } from 'vitest';

/** Collects, until the test ends, each query's text and how many rows it gave. */
export function recordQueries(dataSource) {
  const queries = [];
  const subscriber = {
    afterQuery({ query, rawResults }) {
      queries.push({ query, rows: (rawResults?.rows ?? rawResults)?.length ?? 0 });
    },
  };
  dataSource.subscribers.push(subscriber);
  onTestFinished(
    () => void dataSource.subscribers.splice(dataSource.subscribers.indexOf(subscriber), 1),
  );
  return queries;
}
