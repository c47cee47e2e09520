-- The rules of a trace, and the one definition of a step under them.

-- Only private routines use these types. Dropping one drops those routines, which are made again below.
DO $$
DECLARE
    old regtype;
BEGIN
    FOR old IN
        SELECT t.oid FROM pg_type t JOIN pg_class c ON c.oid = '_state'::regclass AND c.relnamespace = t.typnamespace
        WHERE t.typtype = 'c' AND t.typname IN ('_rules', '_arrival')
    LOOP
        EXECUTE format('DROP TYPE %s CASCADE', old);
    END LOOP;
END $$;

-- A rule that is NULL does not apply.
CREATE TYPE _rules AS (
    forward        boolean,   -- cross edges from source to target
    backward       boolean,   -- cross edges from target to source
    types          text[],
    max_hops       integer,
    weight         text,
    max_cost       float8,
    avoid_vertices bigint[],
    avoid_sources  bigint[],  -- the avoided edges, as two arrays of equal length
    avoid_targets  bigint[],
    avoid          jsonb,
    matching       jsonb
);

CREATE OR REPLACE FUNCTION _refuse_rule(problem text, remedy text) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RAISE '%', problem USING ERRCODE = 'GR005', HINT = remedy;
END $$;

-- The arguments of a public function, checked and gathered.
CREATE OR REPLACE FUNCTION _checked_rules(
    direction text, relation text, matching jsonb, types text[], max_hops integer, weight text, max_cost float8,
    avoid_vertices bigint[], avoid_edges bigint[], avoid jsonb) RETURNS _rules
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    sources bigint[];
    targets bigint[];
BEGIN
    IF direction NOT IN ('out', 'in', 'both') THEN
        PERFORM _refuse_rule(format('%L is not a direction', direction), 'Give out (downstream), in (upstream) or both.');
    ELSIF relation NOT IN ('covers', 'intersects') THEN
        PERFORM _refuse_rule(format('%L is not a relation', relation), 'Give covers or intersects.');
    ELSIF max_hops < 0 THEN
        PERFORM _refuse_rule(format('max_hops is %s', max_hops), 'Give zero or more, or NULL for no limit.');
    ELSIF NOT max_cost BETWEEN 0 AND 'Infinity' THEN
        PERFORM _refuse_rule(format('max_cost is %s', max_cost), 'Give zero or more, or NULL for no limit.');
    ELSIF max_cost IS NOT NULL AND weight IS NULL THEN
        PERFORM _refuse_rule('max_cost needs a weight', 'Name the property to sum in weight, or count edges with max_hops.');
    ELSIF max_hops IS NOT NULL AND weight IS NOT NULL THEN
        PERFORM _refuse_rule('max_hops cannot be combined with a weight', 'Limit a weighted trace with max_cost.');
    ELSIF jsonb_typeof(matching) <> 'object' OR jsonb_typeof(avoid) <> 'object' THEN
        PERFORM _refuse_rule(
            format('%s is not a JSON object', CASE WHEN jsonb_typeof(avoid) <> 'object' THEN 'avoid' ELSE 'matching' END),
            'Give properties with their values, such as {"status": "closed"}.');
    END IF;

    IF cardinality(avoid_edges) > 0 THEN
        IF cardinality(avoid_edges) % 2 = 1 OR array_length(avoid_edges, 2) <> 2 OR array_ndims(avoid_edges) > 2 THEN
            PERFORM _refuse_rule('avoid_edges is not a list of pairs',
                                 'Give each edge as its source and its target, such as ARRAY[[1, 2], [5, 6]].');
        END IF;
        SELECT array_agg(pair.source), array_agg(pair.target) INTO sources, targets
        FROM (SELECT e.id, lead(e.id) OVER (ORDER BY e.n), e.n FROM unnest(avoid_edges) WITH ORDINALITY e (id, n))
             pair (source, target, n)
        WHERE pair.n % 2 = 1 AND pair.source IS NOT NULL AND pair.target IS NOT NULL;
    END IF;
    -- A NULL among the avoided vertices would make NOT IN refuse every vertex.
    IF avoid_vertices IS NOT NULL THEN
        avoid_vertices := nullif(array_remove(
            CASE WHEN array_ndims(avoid_vertices) > 1 THEN ARRAY(SELECT unnest(avoid_vertices)) ELSE avoid_vertices END,
            NULL), '{}');
    END IF;
    RETURN ROW(direction IS DISTINCT FROM 'in', direction IN ('in', 'both') IS TRUE, types, max_hops, weight, max_cost,
               avoid_vertices, sources, targets, avoid, matching)::_rules;
END $$;

-- Here and in _steps, NOT IN builds a hash table once per statement, where <> ALL would scan the list at every step.
CREATE OR REPLACE FUNCTION _unless_avoided(vertex bigint, r _rules) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT vertex
    WHERE (r.avoid_vertices IS NULL OR vertex NOT IN (SELECT unnest(r.avoid_vertices)))
      AND (r.avoid IS NULL OR NOT (SELECT v.props @> r.avoid FROM vertices v WHERE v.id = vertex))
$$;

-- A row for each edge by which the rules let a walk leave the vertex. `id` is the vertex that it enters.
CREATE OR REPLACE FUNCTION _steps(vertex bigint, r _rules)
RETURNS TABLE (id bigint, source bigint, target bigint, props jsonb)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT e.id, e.source, e.target, e.props
    FROM (
        -- Where no rule reads the properties, the primary key holds all that is needed.
        SELECT e.target, e.source, e.target, e.type, NULL::jsonb FROM edges e
        WHERE e.source = vertex AND r.forward AND r.avoid IS NULL AND r.weight IS NULL
        UNION ALL
        SELECT e.target, e.source, e.target, e.type, e.props FROM edges e
        WHERE e.source = vertex AND r.forward AND (r.avoid IS NOT NULL OR r.weight IS NOT NULL)
        UNION ALL
        SELECT e.source, e.source, e.target, e.type, e.props FROM edges e
        WHERE e.target = vertex AND r.backward
    ) e (id, source, target, type, props), _unless_avoided(e.id, r)
    WHERE (r.types IS NULL OR e.type = ANY (r.types))
      AND (r.avoid IS NULL OR NOT e.props @> r.avoid)
      AND (r.avoid_sources IS NULL
           OR (e.source, e.target) NOT IN (SELECT unnest(r.avoid_sources), unnest(r.avoid_targets)))
      AND _expect_few(e.id)
    OFFSET 0
$$;

-- Does a trace report a vertex with this location and these properties? `q` is NULL when there is no region.
CREATE OR REPLACE FUNCTION _is_reported(geom @postgis@.geometry, props jsonb, r _rules, q _query) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT (q.relation IS NULL OR _is_match(geom, q)) AND (r.matching IS NULL OR props @> r.matching)
$$;

CREATE OR REPLACE FUNCTION _if_reported(vertex bigint, r _rules, q _query) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT vertex
    WHERE q.relation IS NULL AND r.matching IS NULL
       OR (SELECT _is_reported(v.geom, v.props, r, q) FROM vertices v WHERE v.id = vertex)
$$;
