export { BullMqTransport } from './bullmq-transport.js';
