-- The labels as users see them. While the index is out of use, every label is the loosest one: B, true.
-- A view reads with its owner's rights, past any policy, so it asks whether its reader may see all rows.

CREATE OR REPLACE VIEW labels AS
SELECT v.id,
       _kind(n.rmbr, n.reach_grid) AS kind,
       coalesce(n.geob, s.generation IS NULL) AS geob,
       CASE WHEN n.reach_grid IS NULL THEN _rectangle(n.rmbr, s.srid) END AS rmbr,
       n.reach_grid
FROM vertices v
CROSS JOIN (
    SELECT i.srid, CASE WHEN NOT i.stale AND NOT EXISTS (SELECT FROM _deferred) THEN i.generation END AS generation
    FROM _indexes i WHERE i.live) s
LEFT JOIN _nodes m ON m.id = v.id AND m.generation = s.generation
LEFT JOIN _nodes n ON n.id = coalesce(m.component, m.id) AND n.generation = s.generation
WHERE _require_all_rows();
COMMENT ON VIEW labels IS 'The SPA-Graph label of every vertex: what it reaches over one or more edges.';

CREATE OR REPLACE VIEW label_shapes AS
SELECT l.id || coalesce(':' || c.cell, '') AS fid, l.id, l.kind, c.cell,
       coalesce(l.rmbr, @postgis@.ST_MakeEnvelope(
           _grid_line(p.x, p.layer, s.west, s.east, s.grid), _grid_line(p.y, p.layer, s.south, s.north, s.grid),
           _grid_line(p.x + 1, p.layer, s.west, s.east, s.grid),
           _grid_line(p.y + 1, p.layer, s.south, s.north, s.grid), s.srid)) AS geom
FROM labels l
JOIN _indexes s ON s.live
LEFT JOIN LATERAL unnest(l.reach_grid) c (cell) ON true
LEFT JOIN LATERAL _cell_position(c.cell, s) p ON true
WHERE l.kind <> 'B';
COMMENT ON VIEW label_shapes IS 'A polygon per RMBR and per ReachGrid cell, for QGIS. fid is a unique key.';
