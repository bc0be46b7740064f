import { pageOf } from './page.js';

/** A client of the API like any other, with the token that the sign-in page has stored. */
const SCRIPT = `
const list = document.querySelector('ul');
const showError = ({ message }) => (document.querySelector('[role=alert]').textContent = message);

async function send(method, path) {
  const token = sessionStorage.getItem('audit-trail:token');
  const response = await fetch(path, { method, headers: { Authorization: 'Bearer ' + token } });
  if (response.status === 401) location.replace('/sign-in?returnTo=/manage');
  if (!response.ok) throw new Error((await response.json()).message);
  return response;
}

function add({ id, title }) {
  const item = document.querySelector('template').content.firstChild.cloneNode(true);
  const [name, button] = item.children;
  name.textContent = title;
  button.onclick = () => {
    showError({ message: '' });
    send('DELETE', '/listings/' + id).then(() => item.remove(), showError);
  };
  list.append(item);
}

async function load(query = '') {
  const { items, nextCursor } = await (await send('GET', '/listings?limit=100' + query)).json();
  items.forEach(add);
  if (nextCursor) await load('&cursor=' + nextCursor);
}
load().catch(showError);
`;

const BODY = `
<main>
  <header>
    <h1>Listings</h1>
    <p>Delete one, and bring it back with its rates in <a href="/audit">the audit trail</a>.</p>
  </header>
  <ul></ul>
  <p role="alert"></p>
  <template><li><bdi></bdi><button>Delete</button></li></template>
</main>
`;

export const MANAGE_PAGE = pageOf({ title: 'Listings', body: BODY, script: SCRIPT });
