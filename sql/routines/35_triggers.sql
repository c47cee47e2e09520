-- The triggers that keep the index exact under plain INSERT, UPDATE, DELETE, MERGE, COPY and TRUNCATE.
--
-- One statement may fire several of them (an upsert, a cascade, a writable CTE), and each sees the
-- tables as the whole statement left them. So they are counted, and the last one repairs for all.

-- Serialise this graph's writers until the transaction ends. Updating a row, unlike an advisory lock,
-- also makes a REPEATABLE READ or SERIALIZABLE writer fail if its snapshot misses another's commit.
CREATE OR REPLACE FUNCTION _lock_graph() RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
BEGIN
    -- First, so that the holder of the row never waits for a TRUNCATE that is waiting for the row.
    LOCK vertices, edges IN ACCESS SHARE MODE;
    UPDATE _writer SET xact = pg_current_xact_id(), started = now()
    WHERE only_row AND (xact, started) IS DISTINCT FROM (pg_current_xact_id(), now());
END $$;

CREATE OR REPLACE FUNCTION begin_bulk() RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
BEGIN
    PERFORM _lock_graph();
    UPDATE _state SET stale = true WHERE only_row AND NOT stale;
END $$;
COMMENT ON FUNCTION begin_bulk IS
    'Stop maintaining the index until the next build. Meanwhile queries traverse the graph: exact, but slow.';

CREATE OR REPLACE FUNCTION _count_statement(change integer) RETURNS _statements
LANGUAGE plpgsql AS $$
DECLARE
    counter _statements;
BEGIN
    UPDATE _statements
    SET tick = tick + 1, open = open + change, first = CASE WHEN open = 0 THEN tick + 1 ELSE first END
    WHERE tick = (SELECT tick FROM _statements ORDER BY tick DESC LIMIT 1)
    RETURNING * INTO counter;
    RETURN counter;
END $$;

CREATE OR REPLACE FUNCTION _before_write() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
BEGIN
    PERFORM _lock_graph(), _count_statement(1);
    RETURN NULL;
END $$;

-- Changes beyond this many in one statement cost more to repair than a build does.
CREATE OR REPLACE FUNCTION _most_changes() RETURNS bigint
LANGUAGE sql STABLE AS $$
    SELECT greatest(20000, _edge_estimate() / 20)
$$;

CREATE OR REPLACE FUNCTION _finish_statement(pairs _edge[], moved bigint[], lost @postgis@.box3d, s _state)
RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    counter CONSTANT _statements := _count_statement(-1);
    changes bigint;
BEGIN
    IF counter.tick > counter.first + 1 THEN  -- not the statement's only trigger
        INSERT INTO _pending (run, source, target, lost)
        SELECT counter.first, p.source, p.target, NULL::@postgis@.geometry FROM unnest(pairs) p
        UNION ALL
        SELECT counter.first, m, NULL, lost::@postgis@.geometry FROM unnest(moved) m;
        IF counter.open > 0 THEN
            RETURN;
        END IF;
        WITH taken AS (DELETE FROM _pending p WHERE p.run = counter.first RETURNING p.*)
        SELECT coalesce(array_agg(DISTINCT (t.source, t.target)::_edge) FILTER (WHERE t.target IS NOT NULL), '{}'),
               coalesce(array_agg(DISTINCT t.source) FILTER (WHERE t.target IS NULL), '{}'),
               @postgis@.ST_3DExtent(t.lost)
        INTO pairs, moved, lost FROM taken t;
    END IF;

    changes := cardinality(pairs) + cardinality(moved);
    IF s.stale OR changes = 0 THEN
        RETURN;
    ELSIF changes > 1000 AND changes > _most_changes() THEN
        PERFORM begin_bulk();
        RAISE WARNING 'this statement changed too much of the graph to maintain its index row by row'
            USING HINT = 'Answers stay exact but are slow until you run `georeach build`.';
        RETURN;
    ELSIF changes > 100 OR counter.first / 2 % 64 = 0 THEN
        PERFORM _analyze_if_grown();
    END IF;
    PERFORM _repair(counter.first, pairs, moved, lost, s);
