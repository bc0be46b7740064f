/** The prefix of every alias, variable and function that capture adds to a statement. */
export const PREFIX = 'audit_trail_';
