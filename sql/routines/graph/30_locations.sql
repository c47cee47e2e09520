-- What may be stored as a location, and how the stored ones are found.

-- True, or else an error if the location may not be stored. An empty one counts as none.
CREATE OR REPLACE FUNCTION _admit(vertex bigint, geom @postgis@.geometry, srid integer) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
    fault text;
BEGIN
    IF @postgis@.ST_SRID(geom) <> srid THEN
        RAISE 'the location of vertex % has SRID %, but the graph has SRID %', vertex, @postgis@.ST_SRID(geom), srid
            USING ERRCODE = 'GR003', HINT = format('Store ST_Transform(geom, %s).', srid);
    ELSIF @postgis@.ST_IsEmpty(geom) THEN
        RETURN true;
    ELSIF @postgis@.ST_GeometryType(geom) !~ '^ST_(Multi)?(Point|LineString|Polygon)$' THEN
        fault := format('it is a %s', @postgis@.GeometryType(geom));
    ELSIF NOT greatest(abs(@postgis@.ST_XMin(geom)), abs(@postgis@.ST_XMax(geom)),
                       abs(@postgis@.ST_YMin(geom)), abs(@postgis@.ST_YMax(geom))) <= 1e15 THEN
        fault := 'a coordinate is NaN or beyond 1e15';
    ELSE
        fault := (@postgis@.ST_IsValidDetail(geom)).reason;
    END IF;
    IF fault IS NOT NULL THEN
        RAISE 'the location of vertex % cannot be stored: %', vertex, fault USING ERRCODE = 'GR004',
            HINT = 'Store a valid point, line or polygon, or NULL. ST_MakeValid, ST_CollectionExtract '
                   'and ST_CurveToLine may help.';
    END IF;
    RETURN true;
END $$;

-- Nearly every location is an ordinary point, which needs no closer look.
CREATE OR REPLACE FUNCTION _is_plain_point(geom @postgis@.geometry, srid integer) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN @postgis@.ST_GeometryType(geom) = 'ST_Point' AND @postgis@.ST_SRID(geom) = srid
                THEN coalesce(abs(@postgis@.ST_X(geom)) <= 1e15 AND abs(@postgis@.ST_Y(geom)) <= 1e15, false)
                ELSE geom IS NULL END
$$;

-- The B-tree _vertices_located sorts the locations by shelf, then by band of x, and then by lower left corner.
-- It depends on nothing but the row, so it is right whatever the state of the index.
--
-- A shelf holds the locations of one size class: 0 for points, and then one per power of ten. Those that
-- go beyond 180 or 90 have shelves of their own, from 100 upwards.
CREATE OR REPLACE FUNCTION _size_borders() RETURNS float8[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT '{0,1e-5,1e-4,1e-3,1e-2,0.1,1,10,100,1e3,1e4,1e5,1e6,1e7}'::float8[]
$$;

CREATE OR REPLACE FUNCTION _size_class(geom @postgis@.geometry) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN @postgis@.ST_NPoints(geom) = 1 THEN 0 ELSE width_bucket(
               greatest(@postgis@.ST_XMax(geom) - @postgis@.ST_XMin(geom),
                        @postgis@.ST_YMax(geom) - @postgis@.ST_YMin(geom)), _size_borders()) END
$$;

-- No location of this size class is wider or taller. The factor outweighs the rounding of a subtraction.
CREATE OR REPLACE FUNCTION _largest_size(size_class integer) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT coalesce((_size_borders())[size_class + 1], 2e15) * 1.000001
$$;

-- A band is an eighth of a degree wide among numbers that could be longitudes, and 8,192 metres or feet beyond.
-- Adding 360 keeps the division from underflowing.
CREATE OR REPLACE FUNCTION _band(x float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT floor(8 * least(greatest(x, -360), 360) + (least(greatest(x, -1e12), 1e12) + 360) / 8192)::integer
$$;

-- The B-tree's expressions. They are spelled out, as the planner may decline to inline a function of a column.
CREATE OR REPLACE FUNCTION _location_keys()
RETURNS TABLE (id bigint, geom @postgis@.geometry, shelf smallint, band integer, y float8, x float8)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT v.id, v.geom,
           (CASE WHEN v.geom OPERATOR(@postgis@.@) 'LINESTRING(-180 -90, 180 90)'::@postgis@.geometry
                 THEN 0 ELSE 100 END + _size_class(v.geom))::smallint,
           floor(8 * least(greatest(@postgis@.ST_XMin(v.geom), -360), 360)
                 + (least(greatest(@postgis@.ST_XMin(v.geom), -1e12), 1e12) + 360) / 8192)::integer,
           @postgis@.ST_YMin(v.geom), @postgis@.ST_XMin(v.geom)
    FROM _vertices() v WHERE v.geom IS NOT NULL
$$;

-- The shelves that are in use, at one descent of the B-tree each.
CREATE OR REPLACE FUNCTION _shelves() RETURNS TABLE (shelf smallint, size_class integer, is_off_globe boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE used (shelf) AS (
        SELECT -1::smallint
        UNION ALL
        SELECT next.shelf FROM used u,
        LATERAL (SELECT k.shelf FROM _location_keys() k WHERE k.shelf > u.shelf ORDER BY k.shelf LIMIT 1) next)
    SELECT u.shelf, u.shelf % 100, u.shelf >= 100 FROM used u WHERE u.shelf >= 0
$$;

-- Does any location lie beyond 180 or 90? In a lon/lat graph it then stands for another place than it seems to.
CREATE OR REPLACE FUNCTION _has_off_globe() RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    PERFORM FROM _location_keys() k WHERE k.shelf >= 100 ORDER BY k.shelf LIMIT 1;
    RETURN FOUND;
END $$;

-- The locations on one shelf whose envelopes touch the box. It skips from one band in use to the next.
CREATE OR REPLACE FUNCTION _shelved_touching(the_shelf smallint, west float8, south float8, east float8, north float8)
RETURNS TABLE (id bigint, geom @postgis@.geometry)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE used (band, is_real) AS (
        SELECT _band(west - _largest_size(the_shelf % 100)) - 1, false
        UNION ALL
        SELECT next.band, true FROM used u, LATERAL (
            SELECT k.band FROM _location_keys() k
            WHERE k.shelf = the_shelf AND k.band > u.band AND k.band <= _band(east)
            ORDER BY k.band LIMIT 1) next)
    SELECT l.id, l.geom FROM used u, LATERAL (
        SELECT k.id, k.geom FROM _location_keys() k
        WHERE k.shelf = the_shelf AND k.band = u.band
          AND k.y >= south - _largest_size(the_shelf % 100) AND k.y <= north
          AND k.x >= west - _largest_size(the_shelf % 100) AND k.x <= east
          AND (the_shelf % 100 = 0 OR @postgis@.ST_XMax(k.geom) >= west AND @postgis@.ST_YMax(k.geom) >= south)
        OFFSET 0) l
    WHERE u.is_real
$$;

CREATE OR REPLACE FUNCTION _locations_touching(west float8, south float8, east float8, north float8)
RETURNS TABLE (id bigint, geom @postgis@.geometry)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT l.id, l.geom FROM _shelves() s, _shelved_touching(s.shelf, west, south, east, north) l
$$;
