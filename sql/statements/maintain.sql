-- Statements behind georeach_pg/maintaining.py.

-- name: needs_resync
SELECT s.tables = 'unverified' OR s.tables = 'followed' AND EXISTS (SELECT FROM @graph@._half_armed())
FROM @graph@.index_status s;

-- name: is_due
SELECT s.rebuild_due AND NOT s.building AND s.tables IS DISTINCT FROM 'attaching' FROM @graph@.index_status s;
