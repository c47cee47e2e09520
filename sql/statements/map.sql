-- name: scene
-- All that a map shows. One statement, so that it all comes from one snapshot. One of the two questions below
-- is spliced in. It defines `featured`, the vertices that no sample may leave out, and `answer`, a single row.
WITH RECURSIVE
query AS MATERIALIZED (
    SELECT %(start)s::bigint AS start,
           coalesce(%(region)s::@postgis@.geometry,
                    @graph@.region(%(west)s::float8, %(south)s::float8, %(east)s::float8, %(north)s::float8)) AS region
),
@question@,
-- Ordered by a hash, the sample is spread evenly and is the same every time.
sample AS MATERIALIZED (
    SELECT running.id
    FROM (
        SELECT v.id, sum(@postgis@.ST_NPoints(v.geom)) OVER (ORDER BY hashint8(v.id), v.id) AS coordinates
        FROM (SELECT v.id, v.geom FROM @graph@.vertices v WHERE v.geom IS NOT NULL
              ORDER BY hashint8(v.id), v.id LIMIT %(vertices)s) v
    ) running
    WHERE running.coordinates <= %(coordinates)s
),
counts AS MATERIALIZED (
    SELECT count(*) AS located, count(*) > (SELECT count(*) FROM sample) AS sampled
    FROM @graph@.vertices v WHERE v.geom IS NOT NULL
),
shown (id) AS (SELECT id FROM sample UNION SELECT start FROM query UNION SELECT id FROM featured)
SELECT
    a.*, s.srid, s.geographic, c.located, c.sampled,
    (SELECT substring(r.proj4text FROM '\+units=(\S+)') FROM @postgis@.spatial_ref_sys r WHERE r.srid = s.srid) AS unit,
    @postgis@.ST_AsBinary(q.region) AS region,
    (
        SELECT json_agg(json_build_array(
                   v.id, v.key, v.props ->> 'name', encode(@postgis@.ST_AsBinary(v.geom), 'hex')) ORDER BY v.id)
        FROM shown JOIN @graph@.vertices v ON v.id = shown.id
    ) AS vertices,
    -- The edges within a sample would be scattered fragments, so a sampled map has none.
    (
        SELECT coalesce(json_agg(json_build_array(e.source, e.target)), '[]')
        FROM (
            SELECT e.source, e.target FROM @graph@.edges e
            WHERE NOT c.sampled AND e.source IN (SELECT id FROM sample) AND e.target IN (SELECT id FROM sample)
            LIMIT %(edges)s + 1
        ) e
    ) AS edges
FROM query q, answer a, counts c, @graph@._indexes s WHERE s.live;

-- name: rangereach
visits AS MATERIALIZED (
    SELECT t.step, t.vertex, t.rule, t.verdict FROM query q, @graph@.rangereach_explain(q.start, q.region) t
),
marked AS MATERIALIZED (
    SELECT * FROM visits WHERE verdict <> 'found' ORDER BY step LIMIT %(marks)s
),
-- The RMBRs and cells that missed the region. The start's own are drawn as its label.
pruning AS MATERIALIZED (
    SELECT @postgis@.ST_AsBinary(l.geom) AS wkb
    FROM marked m, LATERAL (SELECT l.geom FROM @graph@.label_shapes l WHERE l.id = m.vertex OFFSET 0) l
    WHERE m.rule IN ('II.B', 'III.B') AND m.step > (SELECT min(step) FROM visits)
    LIMIT %(marks)s + 1
),
answer AS MATERIALIZED (
    SELECT
        coalesce(@graph@.rangereach_path(q.start, q.region), '{}') AS path,
        ARRAY(SELECT @graph@.rangereach_vertices(q.start, q.region, %(marks)s::bigint + 1)) AS hits,
        ARRAY(SELECT t.id FROM @graph@.trace(q.start, max_count => %(reach)s::bigint + 1) t) AS reach,
        (SELECT json_build_array(l.kind, l.geob) FROM @graph@.labels l WHERE l.id = q.start) AS label,
        ARRAY(SELECT @postgis@.ST_AsBinary(l.geom) FROM @graph@.label_shapes l WHERE l.id = q.start) AS label_shapes,
        ARRAY(SELECT DISTINCT wkb FROM pruning) AS pruned_shapes,
        (SELECT count(*) FROM pruning) AS pruned_shapes_read,
        (SELECT coalesce(json_agg(json_build_array(vertex, verdict, rule) ORDER BY step), '[]') FROM marked) AS marked,
        (SELECT coalesce(json_object_agg(verdict, n), '{}')
         FROM (SELECT verdict, count(*) AS n FROM visits GROUP BY verdict) t) AS verdicts,
        (SELECT rule FROM visits ORDER BY verdict = 'found' DESC, step DESC LIMIT 1) AS last_rule
    FROM query q
),
featured (id) AS (SELECT vertex FROM marked UNION ALL SELECT unnest(path || hits) FROM answer)

