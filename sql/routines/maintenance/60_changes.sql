-- What becomes of a change once it is whole: the graph's lock, the repair, and the log for a build.

-- Serialise this graph's writers until the transaction ends.
CREATE OR REPLACE FUNCTION _lock_graph() RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
BEGIN
    -- First, so that the holder of the lock never waits for a TRUNCATE that is waiting for the lock.
    LOCK vertices, edges IN ACCESS SHARE MODE;
    -- A table's lock has a fair queue, which wakes one waiter at a time. A row's would wake them all.
    LOCK _writer IN EXCLUSIVE MODE;
    -- This fails a REPEATABLE READ or SERIALIZABLE writer whose snapshot misses another's commit.
    UPDATE _writer SET xact = pg_current_xact_id(), started = now()
    WHERE only_row AND (xact, started) IS DISTINCT FROM (pg_current_xact_id(), now());
END $$;

CREATE OR REPLACE FUNCTION begin_bulk() RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
BEGIN
    PERFORM _lock_graph();
    UPDATE _indexes SET stale = true, bulk = true WHERE live AND NOT bulk;
END $$;
COMMENT ON FUNCTION begin_bulk() IS
    'Stop maintaining the index until the next build. Meanwhile queries traverse the graph: exact, but slow.';

CREATE OR REPLACE FUNCTION _most_changes() RETURNS bigint
LANGUAGE sql STABLE AS $$
    SELECT greatest(_limit_changes(), _edge_estimate() / _limit_edges_per_change())
$$;

-- A change that is known to have happened, and nothing more.
CREATE OR REPLACE FUNCTION _unlisted_change() RETURNS _change
LANGUAGE sql IMMUTABLE AS $$
    SELECT ROW('{}', '{}', NULL, true)::_change
$$;

CREATE OR REPLACE FUNCTION _log_change(the_run bigint, change _change) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO _changes (run, is_cut_off, sources, targets, moved, lost)
    SELECT the_run, change.is_cut_off, coalesce(array_agg(p.source), '{}'), coalesce(array_agg(p.target), '{}'),
           change.moved, change.lost
    FROM unnest(change.pairs) p;
END $$;

-- All that was logged in one run, as one change.
CREATE OR REPLACE FUNCTION _take_changes(the_run bigint) RETURNS _change
LANGUAGE plpgsql AS $$
DECLARE
    change _change;
BEGIN
    WITH taken AS (DELETE FROM _changes c WHERE c.run = the_run RETURNING c.*)
    SELECT ARRAY(SELECT DISTINCT (p.source, p.target)::_edge FROM taken t, unnest(t.sources, t.targets) p (source, target)),
           ARRAY(SELECT DISTINCT m FROM taken t, unnest(t.moved) m),
           @postgis@.ST_3DExtent(lost), bool_or(is_cut_off) IS TRUE
    INTO change FROM taken;
    RETURN change;
END $$;

-- The same, for a run of several statements. One of them may have deleted a vertex that had no location, and another
-- made it again with one. Neither counts as a move, as it then had no edges, but the index may still know it.
CREATE OR REPLACE FUNCTION _take_backlog(the_run bigint) RETURNS _change
LANGUAGE plpgsql AS $$
DECLARE
    change _change := _take_changes(the_run);
BEGIN
    change.moved := ARRAY(
        SELECT unnest(change.moved)
        UNION
        SELECT v.id FROM (SELECT DISTINCT unnest(ARRAY[p.source, p.target]) FROM unnest(change.pairs) p) v (id), _location(v.id)
        WHERE EXISTS (SELECT FROM _nodes n WHERE n.id = v.id AND n.own_box IS NULL OFFSET 0)  -- in any generation
           OR EXISTS (SELECT FROM _entries e
                      WHERE e.vertex = v.id AND CASE WHEN e.is_exit THEN @postgis@.ST_IsEmpty(e.bounds) ELSE e.x IS NULL END OFFSET 0));
    RETURN change;
END $$;

-- A build that runs beside the writers takes several transactions. It locks _build_lock during each, and
-- between them holds a lease: _build_lease is the microsecond at which that ends, or 0 if there is no build.
CREATE OR REPLACE FUNCTION _microsecond() RETURNS bigint
LANGUAGE sql AS $$
    SELECT (extract(epoch FROM clock_timestamp()) * 1e6)::bigint
$$;

