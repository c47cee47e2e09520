-- name: graph
-- One statement, so that vertices and edges come from one snapshot: first the vertices, then the edges.
-- An edge's geometry, when asked for, is the straight line between two points.
(SELECT true, v.id, NULL::bigint, v.key, @postgis@.ST_AsBinary(v.geom), v.props::text FROM @graph@.vertices v ORDER BY v.id)
UNION ALL
(SELECT false, e.source, e.target, e.type,
        CASE WHEN %(lines)s THEN (
            SELECT @postgis@.ST_AsBinary(@postgis@.ST_MakeLine(s.geom, t.geom))
            FROM @graph@.vertices s, @graph@.vertices t
            WHERE s.id = e.source AND t.id = e.target
              AND @postgis@.ST_GeometryType(s.geom) = 'ST_Point' AND @postgis@.ST_GeometryType(t.geom) = 'ST_Point') END,
        e.props::text
 FROM @graph@.edges e ORDER BY e.source, e.target, e.type)

-- name: crs
SELECT @graph@.srid(),
       (SELECT CASE WHEN auth_name IN ('EPSG', 'ESRI') THEN auth_name || ':' || auth_srid ELSE srtext END
        FROM @postgis@.spatial_ref_sys WHERE srid = @graph@.srid());
