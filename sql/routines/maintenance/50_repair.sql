-- Bringing one generation of the index up to date with a change: components, order, ranked sets, labels.

-- A cached plan lives until its tables are analysed, and autovacuum cannot see an open transaction's rows.
-- So analyse a table that has grown fourfold.
CREATE OR REPLACE FUNCTION _analyze_if_grown() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    grown regclass;
BEGIN
    FOR grown IN
        SELECT c.oid FROM pg_class c
        WHERE c.oid = ANY ('{vertices, edges, _nodes, _entries}'::regclass[])
          AND pg_relation_size(c.oid) / current_setting('block_size')::integer > 4::bigint * c.relpages + 2
    LOOP
        EXECUTE format('ANALYZE (SKIP_LOCKED) %s', grown);
    END LOOP;
END $$;

-- The change must be whole, but may name more than has changed. Returns the wear that it leaves: the labels
-- that it loosened and the vertices that lost the help of a set. Returns NULL if it gives up, as a build would be
-- cheaper; the generation must then not be used again.
CREATE OR REPLACE FUNCTION _repair(change _change, s _indexes) RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
    gen CONSTANT integer := s.generation;
    moved CONSTANT bigint[] := change.moved;
    lost @postgis@.box3d := change.lost;
    shrunk boolean := cardinality(moved) > 0;
    added _edge[] := '{}'::_edge[];
    removed _edge[] := '{}'::_edge[];
    unsure _edge[] := '{}'::_edge[];
    regrouped bigint[] := '{}'::bigint[];
    loops bigint[];
    were_sinks bigint[];
    forked bigint[];
    sinks bigint[];
    on_cycle boolean;
    cycle record;
    leaving bigint[];
    ordered record;
    joined bigint[];
    horizon numeric := s.packed_below;
    disturbed_before @postgis@.geometry;
    sets record;
    reassigned bigint[];
    labels record;
    wear bigint := 0;
