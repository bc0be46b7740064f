import { createHash } from 'node:crypto';

const STYLE = `
:root { color-scheme: light dark; font: 14px/1.5 Inter, -apple-system, 'Segoe UI', Roboto, Arial, sans-serif; }
* { box-sizing: border-box; margin: 0; }
body { padding: 16vh 12px 0; background: light-dark(#f6f7f9, #0e1014); color: light-dark(#171a21, #e7e9ee); }
form, main { display: grid; gap: 16px; max-width: 380px; margin: auto; padding: 32px; border-radius: 12px;
  border: 1px solid light-dark(#e5e7ec, #272b34); background: light-dark(#fff, #171a20); }
main { max-width: 640px; }
pre { padding: 12px; border-radius: 8px; background: light-dark(#f6f7f9, #0e1014); white-space: pre-wrap; overflow-wrap: anywhere; }
h1 { font-size: 20px; font-weight: 600; }
p { color: light-dark(#626a79, #99a1b0); }
a { color: light-dark(#4f46e5, #9ba3ff); }
ul { display: grid; gap: 8px; padding: 0; }
li { display: grid; grid-template-columns: minmax(0, 1fr) auto; align-items: center; gap: 12px; overflow-wrap: anywhere; }
label { display: grid; gap: 4px; font-weight: 500; }
input, button { height: 36px; padding: 0 12px; border-radius: 8px; font: inherit; }
input { border: 1px solid light-dark(#d2d6de, #3a404c); background: none; }
button { border: 0; background: #4f46e5; color: #fff; font-weight: 500; cursor: pointer; }
:focus-visible { outline: 2px solid light-dark(#4f46e5, #9ba3ff); outline-offset: 1px; }
[role=alert] { color: light-dark(#c4262e, #ff8a8a); }
[role=alert]:empty { margin-top: -16px; }
`;

const hashOf = (text: string) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** One of the demo's own pages, with a content security policy that allows only its script and style. */
export function pageOf({ title, body, script }: { title: string; body: string; script: string }) {
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Holiday rentals</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>${body}<script>${script}</script>
</html>
`;
  const policy =
    `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(STYLE)}; img-src data:; ` +
    "connect-src 'self'; form-action 'none'; frame-ancestors 'none'";
  return { html, policy };
}
