-- Compares the index with the graph, in one snapshot. Most tests are local, and together they imply that
-- every answer is exact. Each function returns a row per fault, with a vertex that shows it.

CREATE OR REPLACE FUNCTION _graph_faults(s _indexes) RETURNS TABLE (fault text, id bigint)
LANGUAGE sql STABLE AS $$
    SELECT 'an edge ends at a vertex that does not exist', x.id
    FROM _edges() e, LATERAL (VALUES (e.source), (e.target)) x (id)
    WHERE NOT EXISTS (SELECT FROM _vertices() v WHERE v.id = x.id)
    UNION ALL
    SELECT 'a location has the wrong SRID', v.id FROM _vertices() v WHERE @postgis@.ST_SRID(v.geom) <> s.srid
    UNION ALL
    SELECT 'a trigger of the graph is disabled, or fires in the wrong sessions', NULL FROM _unarmed_triggers()
    UNION ALL
    SELECT 'the triggers or columns of the graph were altered, so its index is not in use', NULL
    WHERE NOT s.stale AND _may_have_missed_writes(s)
$$;

CREATE OR REPLACE FUNCTION _component_faults(gen integer) RETURNS TABLE (fault text, id bigint)
LANGUAGE sql STABLE AS $$
    WITH nodes AS NOT MATERIALIZED (SELECT * FROM _nodes n WHERE n.generation = gen)
    SELECT 'the index has out-edges for a vertex that the graph has none for', n.id FROM nodes n
    WHERE NOT EXISTS (SELECT FROM _edges() e WHERE e.source = n.id)
    UNION ALL
    SELECT 'the index has another location or edge for a vertex than the graph', n.id FROM nodes n
    WHERE n.own_box::bytea IS DISTINCT FROM (SELECT _own_box(l.geom)::bytea FROM _location(n.id) l)
       OR EXISTS (SELECT FROM _successors(n.id) t WHERE t.id <> n.only_successor)
    UNION ALL
    SELECT 'an edge is missing from the index, or out of topological order', e.source
    FROM _edges() e
    LEFT JOIN nodes sn ON sn.id = e.source LEFT JOIN nodes sc ON sc.id = coalesce(sn.component, sn.id)
    LEFT JOIN nodes tn ON tn.id = e.target LEFT JOIN nodes tc ON tc.id = coalesce(tn.component, tn.id)
    WHERE (sc.level > coalesce(tc.level, '-Infinity') OR sc.id = tc.id AND sc.size IS NOT NULL) IS NOT TRUE
    UNION ALL
    SELECT 'a component is not one cycle of the recorded size', c.id
    FROM (SELECT component AS id, count(*) AS vertices FROM nodes WHERE component IS NOT NULL GROUP BY 1) c
    LEFT JOIN nodes n USING (id)
    WHERE (n.size = c.vertices AND n.size = (SELECT count(*) FROM _reach_within(c.id, c.id, true, gen))
           AND n.size = (SELECT count(*) FROM _reach_within(c.id, c.id, false, gen))
           AND (n.size > 1 OR c.id IN (SELECT id FROM _successors(c.id)))) IS NOT TRUE
$$;

-- A label may be of a looser kind than its children allow, but what it does say must be exact.
CREATE OR REPLACE FUNCTION _label_faults(s _indexes) RETURNS TABLE (fault text, id bigint)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    unlimited _indexes := s;
    no_cells _indexes;
BEGIN
    unlimited.max_reach_grids := 2147483647;
    unlimited.max_rmbr := 1;
    unlimited.budgeted := false;
    no_cells := unlimited;
    no_cells.max_reach_grids := 0;
    RETURN QUERY
    SELECT 'a label does not follow from its children', n.id
    FROM _nodes n
    WHERE n.generation = s.generation AND n.level IS NOT NULL AND _is_saturated(n.geob, n.rmbr) IS NOT TRUE AND NOT (
        SELECT n.geob IS NOT DISTINCT FROM l.geob AND n.rmbr::bytea IS NOT DISTINCT FROM l.rmbr::bytea
               AND (n.reach_grid IS NULL OR n.reach_grid IS NOT DISTINCT FROM _merge_cells(l.reach_grid, s))
        FROM _label(n.id, n.size, NULL, CASE WHEN n.reach_grid IS NULL THEN no_cells ELSE unlimited END) l);
END $$;

