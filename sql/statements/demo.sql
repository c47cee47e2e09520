-- name: schema_exists
-- The demo loads only into a schema that nobody has made.
SELECT EXISTS (SELECT FROM pg_catalog.pg_namespace WHERE nspname = %s);
