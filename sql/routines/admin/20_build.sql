-- The set-based steps of initialization (paper, Algorithm 2). georeach_pg/building calls them in order.

-- The first to the last component of a batch, as rows that lack their labels and boxes. In a batch 0 stands for
-- "none", and so does a vertex as its own only successor.
CREATE OR REPLACE FUNCTION _batch_rows(b _batch, first integer, last integer)
RETURNS TABLE (id bigint, only_successor bigint, component bigint, size integer, level integer,
               set_id integer, packed_set integer, rank integer)
LANGUAGE sql IMMUTABLE AS $$
    SELECT id, nullif(only_successor, id), CASE WHEN size > 0 THEN id END, nullif(size, 0), level,
           nullif(set_id, 0), nullif(packed_set, 0), CASE WHEN set_id + packed_set > 0 THEN rank END
    FROM (SELECT b.ids[i], b.only_successors[i], b.sizes[i], b.levels[i], b.set_ids[i], b.packed_sets[i], b.ranks[i]
          FROM (SELECT generate_series(first, last)) positions (i)
          OFFSET 0) given (id, only_successor, size, level, set_id, packed_set, rank)
$$;

-- The vertices from the first to the last of these sorted ids. Joining a batch to them costs a fifth of a lookup
-- for each, so the routines that do it forbid nested loops.
CREATE OR REPLACE FUNCTION _vertices_among(ids bigint[]) RETURNS TABLE (id bigint, geom @postgis@.geometry)
LANGUAGE sql STABLE AS $$
    SELECT v.id, v.geom FROM _vertices() v WHERE v.id BETWEEN ids[1] AND ids[cardinality(ids)]
$$;

-- The vertices of cycles other than their representatives, in the order of their ids.
CREATE OR REPLACE FUNCTION _add_to_cycles(gen integer, ids bigint[], components bigint[]) RETURNS void
LANGUAGE plpgsql @index_plans@ SET enable_nestloop = off AS $$
BEGIN
    INSERT INTO _nodes (generation, id, component, own_box)
    SELECT gen, m.id, m.component, _own_box(v.geom)
    FROM (SELECT unnest(ids), unnest(components)) m (id, component) LEFT JOIN _vertices_among(ids) v ON v.id = m.id;
END $$;

-- The labels of the cycles among some runs of a batch. As one call, it costs a plan nothing until it is made.
CREATE OR REPLACE FUNCTION _cycle_labels(batch _batch, runs integer[], low integer, high integer, s _indexes)
RETURNS TABLE (owner integer, geob boolean, rmbr @postgis@.geometry, reach_grid integer[])
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN QUERY SELECT i, l.* FROM generate_series(low, high) i, _label(batch.ids[runs[i]], batch.sizes[runs[i]], NULL, s) l
                 WHERE batch.sizes[runs[i]] > 0;
END $$;

-- Phase I for a batch of components sorted by level: one INSERT per level, each reading the levels below.
-- Each of `runs` is where a run of components starts that have the same children, and so share one label; the last
-- is past the end. The i-th edge belongs to the run owners[i] and ends at ends[i]; those of cycles are left out.
-- Returns the number of cells stored, and the components that became true B-vertices.
CREATE OR REPLACE FUNCTION _label_levels(gen integer, batch _batch, runs integer[], owners integer[], ends bigint[],
                                         most_cells integer, OUT cells bigint, OUT saturated bigint[])
LANGUAGE plpgsql @index_plans@ SET work_mem = '64MB' AS $$
DECLARE
    s _indexes;
    low integer := 1;
    high integer;
    first integer := 1;
    last integer;
    has_cycles boolean;
    done record;