END $$;

CREATE OR REPLACE FUNCTION _after_edges() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
DECLARE
    s _state;
    pairs _edge[] := '{}'::_edge[];
BEGIN
    SELECT * INTO s FROM _state WHERE only_row;
    IF s.stale THEN
        NULL;
    ELSIF TG_OP = 'UPDATE' THEN
        pairs := ARRAY(SELECT (source, target)::_edge
                       FROM ((SELECT source, target FROM new_rows EXCEPT SELECT source, target FROM old_rows)
                             UNION ALL
                             (SELECT source, target FROM old_rows EXCEPT SELECT source, target FROM new_rows)) changed
                       LIMIT _most_changes() + 1);
    ELSE
        pairs := ARRAY(SELECT (source, target)::_edge FROM changed_rows LIMIT 100);
        IF cardinality(pairs) = 100 THEN
            pairs := ARRAY(SELECT (source, target)::_edge FROM changed_rows LIMIT _most_changes() + 1);
        END IF;
    END IF;
    PERFORM _finish_statement(pairs, '{}', NULL, s);
    RETURN NULL;
END $$;

-- A new vertex changes no label: its edges do.
CREATE OR REPLACE FUNCTION _after_vertices() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
DECLARE
    s _state;
    unusual bigint[];
    moved bigint[];
    lost @postgis@.box3d;
BEGIN
    SELECT * INTO s FROM _state WHERE only_row;
    IF TG_OP = 'INSERT' THEN
        unusual := ARRAY(SELECT id FROM new_rows WHERE NOT _is_plain_point(geom, s));
    ELSIF TG_OP = 'UPDATE' THEN
        unusual := ARRAY(SELECT id FROM (SELECT id, geom::bytea FROM new_rows WHERE NOT _is_plain_point(geom, s)
                                         EXCEPT SELECT id, geom::bytea FROM old_rows) changed);
        SELECT array_agg(id), @postgis@.ST_3DExtent(geom::@postgis@.geometry) INTO moved, lost
        FROM (SELECT id, geom::bytea FROM old_rows EXCEPT SELECT id, geom::bytea FROM new_rows
              LIMIT _most_changes() + 1) changed
        WHERE NOT s.stale;
    ELSIF NOT s.stale THEN
        SELECT array_agg(id), @postgis@.ST_3DExtent(geom) INTO moved, lost
        FROM (SELECT * FROM old_rows LIMIT _most_changes() + 1) gone;
    END IF;
    IF cardinality(unusual) > 0 THEN
        PERFORM _note_locations(unusual, s);
    END IF;
    PERFORM _finish_statement('{}', coalesce(moved, '{}'), lost, s);
    RETURN NULL;
END $$;

-- TRUNCATE empties a table for older snapshots too, so the index must go the same way: deleted rows
-- would stay visible to them, and describe edges that are not.
CREATE OR REPLACE FUNCTION _after_truncate() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
BEGIN
    -- Not _lock_graph(): its table locks would invert the order in which TRUNCATE took them.
    UPDATE _writer SET xact = pg_current_xact_id(), started = now() WHERE only_row;
    TRUNCATE _nodes, _places;
    UPDATE _state SET loose = false WHERE only_row AND loose;
    RETURN NULL;
END $$;

-- Logical replication fires no statement triggers, only row triggers that ask for it.
CREATE OR REPLACE FUNCTION _after_replicated_row() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
BEGIN
    PERFORM begin_bulk();
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION _default_srid() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
BEGIN
    NEW.geom := @postgis@.ST_SetSRID(NEW.geom, srid());
    RETURN NEW;
END $$;

-- The default of vertices.id. On meeting an id in use it leaps past the highest, if there is room.
CREATE OR REPLACE FUNCTION _next_id() RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
DECLARE
    candidate bigint;
