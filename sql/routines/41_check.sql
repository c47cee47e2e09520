-- Compares the index with the graph, in one snapshot. Each test is local, and together they imply that
-- every answer is exact. Returns a row per kind of fault, with a count and one vertex that shows it.
CREATE OR REPLACE FUNCTION _check() RETURNS TABLE (fault text, vertices bigint, example bigint)
LANGUAGE plpgsql STABLE @own_path@ SET jit = off SET work_mem = '64MB' AS $$
DECLARE
    s _state;
    no_cells _state;
    unlimited _state;
BEGIN
    SELECT * INTO s FROM _state;
    unlimited := s;
    unlimited.max_reach_grids := 2147483647;
    unlimited.max_rmbr := 1;
    unlimited.lean := false;
    no_cells := unlimited;
    no_cells.max_reach_grids := 0;

    RETURN QUERY
    WITH RECURSIVE
    inside (id, component, forward) AS (
        SELECT n.id, n.id, d FROM _nodes n, unnest(ARRAY[true, false]) d WHERE n.size IS NOT NULL
        UNION
        SELECT a.id, i.component, i.forward FROM inside i, _adjacent(i.id, i.forward) a
        WHERE (SELECT n.component FROM _nodes n WHERE n.id = a.id) = i.component),
    entries AS (
        SELECT p.*, o.id AS owner, o.has_exits FROM _places p LEFT JOIN _nodes o ON o.exact_set = p.set_id WHERE p.rank = 0),
    reached (id, set_id) AS (
        SELECT n.id, n.exact_set FROM _nodes n WHERE n.exact_set IS NOT NULL
        UNION
        SELECT t.id, r.set_id FROM reached r, _entry(r.id, r.set_id) e, _successors(r.id) t WHERE NOT e.is_exit),
    graph_faults (fault, id) AS (
        SELECT 'an edge ends at a vertex that does not exist', x.id
        FROM edges e, LATERAL (VALUES (e.source), (e.target)) x (id)
        WHERE NOT EXISTS (SELECT FROM vertices v WHERE v.id = x.id)
        UNION ALL
        SELECT 'a location has the wrong SRID', v.id FROM vertices v WHERE @postgis@.ST_SRID(v.geom) <> s.srid
        UNION ALL
        SELECT 'a write statement never finished its repair', NULL FROM _statements WHERE open <> 0
        UNION ALL
        SELECT 'a trigger of the graph is disabled, or fires in the wrong sessions', NULL FROM _unarmed_triggers()),
    index_faults (fault, id) AS (
        SELECT 'a shape is larger than the index expects', v.id FROM vertices v
        WHERE @postgis@.ST_XMax(v.geom) - @postgis@.ST_XMin(v.geom) > s.shape_width
           OR @postgis@.ST_YMax(v.geom) - @postgis@.ST_YMin(v.geom) > s.shape_height
        UNION ALL
        SELECT 'the index has a vertex that the graph has not', n.id FROM _nodes n
        WHERE NOT EXISTS (SELECT FROM vertices v WHERE v.id = n.id)
        UNION ALL
        SELECT 'an edge is missing from the index, or out of topological order', e.source
        FROM edges e
        LEFT JOIN _nodes sn ON sn.id = e.source LEFT JOIN _nodes sc ON sc.id = coalesce(sn.component, sn.id)
        LEFT JOIN _nodes tn ON tn.id = e.target LEFT JOIN _nodes tc ON tc.id = coalesce(tn.component, tn.id)
        WHERE (sc.level > coalesce(tc.level, '-Infinity') OR sc.id = tc.id AND sc.size IS NOT NULL) IS NOT TRUE
        UNION ALL
        SELECT 'a component is not one cycle of the recorded size', c.id
        FROM (SELECT component AS id, count(*) AS members FROM _nodes WHERE component IS NOT NULL GROUP BY 1) c
        LEFT JOIN (SELECT component AS id, count(*) AS visits FROM inside GROUP BY 1) i USING (id)
        LEFT JOIN _nodes n USING (id)
        WHERE (n.size = c.members AND i.visits = 2 * c.members
               AND (n.size > 1 OR c.id IN (SELECT id FROM _successors(c.id)))) IS NOT TRUE
        UNION ALL
        -- A label may be of a looser kind than its children allow, but what it does say must be exact.
        SELECT 'a label does not follow from its children', n.id
        FROM _nodes n
        WHERE n.level IS NOT NULL AND (n.geob AND n.rmbr IS NULL) IS NOT TRUE AND NOT (
            SELECT n.geob IS NOT DISTINCT FROM l.geob AND n.rmbr::bytea IS NOT DISTINCT FROM l.rmbr::bytea
                   AND (n.reach_grid IS NULL OR n.reach_grid IS NOT DISTINCT FROM _merge_cells(l.reach_grid, s))
            FROM _label(n.id, n.size, false, NULL, CASE WHEN n.reach_grid IS NULL THEN no_cells ELSE unlimited END) l)
        UNION ALL
        SELECT 'an exact set differs from what its owner reaches', coalesce(e.vertex, r.id)
        FROM entries e FULL JOIN reached r ON (r.id, r.set_id) = (e.vertex, e.set_id)
        WHERE e.vertex IS NULL OR r.id IS NULL
           OR e.is_exit AND (e.has_exits IS NULL OR e.owner = (SELECT id FROM _component(e.vertex)))
        UNION ALL
        SELECT 'an entry is not where its vertex is', p.vertex
        FROM _places p LEFT JOIN _place(p.vertex, p.rank > 0, s) due ON NOT p.is_exit
        WHERE (p.x, p.y, p.strip, p.is_shape) IS DISTINCT FROM (due.x, due.y, due.strip, due.is_shape)
        UNION ALL
        SELECT 'a chain does not follow its edges', n.id
        FROM _nodes n LEFT JOIN _chain_exit(n.id, n.chain, n.rank) due ON true
        WHERE (n.chain IS NOT NULL OR n.exit_id IS NOT NULL) AND (n.exit_id, n.exit_rank) IS DISTINCT FROM (due.exit_id, due.exit_rank)
        UNION ALL
        SELECT 'a chain lacks the location of a member', n.id
        FROM _nodes above JOIN _nodes n ON (n.chain, n.rank) = (above.chain, above.rank - 1), _location(n.id)
        WHERE NOT EXISTS (SELECT FROM _places p WHERE (p.vertex, p.set_id, p.rank) = (n.id, n.chain, n.rank)))
    SELECT f.fault, count(DISTINCT f.id), min(f.id)
    FROM (SELECT * FROM graph_faults UNION ALL SELECT * FROM index_faults WHERE NOT s.stale) f
    GROUP BY f.fault ORDER BY f.fault;
END $$;
