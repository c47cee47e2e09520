-- The end of an installation: record our routines, drop those that are no more, and settle the rights.

DO $$
DECLARE
    graph pg_class;
    installed text[];
    o record;
    reader text;
BEGIN
    SELECT * INTO graph FROM pg_class c WHERE c.oid = '_state'::regclass;
    installed := ARRAY(
        SELECT p.oid::regprocedure::text FROM pg_proc p
        WHERE p.pronamespace = graph.relnamespace AND p.ctid <> ALL (current_setting('georeach.routines_before')::tid[]));
    PERFORM set_config('georeach.routines_before', '', true);

    -- A record may name a type that is gone too, so it is compared as text.
    FOR o IN
        SELECT r.name FROM _own_objects r JOIN pg_proc p ON p.oid::regprocedure::text = r.name
        WHERE r.kind = 'FUNCTION' AND p.pronamespace = graph.relnamespace AND r.name <> ALL (installed)
    LOOP
        EXECUTE format('DROP FUNCTION %s', o.name);
    END LOOP;
    DELETE FROM _own_objects WHERE kind = 'FUNCTION';
    INSERT INTO _own_objects (kind, name, for_readers)
    SELECT 'FUNCTION', name, p.provolatile <> 'v' FROM unnest(installed) name JOIN pg_proc p ON p.oid = name::regprocedure;

    -- An administrator may upgrade a graph for its owner. Tables go first, and take their sequences along.
    FOR o IN SELECT kind, name FROM _our_objects() WHERE owner <> graph.relowner ORDER BY kind DESC LOOP
        EXECUTE format('ALTER %s %s OWNER TO %s', o.kind, o.name, graph.relowner::regrole);
    END LOOP;
    FOR o IN
        SELECT t.oid::regtype AS name FROM pg_type t LEFT JOIN pg_class c ON c.oid = t.typrelid
        WHERE (c.relkind = 'c' OR t.typtype = 'e') AND t.typnamespace = graph.relnamespace AND t.typowner <> graph.relowner
          AND EXISTS (SELECT FROM pg_proc p WHERE p.oid = ANY (installed::regprocedure[]) AND p.pronamespace = t.typnamespace
                                              AND (t.oid = p.prorettype OR p.proargtypes::oid[] && ARRAY[t.oid, t.typarray]))
    LOOP
        EXECUTE format('ALTER TYPE %s OWNER TO %s', o.name, graph.relowner::regrole);
    END LOOP;

    -- An upgrade makes objects anew, without what grant_read gave. A reader is whoever may read _state.
    FOR reader IN
        SELECT CASE WHEN a.grantee = 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END FROM aclexplode(graph.relacl) a
        WHERE a.privilege_type = 'SELECT' AND a.grantee <> graph.relowner
    LOOP
        PERFORM _grant_private_reading(reader);
    END LOOP;
    PERFORM _revoke_excess_grants();

    -- Replication could store locations without an SRID in format 0001, whose index has never been built here.
    IF EXISTS (SELECT FROM _indexes i WHERE i.live AND i.built_at IS NULL) AND NOT _is_under_policy() THEN
        IF EXISTS (SELECT FROM _vertices() v WHERE @postgis@.ST_SRID(v.geom) = 0 AND srid() <> 0) THEN
            UPDATE vertices v SET geom = v.geom WHERE @postgis@.ST_SRID(v.geom) = 0;
        END IF;
    END IF;
END $$;
