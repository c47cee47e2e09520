-- The cheapest way to each vertex under rules.
--
-- Dijkstra's algorithm would start a statement for each vertex, which costs ten times as much as the lookups
-- in it. So the search goes in rounds. A round takes the cheaper half of the waiting vertices and follows every
-- path from them, in one statement, for as long as that mostly meets new vertices: to the end in a tree, and
-- for one step in a mesh. A vertex that is later reached more cheaply waits again, so the result is exact.

-- One way of arriving at a vertex. `depth` counts the steps within its round.
CREATE TYPE _arrival AS (id bigint, parent bigint, hops integer, cost float8, reported boolean, depth integer);

-- Every path that continues one of `arrivals` by up to `max_depth` steps, shortest first and lazily.
CREATE OR REPLACE FUNCTION _onward(arrivals _arrival[], max_depth integer, r _rules, q _query) RETURNS SETOF _arrival
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE path (id, parent, hops, cost, reported, depth) AS (
        SELECT a.id, a.parent, a.hops, a.cost, a.reported, 0 FROM unnest(arrivals) a
        UNION ALL
        SELECT s.id, p.id, p.hops + 1, c.cost, s.reported, p.depth + 1
        FROM path p, _weighed_steps(p.id, r, q) s,
             LATERAL (SELECT p.cost + coalesce(s.crossing, 0) + coalesce(s.entering, 0)) c (cost)
        WHERE p.depth < max_depth AND s.id IS DISTINCT FROM p.parent AND (r.max_cost IS NULL OR c.cost <= r.max_cost)
          AND NOT (_asks_labels(p.hops, q) AND EXISTS (SELECT FROM _dead_end(p.id, q))))
    SELECT p.id, p.parent, p.hops, p.cost, p.reported, p.depth FROM path p WHERE p.depth > 0
$$;

-- The reported vertices in order of cost, or with `any_one` the first that is met, at whatever cost.
CREATE OR REPLACE FUNCTION _walk_by_cost(start bigint, r _rules, q _query, max_count bigint, any_one boolean)
RETURNS SETOF _arrival
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    -- Each arrival that was the best so far at its vertex. A hash table finds a vertex's latest: `buckets` holds the
    -- position of the latest arrival with each hash, and `earlier` leads from one to the one before. Until the end
    -- these arrays are used only an element at a time, since a statement or a slice would copy them whole.
    arrivals _arrival[];
    earlier integer[];
    buckets integer[];
    size integer := 0;
    bucket integer;
    at integer;
    total integer := 1;

    waiting _arrival[];  -- the arrivals that have not been continued, cheapest first
    taken integer;
    unlimited CONSTANT integer := 1 << 28;
    max_depth integer := unlimited;
    open_depth integer;  -- the round has not continued its arrivals of this depth or more
    round_start integer;
    fresh integer;  -- the round's arrivals at new vertices
    repeated integer;
    arrival _arrival;
    was_improved boolean := false;
    reported_costs float8[];
    enough bigint := max_count;  -- a round ends when it has this many reported costs
