import { connect } from 'node:net';

const PORTS = { 'postgres:': 5432, 'mysql:': 3306, 'redis:': 6379, 'amqp:': 5672, 'nats:': 4222 };

const broker = (name, variable) =>
  process.env[variable] ? [{ name, variable, url: process.env[variable] }] : [];

/** Each is a list of one if its URL is set, and else empty. */
export const redis = broker('Redis', 'TEST_REDIS_URL');
export const rabbitMq = broker('RabbitMQ', 'TEST_AMQP_URL');
export const nats = broker('NATS', 'TEST_NATS_URL');

export function connectTo(url) {
  const { hostname, port, protocol } = new URL(url);
  return connect(Number(port || PORTS[protocol]), hostname);
}
