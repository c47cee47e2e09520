-- Testing locations and boxes against a question.

-- The geography whose distance from the centre is the location's. A location's edges are straight in longitude and
-- latitude, as in every other question, but geography would follow great circles. Over a hundredth of a degree the
-- two are a centimetre apart.
CREATE OR REPLACE FUNCTION _on_globe(geom @postgis@.geometry, centre @postgis@.geometry) RETURNS @postgis@.geography
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF @postgis@.ST_Dimension(geom) > 0 THEN
        IF @postgis@.ST_Intersects(geom, centre) THEN
            RETURN centre::@postgis@.geography;
        ELSIF @postgis@.ST_Dimension(geom) = 2 THEN
            geom := @postgis@.ST_Boundary(geom);
        END IF;
        -- At most a million pieces, however long it is. Adding 1 keeps the division from underflowing.
        geom := @postgis@.ST_Segmentize(geom, greatest(0.01, (@postgis@.ST_Length(geom) + 1) / 1e6));
    END IF;
    RETURN geom::@postgis@.geography;
END $$;

CREATE OR REPLACE FUNCTION _is_within(box @postgis@.box3d, west float8, south float8, east float8, north float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT @postgis@.ST_XMin(box) >= west AND @postgis@.ST_XMax(box) <= east
       AND @postgis@.ST_YMin(box) >= south AND @postgis@.ST_YMax(box) <= north
$$;

-- The exact test of one location, in double precision.
CREATE OR REPLACE FUNCTION _matches(geom @postgis@.geometry, q _query) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF q.region IS NULL THEN
        RETURN _is_within(geom, q.west, q.south, q.east, q.north);
    ELSIF @postgis@.ST_GeometryType(geom) <> 'ST_Point' THEN
        -- PostGIS 3.3 takes an empty member of a multipoint for a point, and GEOS's products of coordinates
        -- underflow for a minute shape. In both cases its points stand for it.
        IF @postgis@.ST_Dimension(geom) = 0 OR @postgis@.ST_XMax(geom) - @postgis@.ST_XMin(geom)
                                               + (@postgis@.ST_YMax(geom) - @postgis@.ST_YMin(geom)) < 1e-100 THEN
            geom := @postgis@.ST_Points(geom);
        END IF;
    END IF;
    IF q.relation = 'intersects' THEN
        RETURN @postgis@.ST_Intersects(q.region, geom);
    ELSIF q.relation = 'near' AND (q.index).geographic THEN
        RETURN @postgis@.ST_DWithin(q.region::@postgis@.geography, _on_globe(geom, q.region), q.distance);
    ELSIF q.relation = 'near' THEN
        RETURN @postgis@.ST_DWithin(q.region, geom, q.distance);
    ELSIF @postgis@.ST_GeometryType(q.region) <> 'ST_GeometryCollection' THEN
        RETURN @postgis@.ST_Covers(q.region, geom);
    END IF;
    -- ST_Covers refuses a mix of polygons, lines and points.
    FOR dimension IN REVERSE 3 .. 1 LOOP
        geom := @postgis@.ST_Difference(geom, @postgis@.ST_CollectionExtract(q.region, dimension));
    END LOOP;
    RETURN @postgis@.ST_IsEmpty(geom);
END $$;

-- The same test, with the commonest misses settled inline: a call copies the question, region and all.
-- && compares boxes rounded outwards to float4, so it may rule a location out, but never in.
CREATE OR REPLACE FUNCTION _is_match(geom @postgis@.geometry, q _query, kind text DEFAULT 'region') RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN (geom OPERATOR(@postgis@.&&) q.bounds) IS NOT TRUE THEN false
                WHEN kind = 'region' AND q.relation <> 'near' AND @postgis@.ST_GeometryType(geom) = 'ST_Point'
                 AND NOT @postgis@.ST_Intersects(q.region, geom) THEN false
                ELSE _matches(geom, q) END
$$;

CREATE OR REPLACE FUNCTION _vertex_matches(vertex bigint, q _query) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM _location(vertex) l WHERE _is_match(l.geom, q));
END $$;

-- The same for a plain box. It is an error if the vertex does not exist, and is the `required` one.
CREATE OR REPLACE FUNCTION _vertex_is_within(vertex bigint, west float8, south float8, east float8, north float8,
                                             required bigint DEFAULT NULL) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    box @postgis@.box3d;
BEGIN
    SELECT v.geom::@postgis@.box3d INTO box FROM _vertices() v WHERE v.id = vertex;
    IF NOT FOUND AND vertex = required THEN
        PERFORM _unknown_vertex(vertex);
    END IF;
    RETURN _is_within(box, west, south, east, north) IS TRUE;
END $$;

-- May a location somewhere in this box, which is given as its diagonal, be a match?
CREATE OR REPLACE FUNCTION _may_hold_match(box @postgis@.geometry, q _query, kind text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT box OPERATOR(@postgis@.&&) q.bounds AND (kind <> 'region' OR q.cover IS NULL
        OR @postgis@.ST_Intersects(q.region, @postgis@.ST_SetSRID(@postgis@.ST_Envelope(box), (q.index).srid)))
$$;

-- Does a location that lies somewhere in this box match? True, false, or NULL for "it depends".
CREATE OR REPLACE FUNCTION _box_verdict(west float8, south float8, east float8, north float8, q _query)
RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    box @postgis@.geometry;
BEGIN
    IF q.region IS NULL THEN
        RETURN nullif(west >= q.west AND east <= q.east AND south >= q.south AND north <= q.north, false);
    ELSIF q.relation = 'near' THEN
        -- No point of the box is further from its corner than its width and height together, and no degree
        -- is longer than 112 km. The last term is more than rounding can add.
        q.distance := q.distance - (east - west + north - south + 1e-9 * (1 + abs(west) + abs(south)))
                                   * CASE WHEN (q.index).geographic THEN 112000 ELSE 1 END;
        RETURN CASE WHEN q.distance > 0 AND NOT ((q.index).geographic AND (west < -180 OR east > 180 OR south < -90 OR north > 90))
                    THEN nullif(_matches(_box(west, south, west, south, (q.index).srid), q), false) END;
    END IF;

    box := _box(west, south, east, north, (q.index).srid);
    IF NOT @postgis@.ST_Intersects(q.region, box) THEN
        RETURN false;
    ELSIF @postgis@.ST_GeometryType(q.region) NOT IN ('ST_Polygon', 'ST_MultiPolygon') THEN
        RETURN NULL;
    END IF;
    -- A box that touches the polygon but not its outline is inside. That is far cheaper to ask than ST_Covers.
    RETURN nullif(NOT @postgis@.ST_Intersects(@postgis@.ST_Boundary(q.region), box), false);
END $$;
