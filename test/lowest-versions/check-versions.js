// Runs before each test file. Were an import to miss this folder, the file would pass on the
// checkout's packages and prove nothing.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Injectable } from '@nestjs/common';
import { getDataSourceToken } from '@nestjs/typeorm';
import { ClsService } from 'nestjs-cls';
import { DataSource } from 'typeorm';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor.js';
import { expect } from 'vitest';

const require = createRequire(import.meta.url);
const readJson = (path) => JSON.parse(readFileSync(new URL(path, import.meta.url), 'utf8'));

/** "^10 || ^11" gives "10.0.0". */
const lowestIn = (range) => [.../[\d.]+/.exec(range)[0].split('.'), 0, 0].slice(0, 3).join('.');

const { peerDependencies } = readJson('../../package.json');
const installed = (name) => readJson(`node_modules/${name}/package.json`).version;
for (const [name, range] of Object.entries(peerDependencies)) {
  expect(installed(name), name).toBe(lowestIn(range));
}

expect(Injectable).toBe(require('@nestjs/common').Injectable);
expect(ClsService).toBe(require('nestjs-cls').ClsService);
expect(DataSource).toBe(require('typeorm').DataSource);
expect(SubjectExecutor).toBe(require('typeorm/persistence/SubjectExecutor.js').SubjectExecutor);
expect(getDataSourceToken(), 'the TypeORM of @nestjs/typeorm').toBe(DataSource);
