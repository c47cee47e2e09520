-- A cover is a region's outline, coarsely: its envelope is cut into columns, and each column keeps the
-- stretches of y that are in or near the region. It makes the cost of a corridor, a ring or far-apart parts
-- follow what lies near them. It only ever rules locations out.

-- A number that rises with the column, and within a column never falls as y rises. The envelope's height has 65,000
-- of them, which leaves a gap before the next column's.
CREATE OR REPLACE FUNCTION _cover_key(column_number integer, y float8, q _query) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT (column_number << 16) + width_bucket(y, q.south, q.north, 65000)
$$;

-- The y at which a key starts, give or take rounding.
CREATE OR REPLACE FUNCTION _cover_y(key integer, q _query) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT q.south + ((key & 65535) - 1) * ((q.north - q.south) / 65000)
$$;

-- True for every point of a match, and of every cell of the finest layer that holds one.
CREATE OR REPLACE FUNCTION _is_covered(x float8, y float8, q _query) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT width_bucket(_cover_key(width_bucket(x, q.borders), y, q), q.cover) & 1 = 1
$$;

-- The finest layer is cut into at most 256 by 256 square blocks, with this many cells along a side.
CREATE OR REPLACE FUNCTION _block_side(grid integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT (grid + 255) / 256
$$;

-- A bit for each block, column by column, which is set if a window touches it. Testing a cell against these takes
-- a third of the time of _is_covered.
CREATE OR REPLACE FUNCTION _blocks_touched(windows _window[], s _indexes) RETURNS bit varying
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    side CONSTANT integer := _block_side(s.grid);
BEGIN
    RETURN (
        SELECT string_agg(bits::text, '' ORDER BY c)::bit varying
        FROM (SELECT c, bit_or(repeat('1', last - first + 1)::bit(256) >> first) AS bits
              FROM (SELECT generate_series(_slot(w.west, s.west, s.east, s.grid) / side, _slot(w.east, s.west, s.east, s.grid) / side),
                           _slot(w.south, s.south, s.north, s.grid) / side, _slot(w.north, s.south, s.north, s.grid) / side
                    FROM unnest(windows) w
                    UNION ALL
                    SELECT generate_series(0, 255), 0, -1) stretches (c, first, last)
              GROUP BY c) columns);
END $$;

-- The question with its region's cover, unless it has no use for one.
CREATE OR REPLACE FUNCTION _with_cover(q _query) RETURNS _query
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    s CONSTANT _indexes := q.index;
    side float8;
    rounding float8;
    near float8;
    step float8;
    tolerance float8;
    margin float8;
    runs int4multirange;
BEGIN
    -- No location is as far out as 1e18, and much further out ST_Simplify overflows.
    IF q.region IS NULL OR q.relation = 'near' OR greatest(-q.west, q.east, -q.south, q.north) > 1e18 THEN
        RETURN q;
    END IF;
    side := greatest(q.east - q.west, q.north - q.south);
    rounding := 1e-9 * (1 + abs(q.west) + abs(q.east) + abs(q.south) + abs(q.north));
    near := q.pad + greatest(s.east - s.west, s.north - s.south) / s.grid + rounding;
    IF side <= near OR q.north - q.south < 1e-100 THEN  -- so flat that dividing its height would underflow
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
    outline AS (
        SELECT unnest(range_agg(int4range(_cover_key(c, low, q), _cover_key(c, high, q) + 1))) AS keys
        FROM (SELECT generate_series(width_bucket(least(x, x0) - margin, q.borders),
                                     width_bucket(greatest(x, x0) + margin, q.borders)),
                     least(y, y0) - margin, greatest(y, y0) + margin
              FROM segments) stretches (c, low, high))
    -- No outline crosses a gap between stretches, so one point tells whether all of it is inside the region.
    SELECT range_agg(CASE WHEN below >> 16 <> lower(keys) >> 16 OR below IS NULL THEN keys
                          WHEN @postgis@.ST_Intersects(q.region, @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(
                                   coalesce(q.borders[below >> 16], q.west), _cover_y(below, q)), s.srid))
                          THEN int4range(below, upper(keys)) ELSE keys END)
    INTO runs FROM (SELECT keys, lag(upper(keys)) OVER () AS below FROM outline) gaps;

    q.cover := ARRAY(SELECT unnest(ARRAY[lower(keys), upper(keys)]) FROM unnest(runs) keys);
    -- The first and last key of a column stand for all that is beyond the envelope.
    q.windows := ARRAY(
        SELECT (coalesce(q.borders[c], q.west - margin), low - CASE WHEN low <= q.south THEN margin ELSE rounding END,
                coalesce(q.borders[c + 1], q.east + margin), high + CASE WHEN high >= q.north THEN margin ELSE rounding END)::_window
        FROM (SELECT lower(keys) >> 16, _cover_y(lower(keys), q), _cover_y(upper(keys), q) FROM unnest(runs) keys
              OFFSET 0) run (c, low, high));
    IF NOT s.short_walks AND q.generation IS NOT NULL THEN
        q.blocks := _blocks_touched(q.windows, s);
    END IF;
    RETURN q;
END $$;

-- A search for shapes pads each window by their size. More windows than this would then read more than the envelope.
CREATE OR REPLACE FUNCTION _most_windows(size float8, q _query) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN size = 0 OR q.cover IS NULL THEN 2147483647
                ELSE least((q.east - q.west + size) / size * ((q.north - q.south + size) / size), 2147483647)::integer END
$$;

-- Windows that between them hold every point of every match, other than the large shapes. They are those of the
-- cover in the columns that `within` spans, unless there are more than `most`.
CREATE OR REPLACE FUNCTION _windows(q _query, within @postgis@.box3d, most integer) RETURNS SETOF _window
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT (w).* FROM (
        SELECT unnest(CASE WHEN last - before <= most THEN q.windows[before + 1 : last]
                           ELSE ARRAY[(q.west - q.pad, q.south - q.pad, q.east + q.pad, q.north + q.pad)::_window] END)
        FROM (SELECT width_bucket((width_bucket(coalesce(@postgis@.ST_XMin(within), '-Infinity'), q.borders) << 16) - 1, q.cover) / 2,
                     width_bucket((width_bucket(coalesce(@postgis@.ST_XMax(within), 'Infinity'), q.borders) + 1 << 16) - 1, q.cover) / 2
              OFFSET 0) span (before, last)) u (w)
$$;
