-- A cover is a region's outline, coarsely: its envelope is cut into columns, and each column keeps the
-- stretches of y that are in or near the region. It makes the cost of a corridor, a ring or far-apart parts
-- follow what lies near them. It only ever rules locations out.

-- A number that rises with the column, and within a column never falls as y rises.
CREATE OR REPLACE FUNCTION _cover_key(column_number integer, y float8, q _query) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT (column_number << 16) + width_bucket(y, q.south, q.north, (1 << 16) - 2)
$$;

-- False only if no match has a point with this key, and no cell of the finest layer that holds a match does.
CREATE OR REPLACE FUNCTION _is_covered(key integer, q _query) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT (key <= q.highs[width_bucket(key, q.lows)]) IS TRUE
$$;

-- The question with its region's cover, unless it has no use for one.
CREATE OR REPLACE FUNCTION _with_cover(q _query) RETURNS _query
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    s CONSTANT _indexes := q.index;
    side CONSTANT float8 := greatest(q.east - q.west, q.north - q.south);
    rounding CONSTANT float8 := 1e-9 * (1 + abs(q.west) + abs(q.east) + abs(q.south) + abs(q.north));
    near CONSTANT float8 := q.pad + greatest(s.east - s.west, s.north - s.south) / s.grid + rounding;
    step float8;
    tolerance float8;
    margin float8;
BEGIN
    IF q.region IS NULL OR q.relation = 'near' OR q.south = q.north OR side <= near THEN
        RETURN q;
    END IF;
    step := greatest(side / _limit_cover_columns(), near);
    tolerance := step / 16;  -- the outline is simplified by this much, which widens the cover by an eighth of a column
    margin := near + tolerance;
    q.borders := ARRAY(SELECT q.west + i * step FROM generate_series(1, floor((q.east - q.west + near) / step)::integer) i);

    WITH points AS (
        SELECT @postgis@.ST_X(p.geom) AS x, @postgis@.ST_Y(p.geom) AS y, p.path[cardinality(p.path)] > 1 AS continues
        FROM @postgis@.ST_Dump(q.region) part, @postgis@.ST_DumpPoints(@postgis@.ST_Segmentize(@postgis@.ST_Simplify(
                 CASE WHEN @postgis@.ST_Dimension(part.geom) = 2 THEN @postgis@.ST_Boundary(part.geom) ELSE part.geom END,
                 tolerance, true), step)) p),
    segments AS (
        SELECT x, y, CASE WHEN continues THEN lag(x) OVER () END AS x0, CASE WHEN continues THEN lag(y) OVER () END AS y0
        FROM points),
    stretches AS (
        SELECT generate_series(width_bucket(least(x, x0) - margin, q.borders),
                               width_bucket(greatest(x, x0) + margin, q.borders)) AS c,
               least(y, y0) - margin AS low, greatest(y, y0) + margin AS high
        FROM segments),
    gaps AS (
        SELECT c, low, high, max(high) OVER (PARTITION BY c ORDER BY low ROWS UNBOUNDED PRECEDING EXCLUDE CURRENT ROW) AS below
        FROM stretches),
    -- No outline crosses a gap between stretches, so one point tells whether all of it is outside the region.
    runs AS (
        SELECT c, low, high, count(*) FILTER (WHERE CASE
                   WHEN low > below THEN NOT @postgis@.ST_Intersects(q.region, @postgis@.ST_SetSRID(
                       @postgis@.ST_MakePoint(coalesce(q.borders[c], q.west), below), s.srid)) END)
                   OVER (PARTITION BY c ORDER BY low) AS run
        FROM gaps)
    SELECT array_agg((coalesce(q.borders[c], q.west - margin), low, coalesce(q.borders[c + 1], q.east + margin), high)::_window),
           array_agg(_cover_key(c, low, q)), array_agg(_cover_key(c, high, q))
    INTO q.windows, q.lows, q.highs
    FROM (SELECT c, min(low) AS low, max(high) AS high FROM runs GROUP BY c, run ORDER BY c, run) merged;
    RETURN q;
END $$;

-- Windows that between them hold every point of every match, other than the large shapes. They are those of the
-- cover in the columns that `within` spans, unless there are more than `most`.
CREATE OR REPLACE FUNCTION _windows(q _query, within @postgis@.box3d, most integer) RETURNS SETOF _window
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT (w).* FROM (
        SELECT unnest(CASE WHEN last - before <= most THEN q.windows[before + 1 : last]
                           ELSE ARRAY[(q.west - q.pad, q.south - q.pad, q.east + q.pad, q.north + q.pad)::_window] END)
        FROM (SELECT width_bucket((width_bucket(coalesce(@postgis@.ST_XMin(within), '-Infinity'), q.borders) << 16) - 1, q.lows),
                     width_bucket((width_bucket(coalesce(@postgis@.ST_XMax(within), 'Infinity'), q.borders) + 1 << 16) - 1, q.lows)
              OFFSET 0) span (before, last)) u (w)
$$;
