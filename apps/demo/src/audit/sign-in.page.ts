import { pageOf } from './page.js';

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

    // Its path only chooses between two pages, so that no link can lead from here to another site.
    const returnTo = new URLSearchParams(location.search).get('returnTo') ?? '';
    location.replace(returnTo === '/manage' ? returnTo : '/audit' + returnTo.replace(/^[^?]*/, ''));
  } catch (error) {
    document.querySelector('[role=alert]').textContent = error.message;
  }
});
`;

const BODY = `
<form method="post">
  <header>
    <h1>Holiday rentals</h1>
    <p>Sign in as <b>admin</b> to see the audit trail. The default password is <b>demo</b>.</p>
    <p>To try a restore, first <a href="/manage">delete a listing</a>.</p>
  </header>
  <label>Username <input name="username" autocomplete="username" required autofocus></label>
  <label>Password <input name="password" type="password" autocomplete="current-password" required></label>
  <p role="alert"></p>
  <button>Sign in</button>
</form>
`;

export const SIGN_IN_PAGE = pageOf({ title: 'Sign in', body: BODY, script: SCRIPT });
