-- Statements behind georeach_pg/attaching.

-- name: read_committed
SET TRANSACTION ISOLATION LEVEL READ COMMITTED;

-- name: lock
SELECT @graph@._lock_attachment();

-- name: set_lock_timeout
SELECT pg_catalog.set_config('lock_timeout', %s, true);

-- name: table
SELECT c.oid, n.nspname, c.relname, c.oid::regclass::text,
       CASE WHEN c.relkind NOT IN ('r', 'p') THEN 'it is not a table'
            WHEN c.relpersistence <> 'p' THEN 'it is unlogged or temporary, so it can be emptied unnoticed'
            WHEN c.relkind = 'r' AND EXISTS (SELECT FROM pg_inherits i WHERE i.inhparent = c.oid)
            THEN 'other tables inherit from it'
            WHEN n.nspname = %(schema)s AND (c.relname IN ('vertices', 'edges') OR c.relname ~ '^_')
            THEN 'it is part of the graph'
            WHEN NOT pg_has_role(c.relowner, 'USAGE') THEN 'only its owner can give it triggers'
            WHEN row_security_active(c.oid) THEN 'row-level security hides rows from this role, which needs BYPASSRLS'
       END,
       ARRAY(SELECT a.relid::oid FROM pg_partition_ancestors(c.oid) a WHERE a.relid <> c.oid)
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.oid = to_regclass(%(name)s);

-- name: columns
-- Each with the type under its domains, the enum that it holds, whether it alone is the primary key, and
-- whether it has a sequence of its own.
WITH RECURSIVE typed AS (
    SELECT a.attnum, a.attname, a.atttypid AS type FROM pg_attribute a
    WHERE a.attrelid = %(table)s AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated <> 'v'
    UNION ALL
    SELECT c.attnum, c.attname, t.typbasetype FROM typed c JOIN pg_type t ON t.oid = c.type WHERE t.typtype = 'd')
SELECT c.attname, t.typname, (SELECT e.oid FROM pg_type e WHERE e.oid IN (t.oid, t.typelem) AND e.typtype = 'e'),
       EXISTS (SELECT FROM pg_constraint k WHERE k.conrelid = %(table)s AND k.contype = 'p' AND k.conkey = ARRAY[c.attnum]),
       pg_get_serial_sequence(%(table)s::oid::regclass::text, c.attname) IS NOT NULL
FROM typed c JOIN pg_type t ON t.oid = c.type WHERE t.typtype <> 'd' ORDER BY c.attnum;

-- name: foreign_keys
SELECT own.attname, k.confrelid, other.attname
FROM pg_constraint k CROSS JOIN unnest(k.conkey, k.confkey) pair (own, other)
JOIN pg_attribute own ON (own.attrelid, own.attnum) = (k.conrelid, pair.own)
JOIN pg_attribute other ON (other.attrelid, other.attnum) = (k.confrelid, pair.other)
WHERE k.conrelid = %s AND k.contype = 'f' AND k.conparentid = 0;

-- name: stated_srid
-- That of the column's type, or else of one row.
SELECT coalesce(
    (SELECT nullif(@postgis@.postgis_typmod_srid(a.atttypmod), 0) FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
     WHERE a.attrelid = {oid} AND a.attname = {name} AND t.typname IN ('geometry', 'geography')),
    (SELECT nullif(@postgis@.ST_SRID({column}::@postgis@.geometry), 0) FROM {table} WHERE {column} IS NOT NULL LIMIT 1))

-- name: probe_table
-- PostgreSQL itself judges a condition, as that of an index on an empty copy: it must depend on the row alone.
CREATE UNLOGGED TABLE @graph@._probe (LIKE {table})

-- name: probe_index
CREATE INDEX _probe_index ON @graph@._probe ((1)) WHERE {condition}

-- name: probed_columns
SELECT a.attname
FROM pg_depend d JOIN pg_attribute a ON (a.attrelid, a.attnum) = (d.refobjid, d.refobjsubid)
WHERE d.classid = 'pg_class'::regclass AND d.refclassid = 'pg_class'::regclass
  AND d.objid = @graph@._relation('_probe_index');

-- name: state
SELECT a.phase, a.settings, @graph@.srid() FROM (SELECT) one LEFT JOIN @graph@._attachment a ON true;

-- name: holds_other_data
SELECT EXISTS (SELECT FROM @graph@.vertices)
   AND NOT EXISTS (SELECT FROM @graph@._attachment a WHERE a.left_as = @graph@._graph_digest());

-- name: begin
INSERT INTO @graph@._attachment (phase, settings, enums) VALUES ('filling', %s, %s::oid[]::regtype[])
ON CONFLICT (only_row) DO UPDATE SET phase = excluded.phase, settings = excluded.settings, enums = excluded.enums;

-- name: add_table
INSERT INTO @graph@._followed (relation, root, name) VALUES (%(table)s::oid, %(table)s::oid, %(table)s::oid::regclass::text);

-- name: prepare
SELECT @graph@._prepare_attachment();

-- name: unarmed
SELECT u.relation::oid, u.root::oid FROM @graph@._half_armed() u ORDER BY u.relation <> u.root;

-- name: arm
SELECT @graph@._arm(%s::oid, %s::oid);

-- name: fill
SELECT @graph@._fill(%s::integer);

-- name: finish_filling
SELECT @graph@._finish_filling();

-- name: resync
SELECT @graph@.resync(%s);

-- name: detach
SELECT @graph@._detach();

-- name: note_digest
UPDATE @graph@._attachment a SET left_as = @graph@._graph_digest() WHERE a.phase = 'detached';

-- name: counts
SELECT count(*), count(v.geom), (SELECT count(*) FROM @graph@._edges()),
       (SELECT count(*) FROM (SELECT FROM @graph@._edge_ledger l GROUP BY l.source, l.target, l.type
                              HAVING sum(l.copies) > 0) stated),
       @graph@.srid()
FROM @graph@._vertices() v;

-- name: has_locations
SELECT EXISTS (SELECT FROM @graph@.vertices v WHERE v.geom IS NOT NULL);

-- name: distinct_values
-- A column of directions has a handful.
SELECT DISTINCT coalesce({column}::text, '') FROM {table} WHERE {where} LIMIT 100

-- name: runs_this_way
-- A condition for the generated functions. As in the loader, "Yes " is yes and 1.0 is 1.
(SELECT CASE WHEN w.word = ANY ({open}::text[]) THEN true WHEN w.word = ANY ({known}::text[]) THEN false
             ELSE @graph@._unknown_direction(w.word) END
 FROM regexp_replace(lower(btrim(coalesce({column}::text, ''))), '(?<=[0-9])[.,]0+$', '') w (word))

-- name: check
SELECT @graph@._check_sources();
