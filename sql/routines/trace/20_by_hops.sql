-- The breadth-first walk under rules.
--
-- UNION is the only visited set that a read-only query has, and it compares whole rows: a walk that carried
-- its hops and parents as numbers would visit a vertex once for each way of arriving, and never leave a cycle.
-- So they travel as intervals of n days less 24 n hours. All of these are equal, and UNION keeps only the first
-- arrival at a vertex, which has the fewest hops; yet each still knows its n.

-- For numbers of less than 26 bits, as the hours are an integer.
CREATE OR REPLACE FUNCTION _hide(n integer) RETURNS interval
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT make_interval(days => n, hours => -24 * n)
$$;

CREATE OR REPLACE FUNCTION _reveal(hidden interval) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT date_part('day', hidden)::bigint
$$;

-- Each vertex within the rules once, in order of hops. Rows come lazily, so a caller that stops reading stops
-- the walk. A parent's id travels in three parts of 22 bits, which costs time, and so only `with_parents`.
CREATE OR REPLACE FUNCTION _walk_by_hops(start bigint, r _rules, q _query, kind text, with_parents boolean)
RETURNS TABLE (id bigint, parent bigint, hops integer)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE walk (id, hops, high, middle, low) AS (
        SELECT start, _hide(0), NULL::interval, NULL::interval, NULL::interval
        UNION
        SELECT s.id, w.hops + _hide(1),
               CASE WHEN with_parents THEN _hide((w.id >> 44)::integer) END,
               CASE WHEN with_parents THEN _hide((w.id >> 22 & (1 << 22) - 1)::integer) END,
               CASE WHEN with_parents THEN _hide((w.id & (1 << 22) - 1)::integer) END
        FROM walk w, _steps(w.id, r, kind) s
        -- The start's row has no parent, so UNION would not know it again.
        WHERE s.id <> start AND (r.max_hops IS NULL OR _reveal(w.hops) < r.max_hops)
          AND (kind IN ('in', 'both')
               OR NOT (_asks_labels(_reveal(w.hops), q) AND EXISTS (SELECT FROM _dead_end(w.id, q)))))
    SELECT w.id, (_reveal(w.high) << 44) | (_reveal(w.middle) << 22) | _reveal(w.low), _reveal(w.hops)::integer
    FROM walk w
$$;

-- The rows that trace returns without a weight.
CREATE OR REPLACE FUNCTION _trace_by_hops(start bigint, r _rules, q _query, kind text)
RETURNS TABLE (id bigint, parent bigint, hops integer, cost float8)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT w.id, w.parent, w.hops, NULL::float8 FROM _walk_by_hops(start, r, q, kind, true) w
    WHERE q.relation IS NULL AND r.matching IS NULL OR EXISTS (SELECT FROM _reported(w.id, r, q))
$$;
