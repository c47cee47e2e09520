-- From rows to directed edges. `forward` and `reverse` are conditions on a staged row `e`.

-- name: is_open
-- As in pgRouting, a cost closes its direction when it is negative or empty. From a file it is text.
coalesce(e.props ->> {name} !~ '^[-\u2212].*[1-9Ii]|^NA$', false)

-- name: swap_costs
-- So that `cost` is always that of the edge itself, which is what a trace adds up.
e.props || jsonb_build_object({cost}, e.props -> {reverse_cost}, {reverse_cost}, e.props -> {cost})

-- name: is_undirected
(lower({value} COLLATE "C") IN ('undirected', 'mutual'))

-- name: or_implied
-- In OpenStreetMap these are one-way without saying so.
CASE WHEN {value} = '' AND (e.props ->> 'junction' IN ('roundabout', 'circular') OR e.props ->> 'highway' = 'motorway')
     THEN 'yes' ELSE {value} END

-- name: values
SELECT {value}, min(e.line) FROM @graph@._load_edges e WHERE e.origin = {origin} GROUP BY 1 ORDER BY 2 LIMIT {most}

-- name: any
SELECT 1 FROM @graph@._load_edges e WHERE e.origin = {origin} AND {condition} LIMIT 1

-- name: count
SELECT count(*) FILTER (WHERE forward AND reverse), count(*) FILTER (WHERE reverse AND NOT forward),
       count(*) FILTER (WHERE NOT forward AND NOT reverse)
FROM (SELECT {forward}, {reverse} FROM @graph@._load_edges e WHERE e.origin = {origin} OFFSET 0) way (forward, reverse)

-- name: is_listed_twice
-- Whether each two-way row has a twin that names the same ends the other way round.
WITH two_way AS (
    SELECT coalesce(e.source_name, e.source::text) AS source, coalesce(e.target_name, e.target::text) AS target,
           coalesce(e.type, '') AS type
    FROM @graph@._load_edges e WHERE e.origin = {origin} AND {forward} AND {reverse}
)
SELECT NOT EXISTS (SELECT target, source, type FROM two_way EXCEPT SELECT source, target, type FROM two_way)

-- name: direct
-- A loop needs no copy. In a whole graph, the ends of a closed row are still vertices.
WITH turned AS (
    INSERT INTO @graph@._load_edges
           (origin, line, source, source_name, target, target_name, type, props, shape, is_outlet, is_reversed)
    SELECT e.origin, e.line, e.target, e.target_name, e.source, e.source_name, e.type, {reverse_props},
           e.shape, e.is_outlet, true
    FROM @graph@._load_edges e
    WHERE e.origin = {origin} AND {reverse}
      AND (NOT {forward} OR {copies} AND (e.source = e.target OR e.source_name = e.target_name) IS NOT TRUE)
), closed AS (
    DELETE FROM @graph@._load_edges e WHERE e.origin = {origin} AND NOT {forward}
    RETURNING e.origin, e.line, e.source, e.source_name, e.target, e.target_name, {reverse} AS reverse
)
INSERT INTO @graph@._load_vertices (origin, line, id, name, implied)
SELECT origin, line, id, name, true
FROM closed, LATERAL (VALUES (source, source_name), (target, target_name)) ends (id, name)
WHERE {keeps_ends} AND NOT reverse AND num_nonnulls(id, name) > 0
