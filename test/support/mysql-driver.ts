import mysql from 'mysql2';

/** The mysql2 driver, which hands each new connection to `prepare` before TypeORM gets it. */
export function mysqlDriver(prepare) {
  const createPool = (options) => mysql.createPool(options).on('connection', prepare);
  return { ...mysql, createPool };
}
