-- From staged coordinates to checked geometries in the graph's SRID.

-- name: graph
SELECT @graph@.srid(), EXISTS (SELECT FROM @graph@.vertices), EXISTS (SELECT FROM @graph@.vertices v WHERE v.geom IS NOT NULL);

-- name: geographic
-- NULL for an SRID that the database does not know.
SELECT coalesce(proj4text ~ '\+proj=(longlat|latlong)' OR srtext ~ '^GEOG', false)
FROM @postgis@.spatial_ref_sys WHERE srid = %s;

-- name: survey
-- For each input with locations: the SRID that its geometries state, 0 if none, and whether they could be degrees.
SELECT origin, coalesce(@postgis@.ST_SRID(geom), 0), count(*),
       bool_and(CASE WHEN geom IS NULL THEN abs(x) <= 180 AND abs(y) <= 90
                     ELSE greatest(-@postgis@.ST_XMin(geom), @postgis@.ST_XMax(geom)) <= 180
                      AND greatest(-@postgis@.ST_YMin(geom), @postgis@.ST_YMax(geom)) <= 90 END)
FROM @graph@._load_vertices WHERE geom IS NOT NULL OR x IS NOT NULL
GROUP BY 1, 2 ORDER BY 1, 2;

-- name: half_coordinate
SELECT origin, line FROM @graph@._load_vertices WHERE (x IS NULL) <> (y IS NULL) ORDER BY origin, line LIMIT 1;

-- name: locate
-- `srids` has each input's SRID; `overrides` says that the user gave it, over whatever the geometries state.
CREATE UNLOGGED TABLE @graph@._load_located AS
SELECT line, coalesce(v.id, n.id) AS id, origin, implied, CASE WHEN n.is_new THEN n.name ELSE key END AS key,
       CASE WHEN geom IS NULL THEN @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(x, y), (%(srids)s::integer[])[origin])
            WHEN @postgis@.ST_IsEmpty(geom) THEN NULL
            WHEN @postgis@.ST_SRID(geom) = 0 OR (%(overrides)s::boolean[])[origin]
            THEN @postgis@.ST_SetSRID(@postgis@.ST_Force2D(geom), (%(srids)s::integer[])[origin])
            ELSE @postgis@.ST_Force2D(geom) END AS geom,
       props
FROM @graph@._load_vertices v LEFT JOIN @graph@._load_names n ON n.name = v.name;

-- name: bad_location
SELECT origin, line, fault, @postgis@.ST_SRID(geom), west, south, east, north,
       CASE fault WHEN 'type' THEN @postgis@.GeometryType(geom) WHEN 'invalid' THEN @postgis@.ST_IsValidReason(geom) END
FROM (SELECT origin, line, geom, @postgis@.ST_GeometryType(geom) AS kind,
             @postgis@.ST_XMin(box) AS west, @postgis@.ST_YMin(box) AS south,
             @postgis@.ST_XMax(box) AS east, @postgis@.ST_YMax(box) AS north
      FROM (SELECT *, @postgis@.Box3D(geom) AS box FROM @graph@._load_located WHERE geom IS NOT NULL OFFSET 0) boxed
      OFFSET 0) v,
LATERAL (SELECT CASE
    WHEN kind <> 'ST_Point' AND kind !~ '^ST_(Multi)?(Point|LineString|Polygon)$' THEN 'type'
    WHEN NOT greatest(abs(west), abs(east), abs(south), abs(north)) <= 1e15 THEN 'infinite'
    WHEN (west < -180 OR east > 180 OR south < -90 OR north > 90)
         AND @postgis@.ST_SRID(geom) = ANY (%(geographic)s::integer[]) THEN 'range'
    WHEN kind = 'ST_Point' THEN NULL
    WHEN @postgis@.ST_NPoints(geom) > %(max_points)s THEN 'size'
    WHEN NOT (@postgis@.ST_IsValidDetail(geom)).valid THEN 'invalid' END) f (fault)
WHERE fault IS NOT NULL
ORDER BY origin, line LIMIT 1;

-- name: transform
UPDATE @graph@._load_located SET geom = @postgis@.ST_Transform(geom, %(srid)s::integer)
WHERE origin = coalesce(%(origin)s, origin) AND @postgis@.ST_SRID(geom) <> %(srid)s;
