-- The triggers that keep the index exact under plain INSERT, UPDATE, DELETE, MERGE, COPY and TRUNCATE.
-- _due_triggers lists them. A transition table has the user's columns too, so each is read in a subquery
-- that names no variable.

-- The routines find their tables by the schema's name, which after a renaming may be another graph's.
CREATE OR REPLACE FUNCTION _require_own_schema(of_the_table name) RETURNS void
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF of_the_table <> current_schema() THEN
        RAISE 'the graph in schema % was made under the name %', of_the_table, current_schema() USING ERRCODE = 'GR006',
            HINT = format('Run `%s`.', _command('init', of_the_table));
    END IF;
END $$;

CREATE OR REPLACE FUNCTION _before_write() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
BEGIN
    PERFORM _require_own_schema(TG_TABLE_SCHEMA), _begin_write();
    RETURN NULL;
END $$;

-- The change that these lists make, or NULL for none. They were read up to one more than `most`.
CREATE OR REPLACE FUNCTION _listed_change(pairs _edge[], moved bigint[], lost @postgis@.box3d, most bigint) RETURNS _change
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN cardinality(pairs) + cardinality(moved) > most THEN _unlisted_change()
                WHEN cardinality(pairs) + cardinality(moved) > 0 THEN ROW(pairs, moved, lost, false)::_change END
$$;

CREATE OR REPLACE FUNCTION _after_edges() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
DECLARE
    most CONSTANT bigint := _most_changes();
    pairs _edge[];
BEGIN
    IF TG_OP = 'INSERT' THEN
        pairs := ARRAY(SELECT pair FROM (SELECT (r.source, r.target)::_edge FROM new_rows r) added (pair) LIMIT most + 1);
    ELSIF TG_OP = 'DELETE' THEN
        pairs := ARRAY(SELECT pair FROM (SELECT (r.source, r.target)::_edge FROM old_rows r) removed (pair) LIMIT most + 1);
    ELSE
        -- Counted by pair: two types may join the same two vertices, and a write to one of them changes nothing.
        pairs := ARRAY(SELECT (source, target)::_edge
                       FROM (SELECT r.source, r.target, 1 FROM new_rows r
                             UNION ALL
                             SELECT r.source, r.target, -1 FROM old_rows r) written (source, target, sign)
                       GROUP BY source, target HAVING sum(sign) <> 0 LIMIT most + 1);
    END IF;
    PERFORM _end_write(_listed_change(pairs, '{}', NULL, most));
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION _note_id(id bigint) RETURNS void
LANGUAGE plpgsql STRICT AS $$
BEGIN
    IF id > pg_sequence_last_value('_highest_id') THEN
        PERFORM setval('_highest_id', id);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION _after_vertices() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
DECLARE
    most CONSTANT bigint := _most_changes();
    the_srid CONSTANT integer := (SELECT t.srid FROM _state t WHERE t.only_row);
    moved bigint[];
    lost @postgis@.box3d;
BEGIN
    IF TG_OP <> 'DELETE' THEN
        PERFORM _note_id(max(r.id)) FROM new_rows r;
    END IF;
    IF TG_OP = 'INSERT' THEN
        PERFORM _admit(id, geom, the_srid) FROM (SELECT r.id, r.geom FROM new_rows r) added WHERE NOT _is_plain_point(geom, the_srid);
        -- A new location matters only if an edge got there first. If foreign keys allow that, another
        -- transaction may be adding the edge right now, and only the lock makes one of the two see the other.
        IF EXISTS (SELECT FROM new_rows r WHERE r.geom IS NOT NULL) THEN
            IF NOT _foreign_keys_hold() THEN
                PERFORM _lock_graph();
            END IF;
            moved := ARRAY(
                SELECT id FROM (SELECT r.id FROM new_rows r WHERE r.geom IS NOT NULL) added
                WHERE EXISTS (SELECT FROM _edges())
                  AND (EXISTS (SELECT FROM _predecessors(added.id)) OR EXISTS (SELECT FROM _successors(added.id)))
                LIMIT most + 1);
        END IF;
    ELSIF TG_OP = 'DELETE' THEN
        SELECT array_agg(id), @postgis@.ST_3DExtent(geom) INTO moved, lost
        FROM (SELECT * FROM (SELECT r.id, r.geom FROM old_rows r WHERE r.geom IS NOT NULL) removed LIMIT most + 1) listed;
    ELSE
        -- Compared as bytes, since equality of geometries has not always been exact.
        WITH written AS MATERIALIZED (
            SELECT id, bytes::@postgis@.geometry AS geom, sum(sign) > 0 AS is_new
            FROM (SELECT r.id, r.geom::bytea, 1 FROM new_rows r WHERE r.geom IS NOT NULL
                  UNION ALL
                  SELECT r.id, r.geom::bytea, -1 FROM old_rows r WHERE r.geom IS NOT NULL) located (id, bytes, sign)
            GROUP BY id, bytes HAVING sum(sign) <> 0)
        SELECT ARRAY(SELECT DISTINCT id FROM written LIMIT most + 1), @postgis@.ST_3DExtent(geom) FILTER (WHERE NOT is_new)
        INTO moved, lost
        FROM written WHERE NOT is_new OR _is_plain_point(geom, the_srid) OR _admit(id, geom, the_srid);
    END IF;
    PERFORM _end_write(_listed_change('{}', moved, lost, most));
    RETURN NULL;
