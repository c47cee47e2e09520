-- Carrying a change up through the labels (paper, section V-C), lowest level first, as far as labels change.

-- Make these components and all that reach them true B-vertices, the label that is never wrong. Returns them all.
CREATE OR REPLACE FUNCTION _saturate(components bigint[], gen integer) RETURNS bigint[]
LANGUAGE plpgsql AS $$
DECLARE
    ancestors CONSTANT bigint[] := ARRAY(
        WITH RECURSIVE walk (id, size) AS (
            SELECT n.id, n.size FROM unnest(components) c, _node(c, gen) n WHERE NOT _is_saturated(n.geob, n.rmbr)
            UNION
            SELECT n.id, n.size FROM walk w, _neighbours(w.id, w.size IS NOT NULL, false, gen) n WHERE NOT n.saturated)
        SELECT id FROM walk);
BEGIN
    UPDATE _nodes n SET geob = true, rmbr = NULL, reach_grid = NULL WHERE n.id = ANY (ancestors) AND n.generation = gen;
    RETURN ancestors;
END $$;

-- May a label be kept and added to, although locations within `lost` may no longer be reachable?
CREATE OR REPLACE FUNCTION _survives(rmbr @postgis@.geometry, reach_grid integer[], lost @postgis@.box3d)
RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT lost IS NULL OR rmbr IS NULL OR reach_grid IS NULL
           AND @postgis@.ST_XMin(lost) > @postgis@.ST_XMin(rmbr) AND @postgis@.ST_XMax(lost) < @postgis@.ST_XMax(rmbr)
           AND @postgis@.ST_YMin(lost) > @postgis@.ST_YMin(rmbr) AND @postgis@.ST_YMax(lost) < @postgis@.ST_YMax(rmbr)
$$;

-- `unsure` pairs each vertex whose label may be wrong with a successor that is new or has changed, if any.
-- If the graph has `shrunk`, whatever location anyone has lost lies within `lost`.
-- Returns the components whose labels changed, and how many were left looser than a build would make them.
CREATE OR REPLACE FUNCTION _relabel(unsure _edge[], lost @postgis@.box3d, shrunk boolean, s _indexes,
                                    OUT changed bigint[], OUT loosened bigint)
LANGUAGE plpgsql AS $$
DECLARE
    gen CONSTANT integer := s.generation;
    the_run CONSTANT bigint := nextval('_runs');
    -- A true B-vertex can change only after a loss. Where the ranked sets answer, that is not worth finding out.
    may_tighten CONSTANT boolean := shrunk AND NOT s.few_forks;
    queued bigint;
    allowance bigint;
    at_level numeric := '-Infinity'::numeric;
    done record;
    ancestors bigint[];
