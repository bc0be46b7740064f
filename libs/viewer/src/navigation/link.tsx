import type { ComponentChildren } from 'preact';
import { go } from './place.js';

interface Props {
  href: string;
  class?: string;
  title?: string;
  'aria-label'?: string;
  'aria-current'?: boolean;
  children: ComponentChildren;
}

/** A real link, so that it can be copied or opened in a tab, which loads no page when followed. */
export function Link(props: Props) {
  function follow(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(props.href);
  }
  return <a {...props} onClick={follow} />;
}
