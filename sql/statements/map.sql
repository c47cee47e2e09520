-- name: scene
-- All that the map of one query shows. One statement, so that it all comes from one snapshot.
WITH RECURSIVE
query AS MATERIALIZED (
    SELECT %(start)s::bigint AS start,
           coalesce(%(region)s::@postgis@.geometry,
                    @graph@.region(%(west)s::float8, %(south)s::float8, %(east)s::float8, %(north)s::float8)) AS region
),
trace AS MATERIALIZED (
    SELECT t.step, t.vertex, t.kind, t.rule, t.verdict
    FROM query q, @graph@.rangereach_explain(q.start, q.region) t
),
marked AS MATERIALIZED (
    SELECT * FROM trace WHERE verdict <> 'found' ORDER BY step LIMIT %(marks)s
),
-- The RMBRs and cells that missed the region. The start's own are drawn as its label.
pruning AS MATERIALIZED (
    SELECT @postgis@.ST_AsBinary(l.geom) AS wkb
    FROM marked m, LATERAL (SELECT geom FROM @graph@.label_shapes WHERE id = m.vertex OFFSET 0) l
    WHERE m.rule IN ('II.B', 'III.B') AND m.step > (SELECT min(step) FROM trace)
    LIMIT %(marks)s + 1
),
answer AS MATERIALIZED (
    SELECT coalesce(@graph@.rangereach_path(q.start, q.region), '{}') AS path,
           ARRAY(SELECT @graph@.rangereach_vertices(q.start, q.region, %(marks)s::bigint + 1)) AS hits
    FROM query q
),
-- What a search without labels could visit. The LIMIT that reads it also ends the walk.
reach (id) AS (
    SELECT start FROM query
    UNION
    SELECT e.target
    FROM reach r, LATERAL (SELECT target FROM @graph@.edges WHERE source = r.id OFFSET 0) e
),
-- Ordered by a hash, the sample is spread evenly and is the same every time.
sample AS MATERIALIZED (
    SELECT id
    FROM (
        SELECT id, sum(@postgis@.ST_NPoints(geom)) OVER (ORDER BY hashint8(id), id) AS coordinates
        FROM (SELECT id, geom FROM @graph@.vertices WHERE geom IS NOT NULL
              ORDER BY hashint8(id), id LIMIT %(vertices)s) v
    ) running
    WHERE coordinates <= %(coordinates)s
),
counts AS MATERIALIZED (
    SELECT count(*) AS located, count(*) > (SELECT count(*) FROM sample) AS sampled
    FROM @graph@.vertices WHERE geom IS NOT NULL
),
shown AS (
    SELECT id FROM sample
    UNION SELECT start FROM query
    UNION SELECT vertex FROM marked
    UNION SELECT unnest(path || hits) FROM answer
)
SELECT
    s.srid, s.geographic, c.located, c.sampled, a.path, a.hits,
    @postgis@.ST_AsBinary(q.region) AS region,
    (SELECT json_build_array(kind, geob) FROM @graph@.labels WHERE id = q.start) AS label,
    ARRAY(SELECT @postgis@.ST_AsBinary(geom) FROM @graph@.label_shapes WHERE id = q.start) AS label_shapes,
    ARRAY(SELECT DISTINCT wkb FROM pruning) AS pruned_shapes,
    (SELECT count(*) FROM pruning) AS pruned_shapes_read,
    (SELECT coalesce(json_agg(json_build_array(vertex, verdict, rule) ORDER BY step), '[]') FROM marked) AS marked,
    (SELECT coalesce(json_object_agg(verdict, n), '{}')
     FROM (SELECT verdict, count(*) AS n FROM trace GROUP BY verdict) t) AS verdicts,
    (SELECT rule FROM trace ORDER BY verdict = 'found' DESC, step DESC LIMIT 1) AS last_rule,
    ARRAY(SELECT id FROM reach LIMIT %(reach)s + 1) AS reach,
    (
        SELECT json_agg(json_build_array(
                   v.id, v.key, v.props ->> 'name', encode(@postgis@.ST_AsBinary(v.geom), 'hex')) ORDER BY v.id)
        FROM shown JOIN @graph@.vertices v USING (id)
    ) AS vertices,
    -- The edges within a sample would be scattered fragments, so a sampled map has none.
    (
        SELECT coalesce(json_agg(json_build_array(source, target)), '[]')
        FROM (
            SELECT source, target FROM @graph@.edges
            WHERE NOT c.sampled AND source IN (SELECT id FROM sample) AND target IN (SELECT id FROM sample)
            LIMIT %(edges)s + 1
        ) e
    ) AS edges
FROM query q, answer a, counts c, @graph@._state s;
