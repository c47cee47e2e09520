-- Statements behind georeach_pg/db/schema.py.

-- name: lock_installers
-- One lock for the whole database, because two new graphs may both want to create PostGIS.
SELECT pg_catalog.pg_advisory_xact_lock(pg_catalog.hashtextextended('georeach_pg install', 0));

-- name: postgis_version
SELECT extversion FROM pg_catalog.pg_extension WHERE extname = 'postgis';

-- name: postgis_schema
SELECT n.nspname
FROM pg_catalog.pg_extension e JOIN pg_catalog.pg_namespace n ON n.oid = e.extnamespace
WHERE e.extname = 'postgis';

-- name: create_postgis
-- Hosts such as Supabase keep a schema for extensions, because their API lets anyone write to tables in public.
DO $$ BEGIN
    IF pg_catalog.to_regnamespace('extensions') IS NULL THEN
        CREATE EXTENSION IF NOT EXISTS postgis SCHEMA public;
    ELSE
        CREATE EXTENSION IF NOT EXISTS postgis SCHEMA extensions;
    END IF;
END $$;

-- name: ddl_propagation
-- NULL without Citus. It hides this setting from pg_settings.
SELECT pg_catalog.current_setting('citus.enable_ddl_propagation', true);

-- name: keep_ddl_local
-- Citus would copy our types and functions to its other nodes, where the tables that they need are missing.
DO $$ BEGIN
    IF pg_catalog.current_setting('citus.enable_ddl_propagation', true) <> '' THEN
        SET LOCAL citus.enable_ddl_propagation = off;
    END IF;
END $$;

-- name: restore_ddl_propagation
SELECT pg_catalog.set_config('citus.enable_ddl_propagation', %s, true);

-- name: schema_exists
SELECT true FROM pg_catalog.pg_namespace WHERE nspname = %s;

-- name: create_schema
CREATE SCHEMA @graph@;

-- name: ensure_schema
-- CREATE SCHEMA IF NOT EXISTS would need the right to create schemas even when this one exists.
SET LOCAL search_path = @graph@;
DO $$ BEGIN IF pg_catalog.current_schema() IS NULL THEN CREATE SCHEMA @graph@; END IF; END $$;

-- name: has_table
SELECT true
FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
WHERE n.nspname = %s AND c.relname = %s;

-- name: taken_name
SELECT c.relname
FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
WHERE n.nspname = %s AND c.relname IN ('vertices', 'edges', 'labels', 'label_shapes');

-- name: revision
SELECT version_num FROM @graph@._alembic_version;

-- name: routines
SELECT routines FROM @graph@._state;

-- name: own_search_path
SET LOCAL search_path = @graph@, pg_temp;

-- name: finish_install
UPDATE @graph@._state SET routines = '{digest}';
SELECT @graph@._set_srid(coalesce({srid}, srid, 4326)) FROM @graph@._state;

-- name: set_srid
SELECT @graph@._set_srid(%s::integer);

-- name: is_intact
-- False if installing again would put something right: a missing trigger, or rights on private objects.
SELECT @graph@._is_intact();

-- name: awaits_first_build
SELECT EXISTS (SELECT FROM @graph@._indexes WHERE live AND built_at IS NULL);

-- name: warn_stale
DO $$ BEGIN
    IF EXISTS (SELECT FROM @graph@._indexes WHERE live AND built_at IS NULL) THEN
        RAISE WARNING 'the upgrade did not keep the index of this graph, as the earlier release could store a wrong one'
            USING HINT = 'Answers are exact but slow until you run `georeach build`.';
    END IF;
END $$;

-- name: vacuum
VACUUM (SKIP_LOCKED, TRUNCATE false) @graph@.vertices, @graph@.edges, @graph@._nodes, @graph@._entries;
