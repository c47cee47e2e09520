-- Traces and rules beside the recursive CTE that an expert would write for the same rule, on the same tables.
--
-- A rule is two fragments: its arguments for trace and rangereach_where, and the expert's walk. A walk has
-- a row (id, measure) for each vertex that it reaches, where the measure is the hops or the cost that the rule
-- limits. OFFSET 0 keeps each step an index lookup, and rows are made only as they are asked for.

-- name: upstream
direction => 'in'

-- name: upstream_walk
SELECT vid, 0
UNION
SELECT e.source, 0 FROM walk w, LATERAL (SELECT source FROM @graph@.edges WHERE target = w.id OFFSET 0) e

-- name: both_ways
direction => 'both'

-- name: both_ways_walk
SELECT vid, 0
UNION
SELECT e.target, 0
FROM walk w, LATERAL (
    SELECT target FROM @graph@.edges WHERE source = w.id
    UNION ALL
    SELECT source FROM @graph@.edges WHERE target = w.id OFFSET 0
) e

-- name: avoid_vertices
avoid_vertices => %(vertices)s::bigint[]

-- name: avoid_vertices_walk
SELECT vid, 0
UNION
SELECT e.target, 0 FROM walk w, LATERAL (SELECT target FROM @graph@.edges WHERE source = w.id OFFSET 0) e
WHERE e.target <> ALL (closed_vertices)

-- name: avoid_edges
avoid_edges => %(edges)s::bigint[]

-- name: avoid_edges_walk
SELECT vid, 0
UNION
SELECT e.target, 0 FROM walk w, LATERAL (SELECT target FROM @graph@.edges WHERE source = w.id OFFSET 0) e
WHERE (w.id, e.target) NOT IN (
    SELECT closed_edges[i][1], closed_edges[i][2] FROM generate_subscripts(closed_edges, 1) AS i
)

-- name: types_and_props
types => '{""}', avoid => '{"bench_length": 10}'

-- name: types_and_props_walk
SELECT vid, 0
UNION
SELECT e.target, 0
FROM walk w,
     LATERAL (
         SELECT target FROM @graph@.edges
         WHERE source = w.id AND type = '' AND NOT props @> '{"bench_length": 10}' OFFSET 0
     ) e,
     LATERAL (SELECT FROM @graph@.vertices WHERE id = e.target AND NOT props @> '{"bench_length": 10}' OFFSET 0) v

-- name: three_hops
max_hops => 3

-- name: three_hops_walk
SELECT vid, 0
UNION
SELECT e.target, w.measure + 1 FROM walk w, LATERAL (SELECT target FROM @graph@.edges WHERE source = w.id OFFSET 0) e
WHERE w.measure < 3

-- name: cost_limit
weight => 'bench_length', max_cost => %(max_cost)s::float8

-- name: cost_limit_walk
-- A CTE cannot keep only the cheapest way to a vertex, so it keeps each distinct cost.
SELECT vid, 0
UNION
SELECT e.target, w.measure + e.length
FROM walk w, LATERAL (
    SELECT target, (props ->> 'bench_length')::integer AS length FROM @graph@.edges WHERE source = w.id OFFSET 0
) e
WHERE w.measure + e.length <= max_cost

-- name: create
-- The expert's three functions for @rule@, around its walk.
CREATE FUNCTION @bench@.where_@rule@(
    vid bigint, region @postgis@.geometry, closed_vertices bigint[], closed_edges bigint[], max_cost float8
) RETURNS boolean LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN EXISTS (
        WITH RECURSIVE walk (id, measure) AS (@walk@)
        SELECT FROM walk w, LATERAL (SELECT geom FROM @graph@.vertices WHERE id = w.id OFFSET 0) v
        WHERE v.geom OPERATOR(@postgis@.&&) region AND @postgis@.st_covers(region, v.geom)
    );
END $$;

