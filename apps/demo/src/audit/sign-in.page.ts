import { createHash } from 'node:crypto';

/** All that the viewer asks of a sign-in page: store the token under this key, and go back. */
const SCRIPT = `
const form = document.querySelector('form');
form.addEventListener('submit', async (event) => {
  event.preventDefault();
  try {
    const response = await fetch('/auth/login', {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify(Object.fromEntries(new FormData(form))),
    });
    const { accessToken, message } = await response.json();
    if (!response.ok) throw new Error(message);
    sessionStorage.setItem('audit-trail:token', accessToken);

    // Only its query is taken, so that no link can lead from here to another site.
    const returnTo = new URLSearchParams(location.search).get('returnTo') ?? '';
    location.replace('/audit' + returnTo.replace(/^[^?]*/, ''));
  } catch (error) {
    document.querySelector('[role=alert]').textContent = error.message;
  }
});
`;

const STYLE = `
:root { color-scheme: light dark; font: 14px/1.5 Inter, -apple-system, 'Segoe UI', Roboto, Arial, sans-serif; }
* { box-sizing: border-box; margin: 0; }
body { padding: 16vh 12px 0; background: light-dark(#f6f7f9, #0e1014); color: light-dark(#171a21, #e7e9ee); }
form { display: grid; gap: 16px; max-width: 380px; margin: auto; padding: 32px; border-radius: 12px;
  border: 1px solid light-dark(#e5e7ec, #272b34); background: light-dark(#fff, #171a20); }
h1 { font-size: 20px; font-weight: 600; }
p { color: light-dark(#626a79, #99a1b0); }
label { display: grid; gap: 4px; font-weight: 500; }
input, button { height: 36px; padding: 0 12px; border-radius: 8px; font: inherit; }
input { border: 1px solid light-dark(#d2d6de, #3a404c); background: none; }
button { border: 0; background: #4f46e5; color: #fff; font-weight: 500; cursor: pointer; }
:focus-visible { outline: 2px solid light-dark(#4f46e5, #9ba3ff); outline-offset: 1px; }
[role=alert] { color: light-dark(#c4262e, #ff8a8a); }
[role=alert]:empty { margin-top: -16px; }
`;

export const SIGN_IN_PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Sign in · Holiday rentals</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<form method="post">
  <header>
    <h1>Holiday rentals</h1>
    <p>Sign in as <b>admin</b> to see the audit trail. The default password is <b>demo</b>.</p>
  </header>
  <label>Username <input name="username" autocomplete="username" required autofocus></label>
  <label>Password <input name="password" type="password" autocomplete="current-password" required></label>
  <p role="alert"></p>
  <button>Sign in</button>
</form>
<script>${SCRIPT}</script>
</html>
`;

const hashOf = (text: string) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

export const SIGN_IN_POLICY =
  `default-src 'none'; script-src ${hashOf(SCRIPT)}; style-src ${hashOf(STYLE)}; img-src data:; ` +
  "connect-src 'self'; form-action 'none'; frame-ancestors 'none'";