BEGIN
    SELECT * INTO s FROM _indexes i WHERE i.generation = gen;
    s.max_reach_grids := least(s.max_reach_grids, most_cells);
    cells := 0;
    WHILE low < cardinality(runs) LOOP
        high := width_bucket(width_bucket(batch.levels[runs[low]], batch.levels), runs);
        last := width_bucket(high, owners);
        has_cycles := 0 < ANY (batch.sizes[runs[low] : runs[high]]);
        WITH stored AS (
            INSERT INTO _nodes (generation, id, only_successor, component, size, level, set_id, packed_set, rank,
                                own_box, geob, rmbr, reach_grid)
            SELECT gen, r.*, (SELECT _own_box(v.geom) FROM _vertices() v WHERE v.id = r.id), l.geob, l.rmbr, l.reach_grid
            FROM (SELECT * FROM _labels(owners[first : last], ends[first : last], NULL, s)
                  UNION ALL
                  SELECT * FROM _cycle_labels(batch, runs, low, high, s) WHERE has_cycles) l,
                 _batch_rows(batch, runs[l.owner], runs[l.owner + 1] - 1) r
            RETURNING id, _is_saturated(geob, rmbr) AS is_saturated, cardinality(reach_grid) AS cell_count)
        SELECT coalesce(sum(cell_count), 0) AS cells, array_agg(id) FILTER (WHERE is_saturated) AS saturated
        INTO done FROM stored;
        cells := cells + done.cells;
        saturated := saturated || done.saturated;
        low := high + 1;
        first := last + 1;
    END LOOP;
END $$;

-- All that reach a true B-vertex are true B-vertices too (Lemma 1), so these need no rule. They come in order of id.
CREATE OR REPLACE FUNCTION _label_saturated(gen integer, batch _batch) RETURNS void
LANGUAGE plpgsql @index_plans@ SET enable_nestloop = off AS $$
BEGIN
    INSERT INTO _nodes (generation, id, only_successor, component, size, level, set_id, packed_set, rank, own_box, geob)
    SELECT gen, r.*, _own_box(v.geom), true
    FROM _batch_rows(batch, 1, cardinality(batch.ids)) r LEFT JOIN _vertices_among(batch.ids) v ON v.id = r.id;
END $$;

-- Phase II stores merged cells. The ids are sorted, and the cells of the i-th come after ends[i] up to ends[i + 1].
CREATE OR REPLACE FUNCTION _store_reach_grids(gen integer, ids bigint[], ends integer[], cells integer[]) RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
BEGIN
    UPDATE _nodes n
    SET reach_grid = (SELECT cells[ends[i] + 1 : ends[i + 1]] FROM width_bucket(n.id, ids) i)
    WHERE n.id = ANY (ids) AND n.generation = gen;
END $$;

-- Store the expanded entries of ranked sets, which come in the order of their vertices.
CREATE OR REPLACE FUNCTION _store_entries(gen integer, set_ids integer[], ids bigint[], ranks integer[]) RETURNS void
LANGUAGE plpgsql @index_plans@ SET enable_nestloop = off AS $$
DECLARE
    s _indexes;
BEGIN
    SELECT * INTO s FROM _indexes i WHERE i.generation = gen;
    INSERT INTO _entries (vertex, set_id, generation, rank, is_exit, x, y, strip, is_shape)
    SELECT id, set_id, gen, rank, false, @postgis@.ST_X(point), @postgis@.ST_Y(point), _strip(@postgis@.ST_X(point), set_id, s),
           nullif(points, 0) > 1
    FROM (SELECT e.*, _key_point(v.geom) AS point, @postgis@.ST_NPoints(v.geom) AS points
          FROM (SELECT unnest(ids), unnest(set_ids), unnest(ranks)) e (id, set_id, rank)
          LEFT JOIN _vertices_among(ids) v ON v.id = e.id OFFSET 0) e;
END $$;

-- Store the exits. They take their bounds from the labels, which must be there.
CREATE OR REPLACE FUNCTION _store_exits(gen integer, set_ids integer[], ids bigint[], ranks integer[]) RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
BEGIN
    INSERT INTO _entries (vertex, set_id, generation, rank, is_exit, bounds, min_x, max_x, to_set, to_rank)
    SELECT e.id, e.set_id, gen, e.rank, true, x.*
    FROM (SELECT unnest(ids), unnest(set_ids), unnest(ranks)) e (id, set_id, rank), _exit_to(e.id, gen) x;
END $$;

-- Every located vertex, with the lowest id at its site. Equal points share a site, and a shape has its own.
CREATE OR REPLACE FUNCTION _vertex_sites() RETURNS TABLE (id bigint, site bigint)
LANGUAGE sql STABLE @own_path@ SET jit = off SET work_mem = '64MB' AS $$
    SELECT v.id, min(v.id) OVER (PARTITION BY @postgis@.ST_XMin(v.geom), @postgis@.ST_YMin(v.geom),
                                              CASE WHEN @postgis@.ST_NPoints(v.geom) > 1 THEN v.id END)
    FROM _vertices() v WHERE NOT @postgis@.ST_IsEmpty(v.geom)
$$;
