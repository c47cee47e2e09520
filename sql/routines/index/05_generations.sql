-- Which generation of the index to use, if any.

-- The live index, if nothing about the tables needs a closer look. Here and below, CASE makes one
-- filter of what would otherwise get a plan node of its own.
CREATE OR REPLACE FUNCTION _unquestioned_index() RETURNS SETOF _indexes
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT * FROM _indexes i
    WHERE i.live AND CASE WHEN _marks_agree(i.catalog_mark, _planned_catalog_mark()) THEN NOT _is_under_policy() END
$$;

-- The live index after that closer look, which may raise an error or find it stale.
CREATE OR REPLACE FUNCTION _inspected_index() RETURNS _indexes
LANGUAGE plpgsql STABLE PARALLEL SAFE @own_path@ AS $$
DECLARE
    s _indexes;
BEGIN
    PERFORM _require_indexable();
    SELECT * INTO STRICT s FROM _indexes i WHERE i.live;
    s.stale := s.stale OR _may_have_missed_writes(s) IS TRUE;
    RETURN s;
END $$;

-- The setting that says where this transaction's row in _statements is, while it has one.
CREATE OR REPLACE FUNCTION _statements_setting() RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT 'georeach.writing_' || '_state'::regclass::oid::text
$$;

CREATE OR REPLACE FUNCTION _is_in_statement() RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT coalesce(current_setting(_statements_setting(), true), '') <> ''
$$;

-- Has this transaction written rows that the index has yet to catch up with? A user's trigger can see those
-- of an unfinished statement, and any query those whose repair waits for the commit.
CREATE OR REPLACE FUNCTION _is_mid_write() RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN _is_in_statement() OR EXISTS (SELECT FROM _deferred d WHERE d.xact = pg_current_xact_id_if_assigned());
END $$;

-- The live index, if it is plainly fit for a query. A statement that reads it also names the two tables, in a
-- subquery that is never run, so as to lock them before any table of the index, as TRUNCATE does.
CREATE OR REPLACE FUNCTION _index_at_a_glance() RETURNS SETOF _indexes
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT * FROM _unquestioned_index() i
    WHERE CASE WHEN NOT i.stale AND _tables_are_followed()
               THEN pg_current_xact_id_if_assigned() IS NULL OR NOT _is_mid_write() END
$$;

-- Every query starts here. The generation is NULL if it must do without the index, and so finds no node.
CREATE OR REPLACE FUNCTION _index_in_use() RETURNS _indexes
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    s _indexes;
BEGIN
    SELECT * INTO s FROM _index_at_a_glance() WHERE true OR EXISTS (SELECT FROM vertices, edges);
    IF NOT FOUND THEN
        s := _inspected_index();
        PERFORM _tables_are_followed();
        IF s.stale OR _is_mid_write() THEN
            s.generation := NULL;
        END IF;
    END IF;
    RETURN s;
END $$;