BEGIN
    IF horizon IS NOT NULL THEN
        horizon := least(horizon, _lowest_affected_level(change, gen));
        disturbed_before := _disturb(s.disturbed, change, gen);
    END IF;

    IF cardinality(change.pairs) > 0 THEN
        SELECT coalesce(array_agg(pair) FILTER (WHERE present), '{}'),
               coalesce(array_agg(pair) FILTER (WHERE NOT present), '{}'),
               array_agg((pair).source) FILTER (WHERE present AND (pair).source = (pair).target),
               array_agg((pair).source) FILTER (WHERE present AND NOT has_node),
               array_agg((pair).source) FILTER (WHERE present AND (pair).target <> only_successor)
        INTO added, removed, loops, were_sinks, forked
        FROM (SELECT p AS pair, EXISTS (SELECT FROM _edge_between(p.source, p.target)) AS present,
                     n.id IS NOT NULL AS has_node, n.only_successor
              FROM unnest(change.pairs) p LEFT JOIN _node(p.source, gen) n ON true OFFSET 0) written;
    END IF;

    IF cardinality(removed) > 0 THEN
        -- An edge inside a cycle takes nothing with it, unless the cycle splits.
        SELECT @postgis@.ST_3DExtent(g.geom) FILTER (WHERE loses), shrunk OR bool_or(loses) IS TRUE,
               coalesce(array_agg(DISTINCT (source, NULL)::_edge) FILTER (WHERE loses), '{}'), bool_or(inside),
               array_agg(DISTINCT source) FILTER (WHERE is_sink)
        INTO lost, shrunk, unsure, on_cycle, sinks
        FROM (SELECT e.source, l.geom, tc.rmbr, sc.id = tc.id AS inside, sc.id IS DISTINCT FROM tc.id AS loses,
                     NOT EXISTS (SELECT FROM _successors(e.source)) AS is_sink
              FROM unnest(removed) e CROSS JOIN _component(e.source, gen) sc
              LEFT JOIN _component(e.target, gen) tc ON true LEFT JOIN _location(e.target) l ON true OFFSET 0) ends,
        LATERAL (VALUES (ends.geom), (ends.rmbr)) g (geom);
        lost := _box_around(lost, change.lost);
    END IF;

    IF on_cycle THEN
        FOR cycle IN
            SELECT sc.id, sc.rmbr, array_agg(e) AS removed
            FROM unnest(removed) e, _component(e.source, gen) sc, _component(e.target, gen) tc
            WHERE sc.id = tc.id AND sc.size IS NOT NULL GROUP BY sc.id, sc.rmbr
        LOOP
            leaving := _split(cycle.id, cycle.removed, gen);
            IF leaving IS NULL THEN
                RETURN NULL;
            END IF;
            CONTINUE WHEN cardinality(leaving) = 0;
            -- Each vertex that left counts as cut off from the cycle, and all its edges as new.
            shrunk := true;
            wear := wear + cardinality(leaving);  -- they may now lie along a path, with no set
            lost := _box_around(lost, cycle.rmbr);
            regrouped := regrouped || leaving || cycle.id;
            unsure := unsure || ARRAY(SELECT (v, NULL)::_edge FROM unnest(leaving || cycle.id) v);
            removed := removed || ARRAY(SELECT (cycle.id, v)::_edge FROM unnest(leaving) v);
            added := added || ARRAY(SELECT (v, t.id)::_edge FROM unnest(leaving) v, _successors(v) t
                                    UNION ALL
                                    SELECT (p.id, v)::_edge FROM unnest(leaving) v, _predecessors(v) p);
            loops := loops || ARRAY(SELECT v FROM unnest(leaving) v, _successors(v) t WHERE t.id = v);
            IF cardinality(added) - cardinality(change.pairs) > _most_regrouped() THEN
                RETURN NULL;
            END IF;
        END LOOP;
    END IF;

    IF cardinality(moved) > 0 THEN
        UPDATE _nodes n SET own_box = (SELECT _own_box(l.geom) FROM _location(n.id) l) WHERE n.id = ANY (moved) AND n.generation = gen;
        unsure := unsure || ARRAY(SELECT (p.id, m)::_edge FROM unnest(moved) m, _predecessors(m) p);
    END IF;

    IF cardinality(added) > 0 THEN
        IF were_sinks IS NOT NULL THEN
            PERFORM _add_nodes(were_sinks, gen);
        END IF;
        IF forked IS NOT NULL THEN
            UPDATE _nodes n SET only_successor = NULL WHERE n.id = ANY (forked) AND n.generation = gen;
        END IF;
        IF cardinality(loops) > 0 THEN
            UPDATE _nodes n SET component = n.id, size = 1 WHERE n.id = ANY (loops) AND n.generation = gen AND n.component IS NULL;
        END IF;
        ordered := _restore_order(added, gen);
        joined := ordered.joined;
        IF ordered.gave_up THEN
            RETURN NULL;
        ELSIF cardinality(joined) > 0 THEN
            -- Their parents now have another child, and their new component has their children.
            regrouped := regrouped || joined || ARRAY(SELECT DISTINCT n.component FROM unnest(joined) j, _node(j, gen) n);
            added := added || ARRAY(SELECT (j, t.id)::_edge FROM unnest(joined) j, _successors(j) t);
            unsure := unsure || ARRAY(SELECT (p.id, j)::_edge FROM unnest(joined) j, _predecessors(j) p);
            IF cardinality(added) - cardinality(change.pairs) > _most_regrouped() THEN
                RETURN NULL;
            END IF;
        END IF;
    END IF;

    IF s.wide_above IS NOT NULL THEN
        IF cardinality(change.pairs) > 0 THEN
            sets := _repair_sets(added, removed, regrouped, sinks, s);
            wear := wear + sets.orphans;
            reassigned := sets.reassigned;
        END IF;
        IF cardinality(moved) > 0 THEN
            PERFORM _move_entries(moved, s);
        END IF;
    END IF;

    labels := _relabel(added || unsure, lost, shrunk, s);
    IF s.wide_above IS NOT NULL AND cardinality(labels.changed || moved || regrouped || reassigned) > 0 THEN
        PERFORM _refresh_exits(labels.changed || moved || regrouped || reassigned, gen);
    END IF;
    IF sinks IS NOT NULL THEN
        DELETE FROM _nodes n WHERE n.id = ANY (sinks) AND n.generation = gen;
    END IF;

    IF horizon IS NOT NULL THEN
        IF joined IS NOT NULL OR cardinality(regrouped) > 0 THEN
            horizon := '-Infinity';  -- levels have moved, so they no longer tell who was affected
        END IF;
        UPDATE _indexes i SET loose = i.loose OR horizon < i.packed_below, packed_below = horizon, disturbed = after.box
        FROM (SELECT _disturb(disturbed_before, change, gen)) after (box)
        WHERE i.generation = gen AND (horizon < i.packed_below OR after.box::bytea IS DISTINCT FROM i.disturbed::bytea);
        IF horizon < s.packed_below THEN
            wear := wear + s.built_edges;  -- most of the graph may have lost its packed sets
        END IF;
    END IF;
    IF labels.loosened > 0 AND NOT s.loose THEN
        UPDATE _indexes i SET loose = true WHERE i.generation = gen;
    END IF;
    RETURN wear + labels.loosened;
END $$;
