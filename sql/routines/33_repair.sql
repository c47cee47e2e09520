-- Bringing the whole index up to date with one statement's changes.

CREATE OR REPLACE FUNCTION _edge_estimate() RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT greatest(reltuples, 0) FROM pg_class WHERE oid = 'edges'::regclass);
END $$;

-- A cached plan lives until its tables are analysed, and autovacuum cannot see an open transaction's rows.
CREATE OR REPLACE FUNCTION _analyze_if_grown() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    grown regclass;
BEGIN
    FOR grown IN
        SELECT c.oid FROM pg_class c
        WHERE c.oid = ANY ('{vertices, edges, _nodes, _places}'::regclass[])
          AND pg_relation_size(c.oid) / current_setting('block_size')::integer > 4::bigint * c.relpages + 2
    LOOP
        EXECUTE format('ANALYZE (SKIP_LOCKED) %s', grown);
    END LOOP;
END $$;

-- `pairs` are the (source, target) pairs whose edges were written, and `moved` the vertices that were
-- moved or deleted, from somewhere within `lost`. The tables already hold the outcome.
CREATE OR REPLACE FUNCTION _repair(run bigint, pairs _edge[], moved bigint[], lost @postgis@.box3d, s _state)
RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    added _edge[];
    removed _edge[];
    doubted _edge[] := '{}'::_edge[];
    touched bigint[];
    loops bigint[];
    were_sinks bigint[];
    on_cycle boolean;
    left_cycle bigint[];
    gone bigint[];
    joined bigint[] := '{}'::bigint[];
    shrunk boolean := cardinality(moved) > 0;
    cycle record;
BEGIN
    SELECT coalesce(array_agg(pair) FILTER (WHERE present), '{}'),
           coalesce(array_agg(pair) FILTER (WHERE NOT present), '{}'),
           array_agg((pair).source),
           array_agg((pair).source) FILTER (WHERE present AND (pair).source = (pair).target),
           array_agg((pair).source) FILTER (WHERE present AND NOT has_node)
    INTO added, removed, touched, loops, were_sinks
    FROM (SELECT p AS pair, EXISTS (SELECT FROM edges e WHERE e.source = p.source AND e.target = p.target) AS present,
                 EXISTS (SELECT FROM _nodes n WHERE n.id = p.source OFFSET 0) AS has_node
          FROM unnest(pairs) p OFFSET 0) written;

    IF cardinality(removed) > 0 THEN
        -- An edge inside a cycle takes nothing with it, unless the cycle splits.
        SELECT @postgis@.ST_3DExtent(g.geom) FILTER (WHERE loses), shrunk OR bool_or(loses) IS TRUE,
               coalesce(array_agg((source, NULL)::_edge) FILTER (WHERE loses), '{}'), bool_or(inside)
        INTO lost, shrunk, doubted, on_cycle
        FROM (SELECT e.source, l.geom, tc.rmbr, sc.id = tc.id AS inside,
                     sc.id IS DISTINCT FROM tc.id OR lost IS NOT NULL AS loses
              FROM unnest(removed) e CROSS JOIN _component(e.source) sc
              LEFT JOIN _component(e.target) tc ON true LEFT JOIN _location(e.target) l ON true) ends,
        LATERAL (VALUES (ends.geom), (ends.rmbr), (lost::@postgis@.geometry)) g (geom);
    END IF;

    IF on_cycle THEN
        FOR cycle IN
            SELECT sc.id, sc.rmbr, array_agg(e) AS removed
            FROM unnest(removed) e, _component(e.source) sc, _component(e.target) tc
            WHERE sc.id = tc.id AND sc.size IS NOT NULL GROUP BY sc.id, sc.rmbr
        LOOP
            left_cycle := _split(cycle.id, cycle.removed);
            CONTINUE WHEN cardinality(left_cycle) = 0;
            shrunk := true;
            lost := @postgis@.ST_CombineBBox(lost, cycle.rmbr);
            doubted := doubted || ARRAY(SELECT (v, NULL)::_edge FROM unnest(left_cycle || cycle.id) v);
            removed := removed || ARRAY(SELECT (cycle.id, v)::_edge FROM unnest(left_cycle) v);
            added := added || ARRAY(SELECT (v, t.id)::_edge FROM unnest(left_cycle) v, _successors(v) t);
            loops := loops || ARRAY(SELECT v FROM unnest(left_cycle) v, _successors(v) t WHERE t.id = v);
        END LOOP;
    END IF;

    IF cardinality(moved) > 0 THEN
        gone := ARRAY(SELECT m FROM unnest(moved) m WHERE NOT EXISTS (SELECT FROM vertices v WHERE v.id = m OFFSET 0));
        PERFORM _drop_sets(gone);
        DELETE FROM _nodes WHERE id = ANY (gone);
        doubted := doubted || ARRAY(SELECT (p.id, m)::_edge FROM unnest(moved) m, _predecessors(m) p);
    END IF;

    IF cardinality(added) > 0 THEN
        IF were_sinks IS NOT NULL THEN
            PERFORM _add_nodes(were_sinks);
        END IF;
        IF cardinality(loops) > 0 THEN
            UPDATE _nodes SET component = id, size = 1 WHERE id = ANY (loops) AND component IS NULL;
        END IF;
        joined := _restore_order(added);
        IF cardinality(joined) > 0 THEN
            -- Their parents now have another child, and their new component has their children.
            added := added || ARRAY(SELECT (j, t.id)::_edge FROM unnest(joined) j, _successors(j) t);
            doubted := doubted || ARRAY(SELECT (p.id, j)::_edge FROM unnest(joined) j, _predecessors(j) p);
        END IF;
    END IF;

    IF s.wide_above IS NOT NULL THEN
        PERFORM _repair_chains(touched);
        PERFORM _repair_sets(added, removed, joined, s);
        IF cardinality(moved) > 0 THEN
            PERFORM _repair_places(moved, s);
        END IF;
    END IF;
    PERFORM _relabel(run, added || doubted, lost, shrunk, s);
END $$;
