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
    kind           text,      -- the kind of _steps that serves them, or NULL for 'any'
    forward        boolean,   -- cross edges from source to target
    backward       boolean,   -- cross edges from target to source
    types          text[],
    max_hops       integer,
    weight         text,
    max_cost       float8,
    avoid_vertices bigint[],  -- sorted
    avoid_sources  bigint[],  -- the avoided edges, as two arrays that are sorted by source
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
        SELECT array_agg(pair.source ORDER BY pair.source, pair.n), array_agg(pair.target ORDER BY pair.source, pair.n)
        INTO sources, targets
        FROM (SELECT e.id, lead(e.id) OVER (ORDER BY e.n), e.n FROM unnest(avoid_edges) WITH ORDINALITY e (id, n))
             pair (source, target, n)
        WHERE pair.n % 2 = 1 AND pair.source IS NOT NULL AND pair.target IS NOT NULL;
    END IF;
    IF avoid_vertices IS NOT NULL THEN
        avoid_vertices := nullif(ARRAY(SELECT v FROM unnest(avoid_vertices) v WHERE v IS NOT NULL ORDER BY v), '{}');
    END IF;
    RETURN ROW(CASE WHEN avoid IS NULL AND weight IS NULL THEN coalesce(direction, 'out') END,
               direction IS DISTINCT FROM 'in', direction IN ('in', 'both') IS TRUE, types, max_hops, weight, max_cost,
               avoid_vertices, sources, targets, avoid, matching)::_rules;
END $$;

-- width_bucket is a binary search, so a long list costs a step no more than a short one.
CREATE OR REPLACE FUNCTION _is_listed(id bigint, sorted bigint[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT sorted IS NOT NULL AND (sorted[width_bucket(id, sorted)] = id) IS TRUE
$$;

-- The pairs with one source are neighbours, and begin after the last smaller source, if there is one.
CREATE OR REPLACE FUNCTION _is_listed_pair(source bigint, target bigint, sources bigint[], targets bigint[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT _is_listed(source, sources)
       AND target = ANY (targets[CASE WHEN source > sources[1] THEN width_bucket(source - 1, sources) ELSE 0 END + 1
                                 : width_bucket(source, sources)])
$$;

-- A row for each edge by which the rules let a walk leave the vertex. `id` is the vertex that it enters.
--
-- `kind` is a constant. 'any' serves all rules. 'out', 'in' and 'both' serve those with that direction that read no
-- properties: the planner then drops the rest, and a step is about as quick as one written for the rules at hand.
CREATE OR REPLACE FUNCTION _steps(vertex bigint, r _rules, kind text)
RETURNS TABLE (id bigint, source bigint, target bigint, props jsonb)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT e.id, e.source, e.target, e.props
    FROM (SELECT e.target, e.source, e.target, e.type, e.props FROM _edges() e
          WHERE e.source = vertex AND (kind IN ('out', 'both') OR kind = 'any' AND r.forward)
          UNION ALL
          SELECT e.source, e.source, e.target, e.type, e.props FROM _edges() e
          WHERE e.target = vertex AND (kind IN ('in', 'both') OR kind = 'any' AND r.backward)
    ) e (id, source, target, type, props)
    WHERE (r.types IS NULL OR e.type = ANY (r.types))
      AND NOT _is_listed(e.id, r.avoid_vertices)
      AND NOT _is_listed_pair(e.source, e.target, r.avoid_sources, r.avoid_targets)
      AND (kind <> 'any' OR r.avoid IS NULL
           OR NOT (e.props @> r.avoid OR (SELECT v.props @> r.avoid FROM _vertices() v WHERE v.id = e.id)))
      AND _expect_few(e.id)
    OFFSET 0
$$;

-- Does a trace report a vertex with this location and these properties? `q` is NULL when there is no region.
CREATE OR REPLACE FUNCTION _is_reported(geom @postgis@.geometry, props jsonb, r _rules, q _query) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT (q.relation IS NULL OR _is_match(geom, q)) AND (r.matching IS NULL OR props @> r.matching)
$$;

-- The vertex, if a trace reports it.
CREATE OR REPLACE FUNCTION _reported(vertex bigint, r _rules, q _query) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT v.id FROM _vertices() v WHERE v.id = vertex AND _is_reported(v.geom, v.props, r, q) OFFSET 0
$$;

-- Rules only take ways away, so where a label says that nothing beyond a vertex matches, a walk may stop.
CREATE OR REPLACE FUNCTION _asks_labels(hops bigint, q _query) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT q.generation IS NOT NULL AND (hops + 1) % _trace_limit_unpruned_hops() = 0
$$;

-- The vertex, if its label says so. Only the RMBR is asked: the rest of a visit costs more than the steps it saves.
CREATE OR REPLACE FUNCTION _dead_end(vertex bigint, q _query) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT n.id FROM _node(vertex, q.generation) n WHERE NOT (n.geob AND _may_hold_match(n.rmbr, q, 'box'))
$$;