BEGIN
    arrival := ROW(start, NULL, 0, 0, EXISTS (SELECT FROM _reported(start, r, q)), 0);
    IF arrival.reported THEN
        reported_costs := ARRAY[arrival.cost];
    END IF;
    arrivals := ARRAY[arrival];
    waiting := arrivals;

    <<search>>
    WHILE cardinality(waiting) > 0 LOOP
        EXIT WHEN any_one AND reported_costs IS NOT NULL;
        taken := greatest(_trace_limit_round(), cardinality(waiting) / 2);
        open_depth := max_depth;
        round_start := total + 1;
        fresh := 0;
        repeated := 0;
        FOR arrival IN SELECT * FROM _onward(waiting[:taken], max_depth, r, q) LOOP
            IF total > size THEN
                size := 256 + 8 * total;
                buckets := array_fill(NULL::integer, ARRAY[size], '{0}');
                FOR i IN 1 .. total LOOP
                    bucket := abs(hashint8((arrivals[i]).id) % size);
                    earlier[i] := buckets[bucket];
                    buckets[bucket] := i;
                END LOOP;
            END IF;
            bucket := abs(hashint8(arrival.id) % size);
            at := buckets[bucket];
            WHILE (arrivals[at]).id <> arrival.id LOOP
                at := earlier[at];
            END LOOP;

            -- The first step is always completed, so that every round gets on.
            IF arrival.depth > 1 AND (2 * repeated > fresh OR cardinality(reported_costs) >= enough) THEN
                open_depth := arrival.depth - 1;
                EXIT;
            ELSIF at IS NOT NULL THEN
                repeated := repeated + 1;
                CONTINUE WHEN (arrival.cost, arrival.hops) >= ((arrivals[at]).cost, (arrivals[at]).hops);
                was_improved := true;
            ELSE
                fresh := fresh + 1;
                IF max_count IS NOT NULL AND arrival.reported THEN
                    reported_costs := reported_costs || arrival.cost;
                    EXIT search WHEN any_one;
                END IF;
            END IF;
            total := total + 1;
            arrivals[total] := arrival;
            earlier[total] := buckets[bucket];
            buckets[bucket] := total;
        END LOOP;

        waiting := waiting[taken + 1:];
        FOR i IN REVERSE total .. round_start LOOP
            EXIT WHEN (arrivals[i]).depth < open_depth;
            waiting := waiting || arrivals[i];
        END LOOP;
        -- Once enough vertices are reported, no dearer one can be among the cheapest.
        IF cardinality(reported_costs) >= max_count THEN
            reported_costs := ARRAY(SELECT c FROM unnest(reported_costs) c ORDER BY c LIMIT max_count);
            r.max_cost := reported_costs[max_count];
            enough := 2 * max_count;
        END IF;
        IF cardinality(waiting) > 1 THEN
            waiting := ARRAY(
                SELECT best.a
                FROM (SELECT DISTINCT ON (a.id) a FROM unnest(waiting) a ORDER BY a.id, a.cost, a.hops) best
                WHERE r.max_cost IS NULL OR (best.a).cost <= r.max_cost
                ORDER BY (best.a).cost);
        END IF;
        max_depth := CASE WHEN 2 * repeated > fresh THEN (open_depth + 1) / 2 ELSE least(4 * open_depth, unlimited) END;
    END LOOP;

    IF (arrivals[total]).cost = 0 THEN
        PERFORM _require_weight(start, r);
    END IF;
    IF any_one THEN
        IF reported_costs IS NOT NULL THEN
            RETURN NEXT arrival;
        END IF;
        RETURN;
    ELSIF was_improved THEN
        arrivals := _best_arrivals(arrivals);
    END IF;
    RETURN QUERY
    SELECT a.* FROM unnest(arrivals) a WHERE a.reported AND (r.max_cost IS NULL OR a.cost <= r.max_cost)
    ORDER BY a.cost, a.hops, a.id LIMIT max_count;
END $$;

-- The best arrival at each vertex, with its hops counted anew along the parents. Where a parent's cost fell by so
-- little that rounding left its child's the same, the child still has the hops of the parent's earlier path.
CREATE OR REPLACE FUNCTION _best_arrivals(arrivals _arrival[]) RETURNS _arrival[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    best _arrival[];
    ids bigint[];
    child record;
    arrival _arrival;
BEGIN
    SELECT array_agg(b.a), array_agg((b.a).id) INTO best, ids
    FROM (SELECT DISTINCT ON (a.id) a FROM unnest(arrivals) a ORDER BY a.id, a.cost, a.hops) b;
    -- In this order a parent comes before its children. width_bucket is a binary search.
    FOR child IN
        SELECT a.ordinality AS at, width_bucket(a.parent, (SELECT ids)) AS parent_at
        FROM unnest(best) WITH ORDINALITY a WHERE a.parent IS NOT NULL ORDER BY a.cost, a.hops
    LOOP
        CONTINUE WHEN (best[child.at]).hops = (best[child.parent_at]).hops + 1;
        arrival := best[child.at];
        arrival.hops := (best[child.parent_at]).hops + 1;
        best[child.at] := arrival;
    END LOOP;
    RETURN best;
END $$;
