import { styleText } from 'node:util';

export type Style = 'bold' | 'dim' | 'inverse' | 'red' | 'green' | 'yellow' | 'cyan';

/** Styles a text, or returns it unchanged if the stream should have no colours. */
export type Paint = (style: Style, text: string) => string;

export function paintFor(stream: NodeJS.WriteStream): Paint {
  const { NO_COLOR, TERM } = process.env;
  // Node's own check of the stream differs between its releases, so the decision is made here.
  if (!stream.isTTY || NO_COLOR || TERM === 'dumb') return (_, text) => text;
  return (style, text) => text && styleText(style, text, { validateStream: false });
}
