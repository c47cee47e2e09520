-- Who may do what. Queries run with the caller's rights; the triggers with the owner's, so that a
-- writer needs, and gets, no right to change the private tables.

CREATE OR REPLACE FUNCTION grant_read(role name) RETURNS void
LANGUAGE plpgsql STRICT @own_path@ AS $$
DECLARE
    routine regprocedure;
BEGIN
    EXECUTE format('GRANT USAGE ON SCHEMA @graph@ TO %I', role);
    EXECUTE format('GRANT SELECT ON vertices, edges, labels, label_shapes, '
                   '_state, _nodes, _places, _statements, _alembic_version TO %I', role);
    -- Needed where default privileges keep new functions from PUBLIC.
    FOR routine IN SELECT r.routine FROM _routines() r WHERE NOT r.writes LOOP
        EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO %I', routine, role);
    END LOOP;
END $$;
COMMENT ON FUNCTION grant_read IS 'Let the role query this graph.';

CREATE OR REPLACE FUNCTION grant_write(role name) RETURNS void
LANGUAGE plpgsql STRICT @own_path@ AS $$
BEGIN
    PERFORM grant_read(role);
    EXECUTE format('GRANT INSERT, UPDATE, DELETE ON vertices, edges TO %I', role);
    EXECUTE format('GRANT EXECUTE ON FUNCTION _next_id TO %I', role);
END $$;
COMMENT ON FUNCTION grant_write IS 'Let the role query this graph and edit its vertices and edges.';

-- Our routines, among whatever else the schema holds.
CREATE OR REPLACE FUNCTION _routines() RETURNS TABLE (routine regprocedure, writes boolean)
LANGUAGE sql STABLE @own_path@ AS $$
    SELECT p.oid::regprocedure, p.provolatile = 'v'
    FROM pg_proc p JOIN pg_class c ON c.oid = '_state'::regclass
    WHERE p.pronamespace = c.relnamespace AND pg_has_role(p.proowner, 'USAGE')
      AND p.proname ~ '^(_|rangereach|(vid|srid|region|reaches|begin_bulk|grant_read|grant_write)$)'
      AND NOT EXISTS (SELECT FROM pg_depend d WHERE (d.classid, d.objid, d.deptype) = ('pg_proc'::regclass, p.oid, 'e'))
$$;

DO $$
DECLARE
    routine regprocedure;
    reader regrole;
BEGIN
    FOR routine IN SELECT r.routine FROM _routines() r WHERE r.writes LOOP
        EXECUTE format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', routine);
    END LOOP;
    -- An upgrade makes private routines anew, without what grant_read gave.
    FOR routine, reader IN
        SELECT r.routine, a.grantee
        FROM _routines() r JOIN pg_proc p ON p.oid = r.routine, pg_class c, aclexplode(c.relacl) a
        WHERE NOT r.writes AND p.proname ~ '^_' AND c.oid = '_state'::regclass
          AND p.xmin = (SELECT xmin FROM pg_type WHERE oid = '_query'::regtype)  -- made just now, so not a user's
          AND a.privilege_type = 'SELECT' AND a.grantee <> 0 AND NOT has_function_privilege(a.grantee, p.oid, 'EXECUTE')
    LOOP
        EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO %s', routine, reader);
    END LOOP;
END $$;
