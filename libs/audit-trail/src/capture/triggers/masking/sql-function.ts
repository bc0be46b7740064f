/** A PL/pgSQL function. `body` is the text between the dollar quotes. */
export interface SqlFunction {
  name: string;
  parameters: string;
  returns: string;
  body: string;
}

/** Gives the quoted, qualified name by which one function calls another. */
export type NameOf = (name: string) => string;
