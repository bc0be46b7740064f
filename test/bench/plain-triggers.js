/** The usual audit trigger of PostgreSQL: both rows as JSON, with no actor, masking or signature. */
export const PLAIN_TRIGGERS = `
  CREATE TABLE row_log (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    table_name text NOT NULL,
    row_id text NOT NULL,
    action text NOT NULL,
    old_row jsonb,
    new_row jsonb,
    at timestamptz NOT NULL DEFAULT now());
  CREATE INDEX ON row_log (table_name, row_id);
  CREATE FUNCTION log_row() RETURNS trigger LANGUAGE plpgsql AS $$
  BEGIN
    INSERT INTO row_log (table_name, row_id, action, old_row, new_row)
    VALUES (TG_TABLE_NAME, coalesce(NEW.id, OLD.id), TG_OP, to_jsonb(OLD), to_jsonb(NEW));
    RETURN NULL;
  END $$;
  CREATE TRIGGER log_row AFTER INSERT OR UPDATE OR DELETE ON item
    FOR EACH ROW EXECUTE FUNCTION log_row()`;
