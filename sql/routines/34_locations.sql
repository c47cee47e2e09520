-- What may be stored as a location, and what queries need to know about the stored ones.

-- Raise unless the location may be stored. False for an empty one, which counts as none.
CREATE OR REPLACE FUNCTION _admit(vertex bigint, geom @postgis@.geometry, s _state) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
    fault text;
BEGIN
    IF @postgis@.ST_SRID(geom) <> s.srid THEN
        RAISE 'the location of vertex % has SRID %, but the graph has SRID %', vertex, @postgis@.ST_SRID(geom), s.srid
            USING ERRCODE = 'GR003', HINT = format('Store ST_Transform(geom, %s).', s.srid);
    ELSIF @postgis@.ST_IsEmpty(geom) THEN
        RETURN false;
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

-- Nearly every location is an ordinary point, which needs neither a closer look nor a note.
CREATE OR REPLACE FUNCTION _is_plain_point(geom @postgis@.geometry, s _state) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN @postgis@.ST_GeometryType(geom) = 'ST_Point' AND @postgis@.ST_SRID(geom) = s.srid
                THEN coalesce(abs(@postgis@.ST_X(geom)) <= CASE WHEN s.geographic THEN 180 ELSE 1e15::float8 END
                          AND abs(@postgis@.ST_Y(geom)) <= CASE WHEN s.geographic THEN 90 ELSE 1e15::float8 END, false)
                ELSE geom IS NULL END
$$;

-- Check the locations of these vertices, and note the largest shape and any place off the globe.
CREATE OR REPLACE FUNCTION _note_locations(ids bigint[], s _state) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE _state t
    SET shape_width = greatest(t.shape_width, seen.width), shape_height = greatest(t.shape_height, seen.height),
        off_globe = t.off_globe OR seen.off_globe
    FROM (SELECT max(@postgis@.ST_XMax(geom) - @postgis@.ST_XMin(geom)) AS width,
                 max(@postgis@.ST_YMax(geom) - @postgis@.ST_YMin(geom)) AS height,
                 s.geographic AND bool_or(@postgis@.ST_XMin(geom) < -180 OR @postgis@.ST_XMax(geom) > 180
                                       OR @postgis@.ST_YMin(geom) < -90 OR @postgis@.ST_YMax(geom) > 90) AS off_globe
          FROM vertices v WHERE v.id = ANY (ids) AND _admit(v.id, v.geom, s)) seen
    WHERE t.only_row AND (seen.width > t.shape_width OR seen.height > t.shape_height OR seen.off_globe > t.off_globe);
END $$;
