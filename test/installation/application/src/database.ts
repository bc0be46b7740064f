import type { TypeOrmModuleOptions } from '@nestjs/typeorm';
import { Product } from './product.js';

export const database: TypeOrmModuleOptions = {
  type: 'postgres',
  url: process.env.DATABASE_URL,
  entities: [Product],
  synchronize: true,
  retryAttempts: 0,
};
