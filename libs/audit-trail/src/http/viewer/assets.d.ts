// The module itself is made from libs/viewer by scripts/viewer.js. It is code rather than files to
// read, so that an application's bundler takes it along.

export interface Asset {
  /** With a hash of the text in it. */
  name: string;
  type: string;
  text: string;
}

export declare const assets: Record<'script' | 'styles' | 'icon', Asset>;
