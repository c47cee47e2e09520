-- What the catalog must say of the two tables for the index to describe them. No trigger fires when a table
-- gains a policy or a child or has its triggers disabled, so every query and every repair looks.

-- Our triggers, and in which sessions each fires: pg_trigger.tgenabled is O, R or A.
CREATE OR REPLACE FUNCTION _due_triggers() RETURNS TABLE (relation text, name name, mode text, definition text)
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT t.relation, d.name::name, d.mode, d.definition
    FROM (VALUES ('vertices', 'OLD.id <> NEW.id OR OLD.geom::bytea IS DISTINCT FROM NEW.geom::bytea'),
                 ('edges', 'OLD.source <> NEW.source OR OLD.target <> NEW.target')) t (relation, differs),
    LATERAL (VALUES
        ('_before_write', 'O', 'BEFORE INSERT OR UPDATE OR DELETE ON %s EXECUTE FUNCTION _before_write()'),
        ('_after_insert', 'O', 'AFTER INSERT ON %s REFERENCING NEW TABLE new_rows EXECUTE FUNCTION _after_%1$s()'),
        ('_after_update', 'O', 'AFTER UPDATE ON %s REFERENCING OLD TABLE old_rows NEW TABLE new_rows '
                               'EXECUTE FUNCTION _after_%1$s()'),
        ('_after_delete', 'O', 'AFTER DELETE ON %s REFERENCING OLD TABLE old_rows EXECUTE FUNCTION _after_%1$s()'),
        ('_after_replicated_row', 'R', 'AFTER INSERT OR DELETE ON %s FOR EACH ROW EXECUTE FUNCTION _after_replicated_%1$s()'),
        -- Naming the columns also keeps ALTER COLUMN TYPE from rewriting them unseen.
        ('_after_replicated_update', 'R', 'AFTER UPDATE ON %s FOR EACH ROW WHEN (' || t.differs || ') '
                                          'EXECUTE FUNCTION _after_replicated_%1$s()'),
        -- Writes through a parent table would fire no statement trigger here. PostgreSQL refuses to give a
        -- parent to a table that has a row trigger with a transition table, and names this one when it does.
        ('_index_needs_a_table_without_parent', 'O', 'AFTER DELETE ON %s REFERENCING OLD TABLE old_rows '
                                                     'FOR EACH ROW WHEN (false) EXECUTE FUNCTION _before_write()')
    ) d (name, mode, definition)
    UNION ALL
    -- Triggers fire in the order of their names. The user's own see the SRID that the first gives, and the
    -- last gives it to any location that they have made.
    SELECT 'vertices', unnest('{_default_srid, ~default_srid}'::name[]), 'A',
           'BEFORE INSERT OR UPDATE ON %s FOR EACH ROW WHEN (@postgis@.ST_SRID(NEW.geom) = 0) '
           'EXECUTE FUNCTION _default_srid()'
    UNION ALL
    -- The foreign keys see to it that vertices is not truncated without edges, but a user may have dropped them.
    SELECT unnest('{vertices, edges}'::text[]), '_after_truncate', 'A',
           'AFTER TRUNCATE ON %s EXECUTE FUNCTION _after_truncate()'
$$;

