-- name: graph
-- One statement, so that vertices and edges come from one snapshot: first the vertices, then the edges.
-- An edge's geometry, when asked for, is the straight line between two points.
(SELECT true, id, NULL::bigint, key, @postgis@.ST_AsBinary(geom), props::text FROM @graph@.vertices ORDER BY id)
UNION ALL
(SELECT false, source, target, type,
        CASE WHEN %(lines)s THEN (
            SELECT @postgis@.ST_AsBinary(@postgis@.ST_MakeLine(s.geom, t.geom))
            FROM @graph@.vertices s, @graph@.vertices t
            WHERE s.id = source AND t.id = target
              AND @postgis@.ST_GeometryType(s.geom) = 'ST_Point' AND @postgis@.ST_GeometryType(t.geom) = 'ST_Point') END,
        props::text
 FROM @graph@.edges ORDER BY source, target, type)

-- name: crs
SELECT @graph@.srid(),
       (SELECT CASE WHEN auth_name IN ('EPSG', 'ESRI') THEN auth_name || ':' || auth_srid ELSE srtext END
        FROM @postgis@.spatial_ref_sys WHERE srid = @graph@.srid());
