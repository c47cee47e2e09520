-- Turning a caller's region into a question.

CREATE OR REPLACE FUNCTION srid() RETURNS integer
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT s.srid FROM _state s WHERE s.only_row);
COMMENT ON FUNCTION srid() IS 'The SRID of the graph''s locations.';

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
COMMENT ON FUNCTION region(float8, float8, float8, float8) IS
    'A box as a region in the graph''s SRID; west > east crosses the antimeridian.';

-- The question "which locations lie in this box?". It is inlined only if its arguments are cheap, like variables.
CREATE OR REPLACE FUNCTION _box_query(west float8, south float8, east float8, north float8, bounds @postgis@.geometry, s _indexes)
RETURNS _query
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ROW(s.generation, west, south, east, north, bounds, 'covers', s,
               NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)::_query
$$;

CREATE OR REPLACE FUNCTION _box_query(west float8, south float8, east float8, north float8, s _indexes) RETURNS _query
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT _box_query(west, south, east, north, @postgis@.ST_MakeEnvelope(west, south, east, north), s)
$$;

-- The question with its box in cells, which speeds up a walk over many ReachGrids. width_bucket is far cheaper to
-- prepare than _slot, but counts from 1 and may round the other way, so the box gets a cell more on each side.
CREATE OR REPLACE FUNCTION _with_cells(q _query) RETURNS _query
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    s CONSTANT _indexes := q.index;
BEGIN
    q.cells_after := (width_bucket(q.west, s.west, s.east, s.grid) - 2) * s.grid;
    q.cells_up_to := (width_bucket(q.east, s.west, s.east, s.grid) + 1) * s.grid;
    q.low_row := width_bucket(q.south, s.south, s.north, s.grid) - 2;
    q.high_row := width_bucket(q.north, s.south, s.north, s.grid);
    q.grid := s.grid;
    RETURN q;
END $$;

-- The question for a geometry's envelope. All its bounds are NULL if there is no geometry.
CREATE OR REPLACE FUNCTION _envelope_query(envelope @postgis@.box3d, s _indexes) RETURNS _query
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    west CONSTANT float8 := @postgis@.ST_XMin(envelope);
    south CONSTANT float8 := @postgis@.ST_YMin(envelope);
    east CONSTANT float8 := @postgis@.ST_XMax(envelope);
    north CONSTANT float8 := @postgis@.ST_YMax(envelope);
    q CONSTANT _query := _box_query(west, south, east, north, s);
BEGIN
    RETURN CASE WHEN s.short_walks OR NOT _is_box(west, south, east, north) THEN q ELSE _with_cells(q) END;
END $$;

