-- The vertex nearest to a point.

-- The distance that rangereach_near compares: geodesic metres in a lon/lat graph, otherwise the CRS's units.
CREATE OR REPLACE FUNCTION _distance(geom @postgis@.geometry, centre @postgis@.geometry, geographic boolean) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF NOT geographic THEN
        RETURN @postgis@.ST_Distance(centre, geom);
    ELSIF @postgis@.ST_Dimension(geom) > 0 THEN
        IF @postgis@.ST_Intersects(geom, centre) THEN
            RETURN 0;
        ELSIF @postgis@.ST_Dimension(geom) = 2 THEN
            geom := @postgis@.ST_Boundary(geom);
        END IF;
        geom := @postgis@.ST_Segmentize(geom, greatest(0.01, @postgis@.ST_Length(geom) / 1e6));
    END IF;
    RETURN @postgis@.ST_Distance(centre::@postgis@.geography, geom::@postgis@.geography);
END $$;

CREATE OR REPLACE FUNCTION nearest(point @postgis@.geometry, max_distance float8 DEFAULT NULL) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE @index_plans@ AS $$
DECLARE
    s CONSTANT _indexes := _index_in_use();
    centre @postgis@.geometry;
BEGIN
    IF point IS NULL THEN
        RETURN NULL;
    END IF;
    centre := _in_graph_srid(point, s);
    RETURN (SELECT v.id FROM vertices v, _distance(v.geom, centre, s.geographic) d
            WHERE NOT @postgis@.ST_IsEmpty(v.geom) AND d <= coalesce(max_distance, 'Infinity') ORDER BY d, v.id LIMIT 1);
END $$;
COMMENT ON FUNCTION nearest IS 'The vertex nearest to the point, or NULL if none is within max_distance.';
