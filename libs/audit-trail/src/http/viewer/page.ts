import { splitUrl } from '../platform.js';
import { assets } from './assets.js';

export const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** The page for a request's URL. Its links are relative, so no prefix or proxy needs to be known. */
export function renderPage(url: string, signInUrl = ''): string {
  const last = splitUrl(url)[0].split('/').at(-1);
  const folder = escape(last ? `./${last}/assets` : './assets');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="robots" content="noindex">
<title>Audit trail</title>
<link rel="icon" href="${folder}/${assets.icon.name}">
<link rel="stylesheet" href="${folder}/${assets.styles.name}">
<script defer src="${folder}/${assets.script.name}" data-sign-in-url="${escape(signInUrl)}"></script>
</head>
<body><noscript>The audit trail's viewer needs JavaScript.</noscript></body>
</html>
`;
}

function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
