-- Who may do what. Queries run with the caller's rights; the triggers with the owner's, so that a
-- writer needs, and gets, no right to change the private tables.

-- What _own_objects records, as the catalog has it now. `acl` is spelled out even where it is the default.
CREATE OR REPLACE FUNCTION _our_objects()
RETURNS TABLE (kind text, name text, for_readers boolean, owner oid, acl aclitem[])
LANGUAGE sql STABLE @own_path@ AS $$
    SELECT o.kind, o.name, o.for_readers, c.relowner, c.relacl
    FROM _own_objects o JOIN pg_class c ON c.oid = CASE WHEN o.kind <> 'FUNCTION' THEN to_regclass(o.name) END
    UNION ALL
    SELECT o.kind, o.name, o.for_readers, p.proowner, coalesce(p.proacl, acldefault('f', p.proowner))
    FROM _own_objects o JOIN pg_proc p ON p.oid = CASE WHEN o.kind = 'FUNCTION' THEN to_regprocedure(o.name) END
$$;

-- The rights on our objects that nobody but the owner should have, as default privileges may hand out.
-- A writer needs _next_id, and the owner may let whom it likes call a public function.
CREATE OR REPLACE FUNCTION _excess_grants() RETURNS TABLE (kind text, name text, grantee text, privileges text)
LANGUAGE sql STABLE @own_path@ AS $$
    SELECT o.kind, o.name, CASE WHEN a.grantee = 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END,
           string_agg(DISTINCT a.privilege_type, ', ')
    FROM _our_objects() o, aclexplode(o.acl) a
    WHERE a.grantee <> o.owner AND CASE
        WHEN o.kind = 'FUNCTION' THEN NOT o.for_readers AND (a.grantee = 0 OR o.name LIKE '\_%' AND o.name <> '_next_id()')
            AND NOT (o.name = '_follow_row()' AND a.grantee IN (SELECT p.owner FROM _partition_owners() p))
        ELSE a.privilege_type <> 'SELECT' END  -- a role that takes backups has to read every table
    GROUP BY 1, 2, 3
$$;

CREATE OR REPLACE FUNCTION _grant_private_reading(grantee text) RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
DECLARE
    o record;
BEGIN
    FOR o IN SELECT kind, string_agg(name, ', ') AS names FROM _our_objects() WHERE for_readers GROUP BY kind LOOP
        EXECUTE format('GRANT %s ON %s %s TO %s', CASE o.kind WHEN 'FUNCTION' THEN 'EXECUTE' ELSE 'SELECT' END,
                       o.kind, o.names, grantee);
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION grant_read(role name) RETURNS void
LANGUAGE plpgsql STRICT @own_path@ AS $$
BEGIN
    EXECUTE format('GRANT USAGE ON SCHEMA @graph@ TO %I', role);
    EXECUTE format('GRANT SELECT ON vertices, edges, labels, label_shapes TO %I', role);
    PERFORM _grant_private_reading(quote_ident(role));
END $$;
COMMENT ON FUNCTION grant_read(name) IS 'Let the role query this graph.';

CREATE OR REPLACE FUNCTION grant_write(role name) RETURNS void
LANGUAGE plpgsql STRICT @own_path@ AS $$
BEGIN
    PERFORM grant_read(role);
    EXECUTE format('GRANT INSERT, UPDATE, DELETE ON vertices, edges TO %I', role);
    EXECUTE format('GRANT EXECUTE ON FUNCTION _next_id() TO %I', role);
END $$;
COMMENT ON FUNCTION grant_write(name) IS 'Let the role query this graph and edit its vertices and edges.';

CREATE OR REPLACE FUNCTION _revoke_excess_grants() RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
DECLARE
    g record;
BEGIN
    FOR g IN SELECT kind, grantee, privileges, string_agg(name, ', ') AS names FROM _excess_grants() GROUP BY 1, 2, 3 LOOP
        EXECUTE format('REVOKE %s ON %s %s FROM %s CASCADE', g.privileges, g.kind, g.names, g.grantee);
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION _is_intact() RETURNS boolean
LANGUAGE sql STABLE @own_path@ AS $$
    SELECT NOT EXISTS (SELECT FROM _excess_grants()) AND NOT EXISTS (SELECT FROM _unarmed_triggers() WHERE is_missing)
$$;