CREATE OR REPLACE FUNCTION _set_faults(s _indexes) RETURNS TABLE (fault text, id bigint)
LANGUAGE sql STABLE AS $$
    WITH RECURSIVE
    members AS (SELECT * FROM _nodes n WHERE n.generation = s.generation AND n.set_id IS NOT NULL),
    entries AS (SELECT * FROM _entries e WHERE e.generation = s.generation AND e.set_id <> _sites()),
    -- What each member reaches through the entries of its own rank.
    reached (id, set_id, rank) AS (
        SELECT m.id, m.set_id, m.rank::integer FROM members m
        UNION
        SELECT t.id, r.set_id, r.rank FROM reached r, _entry(r.id, r.set_id, s.generation) e, _successors(r.id) t
        WHERE NOT e.is_exit AND e.rank = r.rank)
    SELECT 'a ranked set differs from what its members reach', coalesce(e.vertex, r.id)
    FROM entries e FULL JOIN (SELECT id, set_id, min(rank) AS rank FROM reached GROUP BY 1, 2) r
         ON (r.id, r.set_id) = (e.vertex, e.set_id)
    WHERE e.rank IS DISTINCT FROM r.rank OR e.is_exit AND e.set_id = (SELECT c.set_id FROM _component(e.vertex, s.generation) c)
    UNION ALL
    SELECT 'a path does not follow its edges', m.id
    FROM (SELECT *, lag(id) OVER (PARTITION BY set_id ORDER BY rank) AS below FROM members) m
    WHERE m.level IS NULL OR m.below IS NOT NULL
      AND NOT EXISTS (SELECT FROM _neighbours(m.id, m.size IS NOT NULL, true, s.generation) n WHERE n.id = m.below)
    UNION ALL
    SELECT 'an entry is not where its vertex is', e.vertex
    FROM entries e LEFT JOIN _place(e.vertex, e.set_id, s) due ON NOT e.is_exit
    WHERE (e.x, e.y, e.strip, e.is_shape) IS DISTINCT FROM (due.x, due.y, due.strip, due.is_shape)
    UNION ALL
    SELECT 'an exit''s bounds do not follow from its label', e.vertex
    FROM entries e, _exit_to(e.vertex, s.generation) due
    WHERE e.is_exit AND (e.bounds::bytea <> coalesce(due.bounds::bytea, '') OR (e.min_x <= due.min_x AND e.max_x >= due.max_x) IS NOT TRUE)
    UNION ALL
    SELECT 'an exit leads to another set or rank than its vertex has', e.vertex
    FROM entries e, _exit_to(e.vertex, s.generation) due
    WHERE e.is_exit AND (e.to_set, e.to_rank) IS DISTINCT FROM (due.to_set, due.to_rank)
$$;

-- A packed set has no local test, so a few members are compared with a whole search each.
CREATE OR REPLACE FUNCTION _packed_faults(s _indexes) RETURNS TABLE (fault text, id bigint)
LANGUAGE sql STABLE AS $$
    SELECT 'a packed set differs from what its members reach', m.id
    FROM (SELECT * FROM _nodes n WHERE n.generation = s.generation AND n.packed_set IS NOT NULL AND n.level < s.packed_below
          ORDER BY hashint8(n.id) LIMIT 8) m
    LEFT JOIN _packed_sets p ON p.id = m.packed_set AND p.generation = s.generation
    WHERE ARRAY(SELECT DISTINCT (e.x, e.y) FROM _entries e
                WHERE e.set_id = _sites() AND e.generation = s.generation AND get_byte(p.ranks, e.rank) <= m.rank ORDER BY 1)
       <> ARRAY(WITH RECURSIVE walk (id) AS (SELECT m.id UNION SELECT t.id FROM walk w, _successors(w.id) t)
                SELECT DISTINCT (k.x, k.y) FROM walk w, _place(w.id, _sites(), s) k ORDER BY 1)
$$;

CREATE OR REPLACE FUNCTION _check() RETURNS TABLE (fault text, vertices bigint, example bigint)
LANGUAGE plpgsql STABLE @own_path@ SET jit = off SET work_mem = '64MB' AS $$
DECLARE
    s _indexes;
    is_kept_up boolean;
BEGIN
    PERFORM _require_indexable();
    SELECT * INTO s FROM _indexes i WHERE i.live;
    is_kept_up := NOT s.stale AND NOT _is_mid_write();
    RETURN QUERY
    SELECT f.fault, count(DISTINCT f.id), min(f.id)
    FROM (SELECT * FROM _graph_faults(s)
          UNION ALL SELECT * FROM _component_faults(s.generation) WHERE is_kept_up
          UNION ALL SELECT * FROM _label_faults(s) WHERE is_kept_up
          UNION ALL SELECT * FROM _set_faults(s) WHERE is_kept_up
          UNION ALL SELECT * FROM _packed_faults(s) WHERE is_kept_up) f
    GROUP BY f.fault ORDER BY f.fault;
END $$;