CREATE FUNCTION @bench@.first_rows_@rule@(
    vid bigint, max_count bigint, closed_vertices bigint[], closed_edges bigint[], max_cost float8
) RETURNS SETOF bigint LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY WITH RECURSIVE walk (id, measure) AS (@walk@) SELECT w.id FROM walk w LIMIT max_count;
END $$;

CREATE FUNCTION @bench@.whole_trace_@rule@(vid bigint, closed_vertices bigint[], closed_edges bigint[], max_cost float8)
RETURNS TABLE (vertex bigint, least_measure float8)
LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY
    WITH RECURSIVE walk (id, measure) AS (@walk@) SELECT w.id, min(w.measure)::float8 FROM walk w GROUP BY w.id;
END $$;

-- name: give_lengths
UPDATE @graph@.edges e SET props = jsonb_build_object('bench_length', given.length)
FROM unnest(%(sources)s::bigint[], %(targets)s::bigint[], %(lengths)s::integer[]) AS given (source, target, length)
WHERE e.source = given.source AND e.target = given.target;

-- name: create_roads
-- pgRouting gets a table in its own form. No limit admits an edge that was given no length.
CREATE TABLE @bench@.roads AS
SELECT row_number() OVER () AS id, source, target, coalesce((props ->> 'bench_length')::float8, 1) AS cost
FROM @graph@.edges;

CREATE FUNCTION @bench@.whole_trace_pgrouting(vid bigint, closed_vertices bigint[], closed_edges bigint[], max_cost float8)
RETURNS TABLE (vertex bigint, least_measure float8) LANGUAGE sql SET jit = off SET search_path = @pgrouting@ AS $$
    SELECT node, agg_cost FROM pgr_drivingdistance('SELECT id, source, target, cost FROM @bench@.roads', vid, max_cost)
$$;

-- name: where
SELECT @graph@.rangereach_where(%(vid)s::bigint, @postgis@.st_geomfromewkb(%(box)b), @arguments@);

-- name: where_by_cte
SELECT @bench@.where_@rule@(
    %(vid)s::bigint, @postgis@.st_geomfromewkb(%(box)b), %(vertices)s::bigint[], %(edges)s::bigint[], %(max_cost)s::float8
);

-- name: first_rows
-- Only their number is compared, as either side may choose among the vertices of the last hop.
SELECT count(*) FROM @graph@.trace(%(vid)s::bigint, max_count => %(rows)s::bigint, @arguments@);

-- name: first_rows_by_cte
SELECT count(*) FROM @bench@.first_rows_@rule@(
    %(vid)s::bigint, %(rows)s::bigint, %(vertices)s::bigint[], %(edges)s::bigint[], %(max_cost)s::float8
);

-- name: whole_trace
SELECT ARRAY[count(*), sum(id), sum(coalesce(cost, hops))::numeric] FROM @graph@.trace(%(vid)s::bigint, @arguments@);

-- name: whole_trace_by_cte
SELECT ARRAY[count(*), sum(vertex), sum(least_measure)::numeric]
FROM @bench@.whole_trace_@rule@(%(vid)s::bigint, %(vertices)s::bigint[], %(edges)s::bigint[], %(max_cost)s::float8);

-- name: is_on_the_way
-- Whether a path from the start to a match passes one of the avoided vertices.
SELECT EXISTS (
    SELECT FROM unnest(%(vertices)s::bigint[]) AS avoided
    WHERE CASE WHEN @graph@.rangereach(avoided, @postgis@.st_geomfromewkb(%(box)b))
               THEN @graph@.reaches(%(vid)s::bigint, avoided) END
);

-- name: nearest
SELECT @graph@.nearest(@postgis@.st_geomfromewkb(%(centre)b));

-- name: nearest_by_scan
SELECT id FROM @graph@.vertices WHERE geom IS NOT NULL
ORDER BY @postgis@.st_distance(geom::@postgis@.@measured@, @postgis@.st_geomfromewkb(%(centre)b)::@postgis@.@measured@), id
LIMIT 1;