BEGIN
    loosened := 0;
    INSERT INTO _queue (run, level, component, gained, hops)
    SELECT the_run, c.level, c.id, e.target, 0
    FROM unnest(unsure) e, _component(e.source, gen) c
    -- A true B-vertex stays one if a child keeps it so. A wide one has its set.
    WHERE NOT _is_saturated(c.geob, c.rmbr) OR may_tighten AND c.rank IS DISTINCT FROM 0 AND NOT EXISTS (
        SELECT FROM _successors(c.id) t, _node(t.id, gen) n WHERE c.size IS NULL AND _is_saturated(n.geob, n.rmbr) OFFSET 0);
    GET DIAGNOSTICS queued = ROW_COUNT;
    IF queued = 0 THEN
        RETURN;
    ELSIF s.budgeted THEN
        allowance := _limit_budgeted_labels();
        s.max_reach_grids := least(s.max_reach_grids, _limit_repaired_cells());
    ELSE
        allowance := greatest(_limit_labels(), _edge_estimate() / _limit_edges_per_label());
    END IF;

    WHILE queued > 0 AND allowance >= 0 LOOP
        WITH taken AS (
            DELETE FROM _queue q
            WHERE q.run = the_run AND q.level = (SELECT l.level FROM _queue l WHERE l.run = the_run AND l.level > at_level
                                                 ORDER BY l.level LIMIT 1)
            RETURNING q.*),
        due AS MATERIALIZED (
            -- Reading all of a wide component's edges again is what a single write must not cost.
            SELECT n.*, t.gained, t.hops, t.items, s.budgeted AND t.hops > _limit_hops() AS too_far,
                   _survives(n.rmbr, n.reach_grid, lost) AND _is_wide(n.id, n.size IS NOT NULL, _limit_width(), gen) AS adding
            FROM (SELECT component, array_remove(array_agg(gained), NULL) AS gained, min(hops) AS hops, count(*) AS items
                  FROM taken GROUP BY component) t, _node(t.component, gen) n),
        different AS MATERIALIZED (
            SELECT d.id, d.size, d.hops, l.*, _is_saturated(l.geob, l.rmbr) AS saturates,
                   s.budgeted AND l.rmbr IS NOT NULL AND l.reach_grid IS NULL AND d.reach_grid IS NOT NULL AS loses_cells
            FROM due d, LATERAL (
                SELECT l.geob, l.rmbr, CASE WHEN s.merge_count = 0 THEN l.reach_grid ELSE _merge_cells(l.reach_grid, s) END AS reach_grid
                FROM _label(d.id, d.size, CASE WHEN d.adding THEN d.gained END, s) l
                WHERE NOT d.too_far OFFSET 0) l
            WHERE (l.geob, l.rmbr::bytea, l.reach_grid) IS DISTINCT FROM (d.geob, d.rmbr::bytea, d.reach_grid)),
        -- Every row conflicts. Unlike UPDATE ... FROM, this leaves the planner no way but a lookup per row.
        stored AS (
            INSERT INTO _nodes (id, generation, geob, rmbr, reach_grid)
            SELECT id, gen, geob, rmbr, reach_grid FROM different WHERE NOT saturates
            ON CONFLICT (id, generation) DO UPDATE
            SET (geob, rmbr, reach_grid) = (excluded.geob, excluded.rmbr, excluded.reach_grid)
            RETURNING id),
        parents AS (
            INSERT INTO _queue (run, level, component, gained, hops)
            SELECT the_run, n.level, n.id, n.via, d.hops + 1
            FROM different d, _neighbours(d.id, d.size IS NOT NULL, false, gen) n
            WHERE NOT d.saturates AND (may_tighten OR NOT n.saturated)
            RETURNING component)
        SELECT min(level) AS level, sum(items) AS items, count(*) FILTER (WHERE hops > 0) AS labels,
               array_agg(id) FILTER (WHERE too_far) AS too_far,
               count(*) FILTER (WHERE adding AND shrunk AND rank IS DISTINCT FROM 0)
               + (SELECT count(*) FROM different WHERE loses_cells) AS loosened,
               ARRAY(SELECT id FROM different WHERE saturates) AS saturating, ARRAY(TABLE stored) AS stored,
               (SELECT count(*) FROM parents) AS parents
        INTO done FROM due;
        IF done.level IS NULL THEN
            RAISE 'the index of this graph does not match its edges' USING ERRCODE = 'data_corrupted',
                HINT = format('Something wrote to the graph unseen by its triggers. Run `%s`.', _command('build'));
        END IF;

        at_level := done.level;
        queued := queued - done.items + done.parents;
        allowance := allowance - done.labels;
        loosened := loosened + done.loosened;
        changed := changed || done.stored;
        IF cardinality(done.saturating) > 0 THEN
            changed := changed || _saturate(done.saturating, gen);
        END IF;
        IF done.too_far IS NOT NULL THEN
            ancestors := _saturate(done.too_far, gen);
            changed := changed || ancestors;
            loosened := loosened + greatest(cardinality(ancestors), 1);
        END IF;
        EXIT WHEN done.parents > allowance + cardinality(unsure);  -- the next levels would use it up
    END LOOP;

    IF queued > 0 THEN
        WITH taken AS (DELETE FROM _queue q WHERE q.run = the_run RETURNING q.component)
        SELECT array_agg(DISTINCT component) INTO ancestors FROM taken;
        ancestors := _saturate(ancestors, gen);
        changed := changed || ancestors;
        loosened := loosened + greatest(cardinality(ancestors), 1);
    END IF;
END $$;
