import { useState } from 'preact/hooks';
import { signInUrl, switchToken, token } from '../server/session.js';
import { Placeholder } from '../ui/notices.js';

/** Some guards answer 403 to anonymous users, so a forbidden user is offered the sign-in too. */
export function SignIn({ isForbidden }: { isForbidden: boolean }) {
  const url = signInUrl();
  const cause = isForbidden
    ? 'You are not signed in as somebody who may read it.'
    : token()
      ? 'Your token has expired, or is not accepted.'
      : 'It is shown only to those who may read it.';
  return (
    <section class="card sign-in">
      <Placeholder
        icon="lock"
        title={isForbidden ? 'No access to the audit trail' : 'Sign in to the audit trail'}
      >
        <p>{cause}</p>
        {url ? (
          <a class="button primary" href={url}>
            Sign in
          </a>
        ) : (
          <TokenForm />
        )}
      </Placeholder>
    </section>
  );
}

function TokenForm() {
  const [text, setText] = useState('');

  function submit(event: Event): void {
    event.preventDefault();
    switchToken(text.trim().replace(/^Bearer +/i, ''));
  }

  return (
    <form onSubmit={submit}>
      <label>
        Access token
        <input
          type="password"
          required
          pattern="[ -~]+"
          autocomplete="off"
          value={text}
          onInput={({ currentTarget }) => setText(currentTarget.value)}
        />
      </label>
      <button class="button primary">Continue</button>
      <p>It is kept in this tab only. If the application uses cookies, sign in there and reload.</p>
    </form>
  );
}
