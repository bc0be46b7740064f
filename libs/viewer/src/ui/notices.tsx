import type { ComponentChildren } from 'preact';
import { Icon, type IconName } from './icon.js';
import { Text } from './text.js';

interface Props {
  icon: IconName;
  title: string;
  tone?: 'good' | 'bad' | 'warning';
  children?: ComponentChildren;
}

/** Shown in place of missing content. */
export function Placeholder({ icon, title, tone, children }: Props) {
  return (
    <div class="placeholder" data-tone={tone} role={tone === 'bad' ? 'alert' : undefined}>
      <span class="placeholder-icon">
        <Icon name={icon} />
      </span>
      <h2>{title}</h2>
      {children}
    </div>
  );
}

/** A message that is shown beside the content. */
export function Notice({ icon, title, tone, children }: Props) {
  return (
    <div class="notice" data-tone={tone} role={tone === 'bad' ? 'alert' : 'status'}>
      <Icon name={icon} />
      <div>
        <strong>{title}</strong>
        {children}
      </div>
    </div>
  );
}

/** What is shown in place of something that is being loaded, or could not be. */
export function Pending(props: { what: string; error?: Error; retry?: () => void; rows?: number }) {
  const { what, error, retry, rows = 4 } = props;
  if (!error) {
    return (
      <div class="skeleton" role="status" aria-label={`Loading ${what}`}>
        {Array.from({ length: rows }, () => (
          <div />
        ))}
      </div>
    );
  }
  return (
    <Placeholder icon="warning" tone="bad" title={`Could not load ${what}`}>
      <p>
        <Text>{error.message}</Text>
      </p>
      <button class="button" onClick={retry}>
        Try again
      </button>
    </Placeholder>
  );
}