BEGIN
    LOOP
        candidate := nextval('_vertex_ids');
        EXIT WHEN NOT EXISTS (SELECT FROM vertices WHERE id = candidate);
        PERFORM setval('_vertex_ids', greatest(candidate, max(id))) FROM vertices WHERE id < 1::bigint << 62;
    END LOOP;
    RETURN candidate;
END $$;
ALTER TABLE vertices ALTER id SET DEFAULT _next_id();

CREATE OR REPLACE TRIGGER _before_write BEFORE INSERT OR UPDATE OR DELETE ON vertices
    FOR EACH STATEMENT EXECUTE FUNCTION _before_write();
CREATE OR REPLACE TRIGGER _default_srid BEFORE INSERT OR UPDATE OF geom ON vertices
    FOR EACH ROW WHEN (@postgis@.ST_SRID(NEW.geom) = 0) EXECUTE FUNCTION _default_srid();
CREATE OR REPLACE TRIGGER _after_insert AFTER INSERT ON vertices REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION _after_vertices();
CREATE OR REPLACE TRIGGER _after_update AFTER UPDATE ON vertices REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION _after_vertices();
CREATE OR REPLACE TRIGGER _after_delete AFTER DELETE ON vertices REFERENCING OLD TABLE AS old_rows
    FOR EACH STATEMENT EXECUTE FUNCTION _after_vertices();
CREATE OR REPLACE TRIGGER _after_replicated_row AFTER INSERT OR UPDATE OR DELETE ON vertices
    FOR EACH ROW EXECUTE FUNCTION _after_replicated_row();

CREATE OR REPLACE TRIGGER _before_write BEFORE INSERT OR UPDATE OR DELETE ON edges
    FOR EACH STATEMENT EXECUTE FUNCTION _before_write();
CREATE OR REPLACE TRIGGER _after_insert AFTER INSERT ON edges REFERENCING NEW TABLE AS changed_rows
    FOR EACH STATEMENT EXECUTE FUNCTION _after_edges();
CREATE OR REPLACE TRIGGER _after_update AFTER UPDATE ON edges REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION _after_edges();
CREATE OR REPLACE TRIGGER _after_delete AFTER DELETE ON edges REFERENCING OLD TABLE AS changed_rows
    FOR EACH STATEMENT EXECUTE FUNCTION _after_edges();
CREATE OR REPLACE TRIGGER _after_replicated_row AFTER INSERT OR UPDATE OR DELETE ON edges
    FOR EACH ROW EXECUTE FUNCTION _after_replicated_row();
-- The foreign keys see to it that vertices is never truncated without edges.
CREATE OR REPLACE TRIGGER _after_truncate AFTER TRUNCATE ON edges
    FOR EACH STATEMENT EXECUTE FUNCTION _after_truncate();

-- Our triggers that are disabled or fire in the wrong sessions, as after a restore with --disable-triggers.
CREATE OR REPLACE FUNCTION _unarmed_triggers() RETURNS TABLE (remedy text)
LANGUAGE sql STABLE AS $$
    SELECT format('ALTER TABLE %s ENABLE %s TRIGGER %I', t.tgrelid::regclass, due.mode, t.tgname)
    FROM pg_trigger t
    JOIN (VALUES ('_before_write', ''), ('_default_srid', ''), ('_after_insert', ''), ('_after_update', ''),
                 ('_after_delete', ''), ('_after_replicated_row', 'REPLICA'), ('_after_truncate', 'ALWAYS')
         ) due (name, mode) ON due.name = t.tgname
    WHERE t.tgrelid IN ('vertices'::regclass, 'edges'::regclass) AND t.tgenabled::text <> left(due.mode || 'O', 1)
$$;

CREATE OR REPLACE FUNCTION _arm_triggers() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    remedy text;
BEGIN
    FOR remedy IN SELECT t.remedy FROM _unarmed_triggers() t LOOP
        EXECUTE remedy;
    END LOOP;
END $$;
SELECT _arm_triggers();

COMMENT ON TABLE vertices IS 'The graph''s vertices. geom is an optional point, line or polygon; key an optional name.';
COMMENT ON TABLE edges IS 'The graph''s directed edges, one row per source, target and type.';
