/** The data source in the page's URL. It is constant, because choosing another reloads the page. */
export const DATA_SOURCE = new URLSearchParams(location.search).get('dataSource') || undefined;
