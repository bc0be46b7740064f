export { ClientProxyTransport } from './client-proxy-transport.js';
