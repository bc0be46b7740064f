import type { ComponentChildren } from 'preact';
import { navigate } from './url.js';

interface Props {
  href: string;
  class?: string;
  title?: string;
  'aria-label'?: string;
  'aria-current'?: boolean;
  children: ComponentChildren;
}

/**
 * A real link, so it can be copied or opened in a tab. A plain click navigates without a reload.
 */
export function Link(props: Props) {
  function follow(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(props.href);
  }
  return <a {...props} onClick={follow} />;
}
