import { describe, expect, it } from 'vitest';
import { actorFromUser } from './actor.js';

describe("the name of a request's user", () => {
  const email = 'ada@acme.test';

  it.each([
    [{ username: 'ada', name: 'Ada L.', displayName: 'Countess', email }, 'ada'],
    [{ name: 'Ada L.', preferred_username: 'ada', email }, 'Ada L.'],
    [{ preferred_username: 'ada', given_name: 'Ada', email }, 'ada'],
    [{ 'cognito:username': 'ada', email }, 'ada'],
    [{ name: { givenName: 'Ada' }, displayName: 'Ada L.' }, 'Ada L.'],
    [{ firstName: 'Ada', lastName: 'Lovelace', email }, 'Ada Lovelace'],
    [{ given_name: 'Ada', family_name: null, email }, 'Ada'],
    [{ name: '', firstName: '', email }, email],
    [{ emailAddress: email }, email],
    [{ role: 'admin' }, undefined],
  ])('is read from %j as %j', (user, name) => {
    expect(actorFromUser({ sub: 7, ...user })).toEqual({ id: '7', name });
  });

  it('comes from the next property when a getter fails', () => {
    const user = {
      id: 7,
      email,
      get fullName() {
        return this.profile.name;
      },
    };
    expect(actorFromUser(user)).toEqual({ id: '7', name: email });
  });
});
