-- The set-based steps of initialization (paper, Algorithm 2). georeach_pg/building calls them in order.

-- The first to the last component of a batch, as rows that lack their labels. In a batch 0 stands for "none".
CREATE OR REPLACE FUNCTION _batch_rows(b _batch, first integer, last integer)
RETURNS TABLE (id bigint, only_successor bigint, own_box @postgis@.geometry, component bigint, size integer, level integer,
               set_id integer, packed_set integer, rank integer)
LANGUAGE sql STABLE AS $$
    SELECT b.ids[i], nullif(b.only_successors[i], b.ids[i]), (SELECT * FROM _own_box(b.ids[i])),
           CASE WHEN b.sizes[i] > 0 THEN b.ids[i] END, nullif(b.sizes[i], 0), b.levels[i],
           nullif(b.set_ids[i], 0), nullif(b.packed_sets[i], 0),
           CASE WHEN b.set_ids[i] + b.packed_sets[i] > 0 THEN b.ranks[i] END
    FROM (SELECT generate_series(first, last)) positions (i)
$$;

-- The vertices of cycles other than their representatives.
CREATE OR REPLACE FUNCTION _add_to_cycles(gen integer, ids bigint[], components bigint[]) RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
BEGIN
    INSERT INTO _nodes (generation, id, component, own_box)
    SELECT gen, m.id, m.component, (SELECT * FROM _own_box(m.id)) FROM (SELECT unnest(ids), unnest(components)) m (id, component);
END $$;

-- Phase I for a batch of components sorted by level: one INSERT per level, each reading the levels below.
-- Each of `runs` is where a run of components starts that have the same children, and so share one label;
-- the last is past the end. Returns the number of cells stored, and the components that became true B-vertices.
CREATE OR REPLACE FUNCTION _label_levels(gen integer, batch _batch, runs integer[], most_cells integer,
                                         OUT cells bigint, OUT saturated bigint[])
LANGUAGE plpgsql @index_plans@ SET work_mem = '64MB' AS $$
DECLARE
    s _indexes;
    low integer := 1;
    high integer;
    done record;
BEGIN
    SELECT * INTO s FROM _indexes i WHERE i.generation = gen;
    s.max_reach_grids := least(s.max_reach_grids, most_cells);
    cells := 0;
    WHILE low < cardinality(runs) LOOP
        high := width_bucket(width_bucket(batch.levels[runs[low]], batch.levels), runs);
        WITH stored AS (
            INSERT INTO _nodes (generation, id, only_successor, own_box, component, size, level, set_id, packed_set, rank, geob, rmbr, reach_grid)
            SELECT gen, r.*, l.*
            FROM generate_series(low, high) i,
                 LATERAL (SELECT * FROM _label(batch.ids[runs[i]], nullif(batch.sizes[runs[i]], 0), NULL, s) OFFSET 0) l,
                 _batch_rows(batch, runs[i], runs[i + 1] - 1) r
            RETURNING id, _is_saturated(geob, rmbr) AS is_saturated, cardinality(reach_grid) AS cell_count)
        SELECT coalesce(sum(cell_count), 0) AS cells, array_agg(id) FILTER (WHERE is_saturated) AS saturated
        INTO done FROM stored;
        cells := cells + done.cells;
        saturated := saturated || done.saturated;
        low := high + 1;
    END LOOP;
END $$;

-- All that reach a true B-vertex are true B-vertices too (Lemma 1), so these need no rule and no order.
CREATE OR REPLACE FUNCTION _label_saturated(gen integer, batch _batch) RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
BEGIN
    INSERT INTO _nodes (generation, id, only_successor, own_box, component, size, level, set_id, packed_set, rank, geob)
    SELECT gen, r.*, true FROM _batch_rows(batch, 1, cardinality(batch.ids)) r;
END $$;

-- Phase II stores merged cells. The ids are sorted, and the cells of the i-th come after ends[i] up to ends[i + 1].
CREATE OR REPLACE FUNCTION _store_reach_grids(gen integer, ids bigint[], ends integer[], cells integer[]) RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
BEGIN
    UPDATE _nodes n
    SET reach_grid = (SELECT cells[ends[i] + 1 : ends[i + 1]] FROM width_bucket(n.id, ids) i)
    WHERE n.id = ANY (ids) AND n.generation = gen;
END $$;

-- Store the entries of ranked sets. Exits take their bounds from the labels, which must be there.
CREATE OR REPLACE FUNCTION _store_entries(gen integer, set_ids integer[], ids bigint[], ranks integer[], are_exits boolean)
RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
DECLARE
    s _indexes;
BEGIN
    SELECT * INTO s FROM _indexes i WHERE i.generation = gen;
    INSERT INTO _entries (vertex, set_id, generation, rank, is_exit, bounds, to_set, to_rank, x, y, strip, is_shape)
    SELECT e.id, e.set_id, gen, e.rank, are_exits, d.*
    FROM (SELECT unnest(ids), unnest(set_ids), unnest(ranks)) e (id, set_id, rank), _entry_details(e.id, e.set_id, are_exits, s) d;
END $$;

-- Every located vertex, with the lowest id at its site. Equal points share a site, and a shape has its own.
CREATE OR REPLACE FUNCTION _vertex_sites() RETURNS TABLE (id bigint, site bigint)
LANGUAGE sql STABLE @own_path@ SET jit = off SET work_mem = '64MB' AS $$
    SELECT v.id, min(v.id) OVER (PARTITION BY @postgis@.ST_XMin(v.geom), @postgis@.ST_YMin(v.geom),
                                              CASE WHEN @postgis@.ST_NPoints(v.geom) > 1 THEN v.id END)
    FROM _vertices() v WHERE NOT @postgis@.ST_IsEmpty(v.geom)
$$;