-- name: trace
rules AS (
    SELECT q.start, q.region, %(direction)s::text AS direction, %(relation)s::text AS relation,
           %(matching)s::jsonb AS matching, %(types)s::text[] AS types, %(max_hops)s::integer AS max_hops,
           %(weight)s::text AS weight, %(max_cost)s::float8 AS max_cost, %(avoid_vertices)s::bigint[] AS avoid_vertices,
           %(avoid_edges)s::bigint[] AS avoid_edges, %(avoid)s::jsonb AS avoid, %(max_count)s::bigint AS max_count
    FROM query q
),
reported AS MATERIALIZED (
    SELECT t.*
    FROM rules r, @graph@.trace(r.start, r.direction, r.region, r.relation, r.matching, r.types, r.max_hops, r.weight,
                                r.max_cost, r.avoid_vertices, r.avoid_edges, r.avoid, r.max_count) WITH ORDINALITY t
),
-- Where max_count cut the trace short, the map goes no further than its last row.
cut AS (
    SELECT max(hops) AS hops, max(cost) AS cost FROM reported HAVING count(*) = %(max_count)s::bigint
),
-- With a region or `matching`, the map also shows what the walk passed without reporting it.
walked AS MATERIALIZED (
    SELECT t.* FROM rules r, reported t WHERE r.region IS NULL AND r.matching IS NULL
    UNION ALL
    SELECT t.*
    FROM (SELECT * FROM rules r WHERE r.region IS NOT NULL OR r.matching IS NOT NULL) r LEFT JOIN cut ON true,
         @graph@.trace(r.start, r.direction, types => r.types, weight => r.weight,
                       max_hops => CASE WHEN r.weight IS NULL THEN coalesce(cut.hops, r.max_hops) END,
                       max_cost => coalesce(cut.cost, r.max_cost), avoid_vertices => r.avoid_vertices,
                       avoid_edges => r.avoid_edges, avoid => r.avoid) WITH ORDINALITY t
),
drawn AS MATERIALIZED (
    SELECT running.*
    FROM (SELECT w.*, sum(@postgis@.ST_NPoints(v.geom)) OVER (ORDER BY w.ordinality) AS coordinates
          FROM walked w JOIN @graph@.vertices v ON v.id = w.id WHERE w.ordinality <= %(vertices)s) running
    WHERE coalesce(running.coordinates, 0) <= %(traced_coordinates)s
),
-- Of all that `avoid` describes, only what stood in the walk's way is marked.
bordering AS MATERIALIZED (
    SELECT e.source, e.target, e.props @> r.avoid AS is_avoided, e.far
    FROM rules r, drawn d, LATERAL (
        SELECT e.source, e.target, e.type, e.props, e.target AS far FROM @graph@.edges e
        WHERE e.source = d.id AND r.direction IS DISTINCT FROM 'in'
        UNION ALL
        SELECT e.source, e.target, e.type, e.props, e.source FROM @graph@.edges e
        WHERE e.target = d.id AND r.direction IN ('in', 'both')) e
    WHERE r.avoid IS NOT NULL AND (r.types IS NULL OR e.type = ANY (r.types))
),
avoided_vertices AS MATERIALIZED (
    SELECT v.id FROM rules r JOIN @graph@.vertices v ON v.id = ANY (r.avoid_vertices) AND v.id <> r.start
    UNION
    SELECT v.id FROM rules r, bordering b JOIN @graph@.vertices v ON v.id = b.far
    WHERE v.props @> r.avoid AND v.id <> r.start
    ORDER BY 1 LIMIT %(marks)s + 1
),
avoided_edges AS MATERIALIZED (
    SELECT e.source, e.target
    FROM rules r, generate_subscripts(r.avoid_edges, 1) n, @graph@.edges e
    WHERE e.source = r.avoid_edges[n][1] AND e.target = r.avoid_edges[n][2]
    UNION
    SELECT b.source, b.target FROM bordering b WHERE b.is_avoided
    ORDER BY 1, 2 LIMIT %(marks)s + 1
),
answer AS MATERIALIZED (
    SELECT
        (SELECT coalesce(json_agg(json_build_array(id, parent, hops, cost) ORDER BY ordinality), '[]') FROM drawn) AS steps,
        (SELECT count(*) FROM walked) AS walked,
        (SELECT json_build_array(max(hops), max(cost)) FROM walked) AS farthest,
        (SELECT count(*) FROM reported) AS reported,
        (SELECT json_build_array(id, parent, hops, cost) FROM reported WHERE ordinality = 1) AS nearest,
        ARRAY(SELECT id FROM reported INTERSECT SELECT id FROM drawn) AS hits,
        ARRAY(SELECT id FROM avoided_vertices) AS avoided_vertices,
        (SELECT coalesce(json_agg(json_build_array(source, target)), '[]') FROM avoided_edges) AS avoided_edges
),
featured (id) AS (
    SELECT id FROM drawn
    UNION ALL SELECT id FROM reported WHERE ordinality = 1
    UNION ALL SELECT id FROM avoided_vertices
    UNION ALL SELECT unnest(ARRAY[source, target]) FROM avoided_edges
)
