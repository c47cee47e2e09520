-- Carrying a change up through the labels (paper, section V-C), lowest level first, as far as labels change.

-- Make this component and all that reach it true B-vertices: the label that is never wrong.
CREATE OR REPLACE FUNCTION _saturate(component bigint) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    ancestors CONSTANT bigint[] := ARRAY(
        WITH RECURSIVE walk (id, size) AS (
            SELECT c.id, c.size FROM _component(component) c WHERE NOT (c.geob AND c.rmbr IS NULL)
            UNION
            SELECT n.id, n.size FROM walk w, _neighbours(w.id, w.size IS NOT NULL, false) n WHERE NOT n.saturated)
        SELECT id FROM walk);
BEGIN
    UPDATE _nodes SET geob = true, rmbr = NULL, reach_grid = NULL WHERE id = ANY (ancestors);
END $$;

-- May a label be kept and added to, although locations within `lost` may no longer be reachable?
CREATE OR REPLACE FUNCTION _survives(geob boolean, rmbr @postgis@.geometry, reach_grid integer[], lost @postgis@.box3d)
RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT lost IS NULL OR rmbr IS NULL OR reach_grid IS NULL
           AND @postgis@.ST_XMin(lost) > @postgis@.ST_XMin(rmbr) AND @postgis@.ST_XMax(lost) < @postgis@.ST_XMax(rmbr)
           AND @postgis@.ST_YMin(lost) > @postgis@.ST_YMin(rmbr) AND @postgis@.ST_YMax(lost) < @postgis@.ST_YMax(rmbr)
$$;

-- `changes` pairs a vertex whose label is in doubt with a successor that is new or has changed, if any.
-- Whatever location anyone has lost lies within `lost`; NULL means that the graph only grew.
CREATE OR REPLACE FUNCTION _relabel(the_run bigint, changes _edge[], lost @postgis@.box3d, shrunk boolean, s _state)
RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    -- Past these limits, loosening is the cheaper way to stay exact. A lean graph gives up sooner: its
    -- labels are large and slow to repair, and its chains cross a long run anyway.
    most_labels bigint := CASE WHEN s.lean THEN 1000 ELSE 5000 END;
    most_hops CONSTANT integer := CASE WHEN s.lean THEN 32 END;
    labels_done bigint := 0;
    at_level numeric := '-Infinity'::numeric;
    work record;
    new_label record;
    adding boolean;
    queued bigint;
BEGIN
    INSERT INTO _queue (run, level, component, gained, hops)
    SELECT the_run, c.level, c.id, e.target, 0
    FROM unnest(changes) e, _component(e.source) c
    -- A true B-vertex is in doubt only after a loss, and only if no child keeps it so.
    WHERE NOT (c.geob AND c.rmbr IS NULL) OR shrunk AND c.exact_set IS NULL AND NOT EXISTS (
        SELECT FROM _successors(c.id) t, LATERAL (SELECT * FROM _nodes n WHERE n.id = t.id OFFSET 0) n
        WHERE c.size IS NULL AND n.geob AND n.rmbr IS NULL OFFSET 0);
    GET DIAGNOSTICS queued = ROW_COUNT;

    WHILE queued > 0 LOOP
        at_level := (SELECT q.level FROM _queue q WHERE q.run = the_run AND q.level > at_level ORDER BY q.level LIMIT 1);
        FOR work IN
            WITH taken AS (DELETE FROM _queue q WHERE q.run = the_run AND q.level = at_level RETURNING q.*)
            SELECT c.*, t.gained, t.hops, t.items
            FROM (SELECT component, array_remove(array_agg(gained), NULL) AS gained, min(hops) AS hops, count(*) AS items
                  FROM taken GROUP BY component) t, _component(t.component) c
        LOOP
            queued := queued - work.items;
            labels_done := labels_done + 1;
            IF labels_done = 5000 AND NOT s.lean THEN
                most_labels := greatest(most_labels, _edge_estimate() / 50);
            END IF;
            IF labels_done > most_labels OR work.hops > most_hops THEN
                IF NOT (work.geob AND work.rmbr IS NULL) THEN
                    PERFORM _saturate(work.id);
                END IF;
                UPDATE _state SET loose = true WHERE only_row AND NOT loose;
                CONTINUE;
            END IF;

            -- Reading all of a wide component's edges again is what a single write must not cost.
            adding := _survives(work.geob, work.rmbr, work.reach_grid, lost)
                      AND _is_wide(work.id, work.size IS NOT NULL, 64);
            IF adding AND shrunk AND work.exact_set IS NULL THEN
                UPDATE _state SET loose = true WHERE only_row AND NOT loose;
            END IF;
            SELECT l.geob, l.rmbr, _merge_cells(l.reach_grid, s) AS reach_grid INTO new_label
            FROM _label(work.id, work.size, work.chain IS NOT NULL, CASE WHEN adding THEN work.gained END, s) l;
            CONTINUE WHEN (new_label.geob, new_label.rmbr::bytea, new_label.reach_grid)
                IS NOT DISTINCT FROM (work.geob, work.rmbr::bytea, work.reach_grid);
            IF new_label.geob AND new_label.rmbr IS NULL THEN
                PERFORM _saturate(work.id);
                CONTINUE;
            END IF;

            WITH stored AS (
                UPDATE _nodes SET geob = new_label.geob, rmbr = new_label.rmbr, reach_grid = new_label.reach_grid
                WHERE id = work.id),
            parents AS (
                INSERT INTO _queue (run, level, component, gained, hops)
                SELECT the_run, n.level, n.id, n.via, work.hops + 1
                FROM _neighbours(work.id, work.size IS NOT NULL, false) n
                WHERE shrunk OR NOT n.saturated
                RETURNING 1)
            SELECT queued + count(*) INTO queued FROM parents;
        END LOOP;
        IF NOT FOUND THEN
            RAISE 'the index of this graph does not match its edges' USING ERRCODE = 'data_corrupted',
                HINT = 'Something wrote to the graph with its triggers disabled. Run `georeach build`.';
        END IF;
    END LOOP;
END $$;
