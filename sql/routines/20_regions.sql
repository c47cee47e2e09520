-- Turning a caller's region into a question, and testing locations and boxes against it.

CREATE OR REPLACE FUNCTION srid() RETURNS integer
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT s.srid FROM _state s WHERE s.only_row);
COMMENT ON FUNCTION srid IS 'The SRID of the graph''s locations.';

-- A box as a valid geometry: a point or a line when it has no area. No location is as far out as 1e18.
CREATE OR REPLACE FUNCTION _box(west float8, south float8, east float8, north float8, srid integer)
RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @postgis@.ST_SetSRID(@postgis@.ST_3DMakeBox(
    @postgis@.ST_MakePoint(least(greatest(west, -1e18), 1e18), least(greatest(south, -1e18), 1e18)),
    @postgis@.ST_MakePoint(least(greatest(east, -1e18), 1e18), least(greatest(north, -1e18), 1e18))
)::@postgis@.geometry, srid);

-- An ordinary box: in order, with no NaN (which PostgreSQL sorts above infinity).
CREATE OR REPLACE FUNCTION _is_box(west float8, south float8, east float8, north float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT west <= east AND south <= north AND east <= 'Infinity' AND north <= 'Infinity'
$$;

CREATE OR REPLACE FUNCTION region(west float8, south float8, east float8, north float8)
RETURNS @postgis@.geometry
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    s _state;
    shown text;
BEGIN
    SELECT * INTO s FROM _state WHERE only_row;
    IF _is_box(west, south, east, north) THEN
        RETURN _box(west, south, east, north, s.srid);
    END IF;
    shown := concat_ws(', ', west, south, east, north);
    IF 'NaN' IN (west, south, east, north) THEN
        RAISE 'the box (%) holds NaN', shown USING ERRCODE = 'GR002',
            HINT = 'Give four numbers: west, south, east, north.';
    ELSIF south > north THEN
        RAISE 'the box (%) has south above north', shown USING ERRCODE = 'GR002',
            HINT = 'The order is west, south, east, north.';
    ELSIF NOT s.geographic OR west > 180 OR east < -180 THEN
        RAISE 'the box (%) has west greater than east', shown USING ERRCODE = 'GR002',
            HINT = 'The order is west, south, east, north. Only in a lon/lat graph, and with longitudes '
                   'from -180 to 180, does west > east cross the antimeridian.';
    END IF;
    RETURN @postgis@.ST_Collect(_box(west, south, 180, north, s.srid), _box(-180, south, east, north, s.srid));
END $$;
COMMENT ON FUNCTION region IS 'A box as a region in the graph''s SRID; west > east crosses the antimeridian.';

CREATE OR REPLACE FUNCTION _box_query(west float8, south float8, east float8, north float8, s _state)
RETURNS _query
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ROW(west, south, east, north, west, south, @postgis@.ST_MakeEnvelope(west, south, east, north),
               'covers', NULL, NULL, s)::_query
$$;

-- The same window, for another question than "which locations lie in this box?". To touch the window,
-- a shape may have its corner as far outside as the largest shape is wide.
CREATE OR REPLACE FUNCTION _refine(q _query, relation text, region @postgis@.geometry, distance float8) RETURNS _query
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    q.relation := relation;
    q.region := region;
    q.distance := distance;
    IF relation <> 'covers' THEN
        q.key_west := q.west - (q.state).shape_width * 1.000001;
        q.key_south := q.south - (q.state).shape_height * 1.000001;
    END IF;
    RETURN q;
END $$;

CREATE OR REPLACE FUNCTION _in_graph_srid(region @postgis@.geometry, s _state) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF @postgis@.ST_SRID(region) = s.srid THEN
        RETURN region;
    ELSIF @postgis@.ST_SRID(region) = 0 THEN
        RETURN @postgis@.ST_SetSRID(region, s.srid);
    END IF;
    RAISE 'the region has SRID %, but the graph has SRID %', @postgis@.ST_SRID(region), s.srid
        USING ERRCODE = 'GR003', HINT = format('Pass ST_Transform(region, %s).', s.srid);
END $$;

-- The question "which locations does this region cover?" or "intersect?". An empty region becomes
-- a box where no location can be.
CREATE OR REPLACE FUNCTION _region_query(region @postgis@.geometry, relation text) RETURNS _query
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    s _state;
    q _query;
    is_box boolean;
BEGIN
    SELECT * INTO s FROM _state WHERE only_row;
    region := _in_graph_srid(region, s);
    IF @postgis@.ST_IsEmpty(region) THEN
        RETURN _box_query(1e18, 1e18, 1e18, 1e18, s);
    END IF;
    q := _box_query(@postgis@.ST_XMin(region), @postgis@.ST_YMin(region),
                    @postgis@.ST_XMax(region), @postgis@.ST_YMax(region), s);
    is_box := _is_box(q.west, q.south, q.east, q.north)
              AND @postgis@.ST_OrderingEquals(region, @postgis@.ST_SetSRID(q.bounds, s.srid));

    IF NOT is_box THEN
        IF (q.west = q.east OR q.south = q.north) AND NOT @postgis@.ST_IsCollection(region) THEN
            -- GEOS calls a polygon with no area invalid, but it is a box like any other.
            is_box := @postgis@.ST_AsText(region) NOT ILIKE '%nan%';
        END IF;
        IF NOT is_box AND NOT (@postgis@.ST_IsValidDetail(region)).valid THEN
            RAISE 'the region is not a valid geometry: %', @postgis@.ST_IsValidReason(region)
                USING ERRCODE = 'GR002', HINT = 'Repair it with ST_MakeValid, or join its parts with ST_Union.';
        END IF;
        IF @postgis@.GeometryType(region) LIKE 'GEOMETRYCOLLECTION%' THEN
            region := @postgis@.ST_UnaryUnion(region);
        ELSIF NOT is_box AND @postgis@.ST_NPoints(region) = 5 THEN
            is_box := @postgis@.ST_Equals(region, @postgis@.ST_Envelope(region));
        END IF;
    END IF;

    IF is_box AND relation = 'covers' THEN
        RETURN q;
    ELSIF is_box THEN
        region := _box(q.west, q.south, q.east, q.north, s.srid);
    END IF;
    RETURN _refine(q, relation, region, NULL);
END $$;

-- A location's edges are straight in longitude and latitude, as in every other question, but geography
-- would follow great circles. Over a hundredth of a degree the two are a centimetre apart.
CREATE OR REPLACE FUNCTION _is_near_on_globe(geom @postgis@.geometry, centre @postgis@.geometry, metres float8)
RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF @postgis@.ST_Dimension(geom) > 0 THEN
        IF @postgis@.ST_Intersects(geom, centre) THEN
            RETURN true;
        ELSIF @postgis@.ST_Dimension(geom) = 2 THEN
            geom := @postgis@.ST_Boundary(geom);
        END IF;
        geom := @postgis@.ST_Segmentize(geom, greatest(0.01, @postgis@.ST_Length(geom) / 1e6));
    END IF;
    RETURN @postgis@.ST_DWithin(centre::@postgis@.geography, geom::@postgis@.geography, metres);
END $$;

-- The exact test of one location, in double precision.
CREATE OR REPLACE FUNCTION _matches(geom @postgis@.geometry, q _query) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF q.region IS NULL THEN
        RETURN @postgis@.ST_XMin(geom) >= q.west AND @postgis@.ST_XMax(geom) <= q.east
           AND @postgis@.ST_YMin(geom) >= q.south AND @postgis@.ST_YMax(geom) <= q.north;
    ELSIF q.relation = 'intersects' THEN
        RETURN @postgis@.ST_Intersects(q.region, geom);
    ELSIF q.relation = 'near' AND (q.state).geographic THEN
        RETURN _is_near_on_globe(geom, q.region, q.distance);
    ELSIF q.relation = 'near' THEN
        RETURN @postgis@.ST_DWithin(q.region, geom, q.distance);
    ELSIF @postgis@.GeometryType(q.region) <> 'GEOMETRYCOLLECTION' THEN
        RETURN @postgis@.ST_Covers(q.region, geom);
    END IF;
    -- ST_Covers refuses a mix of polygons, lines and points.
    FOR dimension IN REVERSE 3 .. 1 LOOP
        geom := @postgis@.ST_Difference(geom, @postgis@.ST_CollectionExtract(q.region, dimension));
    END LOOP;
    RETURN @postgis@.ST_IsEmpty(geom);
END $$;

-- && compares boxes rounded outwards to float4: it may rule a location out, but never in.
CREATE OR REPLACE FUNCTION _is_match(geom @postgis@.geometry, q _query) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN geom OPERATOR(@postgis@.&&) q.bounds THEN _matches(geom, q) ELSE false END
$$;

-- Does a location that lies somewhere in this box match? True, false, or NULL for "it depends".
CREATE OR REPLACE FUNCTION _box_verdict(west float8, south float8, east float8, north float8, q _query)
RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    centre @postgis@.geometry;
    radius float8;
BEGIN
    IF NOT (west >= q.west AND east <= q.east AND south >= q.south AND north <= q.north) THEN
        RETURN NULL;
    ELSIF q.region IS NULL THEN
        RETURN true;
    END IF;

    -- Judge by a circle around the box, a little larger than rounding could make it. That is far
    -- cheaper than asking GEOS to relate two polygons.
    centre := @postgis@.ST_SetSRID(@postgis@.ST_MakePoint((west + east) / 2, (south + north) / 2), (q.state).srid);
    radius := (east - west + north - south + 1e-9 * (1 + abs(west) + abs(south))) / 2;
    IF q.relation = 'near' THEN
        -- No degree of latitude or longitude is longer than 112 km.
        q.distance := q.distance - radius * CASE WHEN (q.state).geographic THEN 112000 ELSE 1 END;
        RETURN CASE WHEN q.distance > 0 AND NOT (q.state).off_globe THEN nullif(_matches(centre, q), false) END;
    ELSIF @postgis@.GeometryType(q.region) NOT IN ('POLYGON', 'MULTIPOLYGON')
       OR @postgis@.ST_DWithin(@postgis@.ST_Boundary(q.region), centre, radius) THEN
        RETURN NULL;
    END IF;
    RETURN _matches(centre, q);
END $$;