END $$;

-- TRUNCATE empties a table for older snapshots too, so the index must go the same way: deleted rows
-- would stay visible to them, and describe edges that are not.
CREATE OR REPLACE FUNCTION _after_truncate() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
BEGIN
    PERFORM _require_own_schema(TG_TABLE_SCHEMA), _announce(_unlisted_change());
    TRUNCATE _nodes, _entries, _packed_sets;
    IF EXISTS (SELECT FROM _edges()) THEN
        UPDATE _indexes SET stale = true WHERE live;
    ELSE
        DELETE FROM _changes c USING _deferred d WHERE c.run = d.run AND d.xact = pg_current_xact_id();
        PERFORM _start_afresh();
    END IF;
    RETURN NULL;
END $$;

-- Logical replication fires no statement triggers, only row triggers that ask for it. One of those cannot
-- know what else its statement has written, so it cannot repair.
CREATE OR REPLACE FUNCTION _note_replicated(change _change) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF _is_in_statement() THEN  -- an attached table's write, which is counted
        PERFORM _begin_write(), _end_write(change);
    ELSIF NOT (_announce(change)).stale THEN
        UPDATE _indexes SET stale = true WHERE live;
    END IF;
END $$;

CREATE OR REPLACE FUNCTION _after_replicated_edges() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
BEGIN
    PERFORM _require_own_schema(TG_TABLE_SCHEMA), _note_replicated(ROW(
        array_remove(ARRAY[(OLD.source, OLD.target), (NEW.source, NEW.target)]::_edge[], (NULL, NULL)::_edge), '{}', NULL, false));
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION _after_replicated_vertices() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
BEGIN
    PERFORM _require_own_schema(TG_TABLE_SCHEMA), _note_id(NEW.id);
    IF OLD.geom IS NOT NULL OR NEW.geom IS NOT NULL THEN
        PERFORM _admit(NEW.id, NEW.geom, srid());
        PERFORM _note_replicated(ROW('{}', array_remove(ARRAY[OLD.id, NEW.id], NULL), OLD.geom::@postgis@.box3d, false));
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION _default_srid() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
BEGIN
    NEW.geom := @postgis@.ST_SetSRID(NEW.geom, (SELECT t.srid FROM _state t WHERE t.only_row));
    RETURN NEW;
END $$;

-- The default of vertices.id. On meeting an id in use it leaps past the highest, if that leaves room for more.
CREATE OR REPLACE FUNCTION _next_id() RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
DECLARE
    candidate bigint;
BEGIN
    LOOP
        candidate := nextval('_vertex_ids');
        -- Looking would make two serializable transactions that both add a vertex fail each other.
        EXIT WHEN current_setting('transaction_isolation') = 'serializable' AND candidate > pg_sequence_last_value('_highest_id');
        EXIT WHEN NOT EXISTS (SELECT FROM _vertices() v WHERE v.id = candidate);
        -- No lock is held here, so the sequence is never set below where other writers have taken it.
        PERFORM setval('_vertex_ids', highest.id)
        FROM (SELECT v.id FROM _vertices() v WHERE v.id < 1::bigint << 62 ORDER BY v.id DESC LIMIT 1) highest
        WHERE highest.id > pg_sequence_last_value('_vertex_ids');
    END LOOP;
    RETURN candidate;
END $$;
ALTER TABLE vertices ALTER id SET DEFAULT _next_id();

-- Put right the triggers that are missing or disabled. Writes may have gone unseen, so the index is then stale.
CREATE OR REPLACE FUNCTION _arm_triggers() RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
DECLARE
    t record;
BEGIN
    FOR t IN SELECT * FROM _unarmed_triggers() ORDER BY relation DESC LOOP
        IF t.is_missing THEN
            EXECUTE format('CREATE TRIGGER %I %s', t.name, format(t.definition, t.relation));
        END IF;
        EXECUTE format('ALTER TABLE %I ENABLE %s TRIGGER %I',
                       t.relation, CASE t.mode WHEN 'R' THEN 'REPLICA' WHEN 'A' THEN 'ALWAYS' END, t.name);
        UPDATE _indexes SET stale = true WHERE live AND NOT stale;
    END LOOP;
END $$;
SELECT _arm_triggers();
