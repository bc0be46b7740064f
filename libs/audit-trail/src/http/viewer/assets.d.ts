// scripts/viewer.js generates this module from libs/viewer. The assets are code rather than files,
// so that an application's bundler includes them.

export interface Asset {
  /** The file name, which includes a hash of the content. */
  name: string;
  type: string;
  text: string;
}

export declare const assets: Record<'script' | 'styles' | 'icon', Asset>;
