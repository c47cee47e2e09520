-- Reading a weight from the properties of edges and vertices.

-- A weight in any other form than plain digits. `ends` holds a vertex's id, or an edge's source and target.
CREATE OR REPLACE FUNCTION _checked_weight(value text, weight text, ends bigint[]) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    number numeric;
BEGIN
    IF value ~ '^\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,4})?\s*$' THEN
        number := value::numeric;
    END IF;
    -- The bounds keep a weight, and any sum of weights, within the range of float8.
    IF number BETWEEN 0 AND 1e290 THEN
        RETURN CASE WHEN number < 1e-300 THEN 0 ELSE number END;
    END IF;
    RAISE 'the weight % of % is %, which is %', quote_literal(weight),
        CASE WHEN ends[2] IS NULL THEN format('vertex %s', ends[1])
             ELSE format('the edge from %s to %s', ends[1], ends[2]) END,
        quote_literal(left(value, 40)),
        CASE WHEN number < 0 THEN 'negative' WHEN number > 0 THEN 'too large' ELSE 'not a number' END
        USING ERRCODE = 'GR005',
              HINT = 'A weight is a number of zero or more. Correct or remove it, or leave it out of the trace with avoid.';
END $$;

-- NULL for a missing weight. Up to 25 digits with at most one point among them need no closer look.
CREATE OR REPLACE FUNCTION _weight(value text, weight text, ends bigint[]) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN value IS NULL THEN NULL
                WHEN btrim(value, '0123456789') IN ('', '.') AND value NOT IN ('', '.') AND octet_length(value) <= 25
                THEN value::float8
                ELSE _checked_weight(value, weight, ends) END
$$;

-- The steps from a vertex, with the weights of the edge crossed and of the vertex entered.
-- Each OFFSET 0 keeps a value from being computed again wherever it is used.
CREATE OR REPLACE FUNCTION _weighed_steps(vertex bigint, r _rules, q _query)
RETURNS TABLE (id bigint, crossing float8, entering float8, reported boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT s.id, _weight(s.crossing, r.weight, ARRAY[s.source, s.target]), _weight(s.entering, r.weight, ARRAY[s.id]),
           s.reported
    FROM (SELECT s.id, s.source, s.target, s.props ->> r.weight, v.props ->> r.weight, _is_reported(v.geom, v.props, r, q)
          FROM _steps(vertex, r, 'any') s, LATERAL (SELECT v.geom, v.props FROM _vertices() v WHERE v.id = s.id OFFSET 0) v
          OFFSET 0) s (id, source, target, crossing, entering, reported)
    OFFSET 0
$$;

-- A missing weight counts as zero, so a misspelt name would silently lift the limit on the cost.
-- This is called when no cost above zero has shown that the name is right.
CREATE OR REPLACE FUNCTION _require_weight(start bigint, r _rules) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    everywhere _query;
    is_known boolean;
BEGIN
    SELECT s.props ->> r.weight IS NOT NULL OR (SELECT v.props ->> r.weight IS NOT NULL FROM _vertices() v WHERE v.id = s.id)
    INTO is_known FROM _steps(start, r, 'any') s;
    IF is_known OR NOT FOUND THEN
        RETURN;
    END IF;
    IF NOT EXISTS (
        SELECT FROM _walk_by_hops(start, r, everywhere, 'any', false) w
        WHERE (SELECT v.props ->> r.weight IS NOT NULL FROM _vertices() v WHERE v.id = w.id)
           OR EXISTS (SELECT FROM _steps(w.id, r, 'any') s WHERE s.props ->> r.weight IS NOT NULL))
    THEN
        PERFORM _refuse_rule(format('no edge or vertex on the way has the weight %L', r.weight),
                             'Name a key of their props, which is case-sensitive.');
    END IF;
END $$;
