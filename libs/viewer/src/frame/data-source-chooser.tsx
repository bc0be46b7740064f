import { hrefOfDataSource } from '../navigation/url.js';
import { DATA_SOURCE } from '../server/data-source.js';
import { revealed } from '../ui/text.js';

/** Loads the page anew, so that no state or running request of the previous data source remains. */
export function DataSourceChooser({ names }: { names: string[] }) {
  const current = DATA_SOURCE ?? names[0];
  function choose(select: HTMLSelectElement): void {
    const href = hrefOfDataSource(select.value);
    // The Back button may restore this page as it is left.
    select.value = current ?? '';
    location.assign(href);
  }
  return (
    <select
      aria-label="Data source"
      title="Data source"
      value={current}
      onChange={({ currentTarget }) => choose(currentTarget)}
    >
      {names.map((name) => (
        <option value={name}>{revealed(name)}</option>
      ))}
    </select>
  );
}
