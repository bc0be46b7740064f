import { text } from './parameter.js';

/** The query parameters that every route takes. */
export const COMMON_QUERY = {
  dataSource: text('The data source whose log is meant. The default is the first that you may use'),
};