CREATE OR REPLACE FUNCTION _misses_globe(west float8, south float8, east float8, north float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT west > 180 OR east < -180 OR south > 90 OR north < -90
$$;

-- For a box that misses the globe in a lon/lat graph. It is no mistake if some locations do so too.
CREATE OR REPLACE FUNCTION _warn_off_globe(west float8, south float8, east float8, north float8, srid integer)
RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF NOT _has_off_globe() THEN
        RAISE WARNING 'the region (%) lies off the globe, so it holds no location of this lon/lat graph',
            concat_ws(', ', west, south, east, north) USING ERRCODE = '01GR1',
            HINT = CASE WHEN NOT _misses_globe(south, west, north, east)
                        THEN 'Latitude and longitude may be swapped. Longitude comes first: west, south, east, north.'
                        WHEN west > 180 AND east <= 360 AND south <= 90 AND north >= -90
                        THEN 'Longitudes run from -180 to 180. Subtract 360.'
                        ELSE format('It may be in metres or feet. Give it its own SRID, and pass ST_Transform(region, %s).',
                                    srid) END;
    END IF;
END $$;

CREATE OR REPLACE FUNCTION _in_graph_srid(region @postgis@.geometry, s _indexes) RETURNS @postgis@.geometry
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

-- The same box, for a question that a shape can match without lying inside. A set's key for such a shape may
-- be outside the box, by as much as the shape is large. So the box is padded for shapes of the usual sizes,
-- and the few larger ones are looked up, lest one huge polygon make every query read every entry.
CREATE OR REPLACE FUNCTION _touching_query(q _query, relation text, region @postgis@.geometry, distance float8)
RETURNS _query
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    shapes record;
BEGIN
    q.relation := relation;
    q.region := region;
    q.distance := distance;
    FOR shapes IN SELECT s.shelf, s.size_class FROM _shelves() s WHERE s.size_class > 0 AND q.generation IS NOT NULL LOOP
        IF shapes.size_class <= (q.index).usual_size THEN
            q.pad := greatest(q.pad, _largest_size(shapes.size_class));
        ELSE
            q.large_shapes := q.large_shapes
                || ARRAY(SELECT l.id FROM _shelved_touching(shapes.shelf, q.west, q.south, q.east, q.north) l);
        END IF;
    END LOOP;
    RETURN q;
END $$;

-- The question "which locations does this region cover?" or "intersect?". An empty region becomes
-- a box where no location can be.
CREATE OR REPLACE FUNCTION _region_query(region @postgis@.geometry, relation text) RETURNS _query
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    s CONSTANT _indexes := _index_in_use();
    q _query;
    is_box boolean;
BEGIN
    region := _in_graph_srid(region, s);
    IF @postgis@.ST_IsEmpty(region) THEN
        RETURN _box_query(1e18, 1e18, 1e18, 1e18, s);
    ELSIF @postgis@.ST_GeometryType(region) NOT IN ('ST_Polygon', 'ST_MultiPolygon') THEN
        -- Curves become lines, and triangles and surfaces polygons, as GEOS knows no others.
        region := @postgis@.ST_SetSRID(@postgis@.ST_ForceSFS(region), s.srid);
        IF @postgis@.ST_IsCollection(region) THEN  -- an empty member misleads PostGIS 3.3, and can crash GEOS 3.11
            region := (SELECT CASE WHEN @postgis@.ST_GeometryType(region) = 'ST_GeometryCollection'  -- its parts may overlap
                                   THEN @postgis@.ST_ForceCollection(@postgis@.ST_Collect(part.geom))
                                   ELSE @postgis@.ST_Collect(part.geom) END
                       FROM @postgis@.ST_Dump(region) part WHERE NOT @postgis@.ST_IsEmpty(part.geom));
        END IF;
    END IF;
    q := _envelope_query(region, s);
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
        IF @postgis@.ST_GeometryType(region) = 'ST_GeometryCollection' THEN
            region := @postgis@.ST_UnaryUnion(region);
        ELSIF NOT is_box AND @postgis@.ST_NPoints(region) = 5 THEN
            is_box := @postgis@.ST_Equals(region, @postgis@.ST_Envelope(region));
        END IF;
        -- GEOS and PostGIS multiply coordinates, and answer wrongly when that overflows.
        IF NOT is_box AND greatest(-q.west, q.east, -q.south, q.north) > 1e150 AND @postgis@.ST_Dimension(region) > 0 THEN
            RAISE 'the region has a coordinate beyond 1e150' USING ERRCODE = 'GR002',
                HINT = 'No location lies beyond 1e15. Make the region smaller, or pass a box.';
        END IF;
    END IF;
    IF s.geographic AND _misses_globe(q.west, q.south, q.east, q.north) THEN
        PERFORM _warn_off_globe(q.west, q.south, q.east, q.north, s.srid);
    END IF;

    IF relation <> 'covers' THEN
        RETURN _touching_query(
            q, relation, CASE WHEN is_box THEN _box(q.west, q.south, q.east, q.north, s.srid) ELSE region END, NULL);
    ELSIF NOT is_box THEN
        q.region := region;
    END IF;
    RETURN q;
END $$;

-- The caller's point in the graph's SRID, or an error. It may be empty.
CREATE OR REPLACE FUNCTION _centre(point @postgis@.geometry, s _indexes) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    centre CONSTANT @postgis@.geometry := _in_graph_srid(point, s);
    x float8;
    y float8;
BEGIN
    IF @postgis@.ST_IsEmpty(centre) THEN
        RETURN centre;
    ELSIF @postgis@.ST_GeometryType(centre) <> 'ST_Point' THEN
        RAISE 'the centre is a %, not a point', @postgis@.GeometryType(centre) USING ERRCODE = 'GR002',
            HINT = 'Pass a point, or buffer the shape and call rangereach_intersects.';
    END IF;
    x := @postgis@.ST_X(centre);
    y := @postgis@.ST_Y(centre);
    IF NOT (abs(x) <= 1e15 AND abs(y) <= 1e15) OR s.geographic AND (abs(x) > 180 OR abs(y) > 90) THEN
        RAISE 'the point (%, %) is out of range', x, y USING ERRCODE = 'GR002',
            HINT = 'Give finite coordinates; in a lon/lat graph, longitude first.';
    END IF;
    RETURN centre;
END $$;

-- Boxes that between them touch every location within the distance: more than one at the antimeridian.
CREATE OR REPLACE FUNCTION _windows_near(centre @postgis@.geometry, distance float8, geographic boolean)
RETURNS _window[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    everywhere CONSTANT float8 := 1e17;
    x CONSTANT float8 := @postgis@.ST_X(centre);
    y CONSTANT float8 := @postgis@.ST_Y(centre);
    dx float8;
    dy float8;
BEGIN
    distance := least(distance, everywhere);
    IF NOT geographic THEN
        dx := distance + 1e-9 * (1 + distance + abs(x) + abs(y));  -- more than rounding can take away
        dy := dx;
    ELSIF _has_off_globe() THEN
        dx := everywhere;
        dy := everywhere;
    ELSE
        dy := (distance + 1) / 110000;  -- no degree of latitude is shorter
        dx := CASE WHEN abs(y) + dy >= 89.99 THEN everywhere ELSE dy / cosd(abs(y) + dy) END;
        IF dx < 360 AND abs(x) + dx >= 180 THEN
            RETURN ARRAY(SELECT (x + turn - dx, y - dy, x + turn + dx, y + dy)::_window FROM unnest('{0, -360, 360}'::float8[]) turn);
        END IF;
    END IF;
    RETURN ARRAY[(x - dx, y - dy, x + dx, y + dy)::_window];
END $$;