-- Is such a build under way? If one has died, this ends its lease and drops what was logged for it.
CREATE OR REPLACE FUNCTION _is_building() RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    IF pg_sequence_last_value('_build_lease') > _microsecond() THEN
        RETURN true;
    END IF;
    LOCK _build_lock IN ROW SHARE MODE NOWAIT;
    IF pg_sequence_last_value('_build_lease') > _microsecond() THEN  -- it was renewed just now
        RETURN true;
    END IF;
    PERFORM setval('_build_lease', 0);
    DELETE FROM _changes c WHERE c.run = 0;
    RETURN false;
EXCEPTION WHEN lock_not_available THEN
    RETURN true;
END $$;

-- Take the graph's lock, let any build know of the change, and return the live index.
CREATE OR REPLACE FUNCTION _announce(change _change) RETURNS _indexes
LANGUAGE plpgsql AS $$
DECLARE
    s _indexes;
BEGIN
    PERFORM _lock_graph(), setval('_change_count', pg_sequence_last_value('_change_count') + CASE
        WHEN change.is_cut_off THEN _limit_changes() ELSE cardinality(change.pairs) + cardinality(change.moved) END);
    IF pg_sequence_last_value('_build_lease') > 0 THEN
        IF _is_building() THEN
            PERFORM _log_change(0, change);
        END IF;
    END IF;
    SELECT * INTO s FROM _unquestioned_index() i WHERE i.catalog_mark[1] = (_planned_catalog_mark())[1];
    IF NOT FOUND THEN
        -- The mark is recorded afresh after a restore. If it showed a fault, the index is stale from now on.
        s := _inspected_index();
        UPDATE _indexes i SET stale = s.stale, catalog_mark = _catalog_mark()
        WHERE i.live AND (i.stale, i.catalog_mark) IS DISTINCT FROM (s.stale, _catalog_mark());
    END IF;
    RETURN s;
END $$;

-- Without edges there is nothing to index, so the empty index is exact whatever came before.
CREATE OR REPLACE FUNCTION _start_afresh() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE _indexes i
    SET stale = i.bulk, loose = false, packed_below = NULL, disturbed = NULL, built_edges = 0, catalog_mark = _catalog_mark(),
        changes_before = pg_sequence_last_value('_change_count'), wear_before = pg_sequence_last_value('_wear_count')
    WHERE i.live;
END $$;

-- Deleting rows, unlike TRUNCATE, neither makes readers wait nor takes the index from their snapshots.
CREATE OR REPLACE FUNCTION _clear_generation(gen integer) RETURNS void
LANGUAGE plpgsql @own_path@ SET jit = off SET enable_seqscan = on SET plan_cache_mode = force_custom_plan AS $$
BEGIN
    DELETE FROM _entries e WHERE e.generation = gen;
    DELETE FROM _packed_sets p WHERE p.generation = gen;
    DELETE FROM _nodes n WHERE n.generation = gen;
END $$;

CREATE OR REPLACE FUNCTION _apply(change _change) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    changes CONSTANT bigint := cardinality(change.pairs) + cardinality(change.moved);
    s _indexes;
    wear bigint;  -- stays NULL unless the index is repaired
BEGIN
    IF changes = 0 AND NOT change.is_cut_off THEN
        RETURN;
    END IF;
    s := _announce(change);
    IF s.bulk THEN
        RETURN;
    ELSIF NOT (s.stale OR change.is_cut_off OR changes > _limit_changes() AND changes > _most_changes()) THEN
        IF changes > _limit_unchecked_writes() OR pg_sequence_last_value('_change_count') % _limit_unchecked_writes() < changes THEN
            PERFORM _analyze_if_grown();
        END IF;
        wear := _repair(change, s);
    END IF;

    IF wear > 0 THEN
        PERFORM setval('_wear_count', pg_sequence_last_value('_wear_count') + wear);
    ELSIF wear = 0 THEN
        RETURN;
    ELSIF NOT EXISTS (SELECT FROM _edges()) THEN
        PERFORM _clear_generation(s.generation), _start_afresh();
    ELSIF NOT s.stale THEN
        UPDATE _indexes SET stale = true WHERE live;
        RAISE WARNING 'this statement changed too much of the graph to maintain its index row by row'
            USING HINT = format('Answers stay exact but are slow until you run `%s`.', _command('build'));
    END IF;
END $$;