-- Those that are missing, disabled or fire in the wrong sessions, as after a restore with --disable-triggers.
CREATE OR REPLACE FUNCTION _unarmed_triggers()
RETURNS TABLE (relation text, name name, mode text, definition text, is_missing boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT d.*, t.oid IS NULL
    FROM _due_triggers() d LEFT JOIN pg_trigger t ON t.tgrelid = d.relation::regclass AND t.tgname = d.name
    WHERE t.tgenabled::text IS DISTINCT FROM d.mode
$$;

-- Two numbers. The second changes whenever rows may have changed unseen: when one of our triggers is altered,
-- even if it is put back, or columns swap their names. The first tells a restored copy from the original.
CREATE OR REPLACE FUNCTION _catalog_mark() RETURNS bigint[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY['_catalog_mark'::regproc::oid::bigint, hashtextextended(concat(
        ARRAY(SELECT t.xmin::text FROM _due_triggers() d
              JOIN pg_trigger t ON t.tgrelid = d.relation::regclass AND t.tgname = d.name ORDER BY t.oid),
        ARRAY(SELECT a.attnum FROM pg_attribute a
              WHERE a.attrelid = 'vertices'::regclass AND a.attname IN ('id', 'geom')
                 OR a.attrelid = 'edges'::regclass AND a.attname IN ('source', 'target') ORDER BY a.attname)), 0)];
END $$;

-- A restored copy has another mark than the one that came with it, and is trusted until a write records its own.
CREATE OR REPLACE FUNCTION _marks_agree(recorded bigint[], current bigint[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT recorded[2] = current[2] OR recorded[1] <> current[1]
$$;

-- The mark as a constant in a cached plan, which spares every query the catalog; NULL if a closer look is needed.
-- It is declared immutable so that the planner calls it. That is sound in a plan that names both tables, since
-- any change to what it reads makes PostgreSQL plan again. A snapshot that is too old to see such a change
-- still sees that the row was replaced, in its xmax.
CREATE OR REPLACE FUNCTION _planned_catalog_mark() RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    tables CONSTANT oid[] := ARRAY['vertices'::regclass, 'edges'::regclass];
BEGIN
    IF EXISTS (SELECT FROM pg_class c WHERE c.oid = ANY (tables)
                                        AND (c.relhassubclass OR c.relpersistence <> 'p' OR c.xmax <> '0'))
       OR EXISTS (SELECT FROM pg_trigger t WHERE t.tgrelid = ANY (tables) AND t.xmax <> '0')
       OR EXISTS (SELECT FROM pg_attribute a WHERE a.attrelid = ANY (tables) AND a.xmax <> '0')
       OR EXISTS (SELECT FROM _unarmed_triggers()) THEN
        RETURN NULL;
    END IF;
    RETURN _catalog_mark();
END $$;

CREATE OR REPLACE FUNCTION _is_under_policy() RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN row_security_active('vertices'::regclass) OR row_security_active('edges'::regclass);

-- True, or else an error. It reads no table, so that the views can call it for any role.
CREATE OR REPLACE FUNCTION _require_all_rows() RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE @own_path@ AS $$
BEGIN
    IF _is_under_policy() THEN
        RAISE 'row-level security hides part of the graph from the role %, but the index describes all of it', current_user
            USING ERRCODE = 'GR007',
            HINT = 'Ask through a SECURITY DEFINER function of the graph''s owner. The owner maintains the index, so it '
                   'must see every row: use NO FORCE ROW LEVEL SECURITY, or give it BYPASSRLS.';
    END IF;
    RETURN true;
END $$;

-- Raise if the index cannot describe the graph that this role sees.
CREATE OR REPLACE FUNCTION _require_indexable() RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    link record;
BEGIN
    PERFORM _require_all_rows();
    FOR link IN
        SELECT i.inhrelid::regclass AS child, i.inhparent::regclass AS parent FROM pg_inherits i
        WHERE i.inhparent IN ('vertices'::regclass, 'edges'::regclass)
    LOOP
        RAISE 'the table % inherits from the graph''s table %, and the index cannot follow its rows', link.child, link.parent
            USING ERRCODE = 'GR007',
            HINT = format('Run ALTER TABLE %s NO INHERIT on it, and insert its rows into the graph''s own table.', link.child);
    END LOOP;
END $$;

-- Might the tables have changed without the index? A crash empties an unlogged table.
CREATE OR REPLACE FUNCTION _may_have_missed_writes(s _indexes) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    mark CONSTANT bigint[] := _catalog_mark();
BEGIN
    RETURN NOT _marks_agree(s.catalog_mark, mark) OR EXISTS (SELECT FROM _unarmed_triggers())
        OR EXISTS (SELECT FROM pg_class c
                   WHERE c.oid IN ('vertices'::regclass, 'edges'::regclass) AND c.relpersistence <> 'p');
END $$;

-- Do the foreign keys make sure, at every statement, that no edge comes before its ends?
CREATE OR REPLACE FUNCTION _foreign_keys_hold() RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN count(*) = 2 FROM pg_constraint c
    WHERE c.conrelid = 'edges'::regclass AND c.conname IN ('edges_source_fkey', 'edges_target_fkey')
      AND c.convalidated AND NOT c.condeferrable;
END $$;
