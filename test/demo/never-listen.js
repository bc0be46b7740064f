// Preloaded where HOST is not loopback, so that even a broken refusal opens no port.
import { Server } from 'node:net';

Server.prototype.listen = () => {
  console.error('Would have listened');
  process.exit(2);
};
