import { onTestFinished } from 'vitest';
import { reportsSqliteQueries } from '../support/typeorm-features.js';

/** Collects, until the test ends, each query's text and how many rows it gave. */
export function recordQueries(dataSource) {
  const queries = [];
  const subscriber = {
    afterQuery({ query, rawResults }) {
      queries.push({ query, rows: (rawResults?.rows ?? rawResults)?.length ?? 0 });
    },
  };
  if (dataSource.options.type === 'better-sqlite3' && !reportsSqliteQueries) {
    reportQueries(dataSource.createQueryRunner(), subscriber);
  }
  dataSource.subscribers.push(subscriber);
  onTestFinished(
    () => void dataSource.subscribers.splice(dataSource.subscribers.indexOf(subscriber), 1),
  );
  return queries;
}

/** SQLite has one runner, so all queries pass through it. */
function reportQueries(runner, subscriber) {
  const send = runner.query;
  runner.query = async (query, ...rest) => {
    const result = await send.call(runner, query, ...rest);
    subscriber.afterQuery({ query, rawResults: result?.records ?? result });
    return result;
  };
  onTestFinished(() => void delete runner.query);
}
