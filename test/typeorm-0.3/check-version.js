import { createRequire } from 'node:module';
import { getDataSourceToken } from '@nestjs/typeorm';
import { DataSource } from 'typeorm';
import { expect } from 'vitest';
import { peerDependencies } from '../../package.json';

// Were an alias to miss, the suite would pass on the checkout's TypeORM and prove nothing.
const require = createRequire(import.meta.url);
const { version } = require('./node_modules/typeorm/package.json');
const lowest = require('./node_modules/typeorm/index.js');

expect(peerDependencies.typeorm.split(' || ')[0]).toBe(`^${version}`);
expect(DataSource, 'the TypeORM of the tests').toBe(lowest.DataSource);
expect(getDataSourceToken(), 'the TypeORM of @nestjs/typeorm').toBe(lowest.DataSource);
