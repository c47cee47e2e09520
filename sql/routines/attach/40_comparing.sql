-- Notices when an attached table may have changed without our triggers, and compares it with the ledgers.
--
-- Only a superuser can have a trigger on DDL. So every query first looks in the catalog for proof that no write
-- can have been missed. Where there is none, it compares the rows themselves, and raises if they differ.

-- The attached tables, and those relations below them that hold rows.
CREATE OR REPLACE FUNCTION _members() RETURNS TABLE (relation regclass, root regclass)
LANGUAGE sql STABLE AS $$
    WITH RECURSIVE tree (relation, root) AS (
        SELECT f.relation, f.root FROM _followed f WHERE f.relation = f.root
        UNION ALL
        SELECT i.inhrelid::regclass, t.root FROM tree t,
        LATERAL (SELECT i.inhrelid FROM pg_catalog.pg_inherits i
                 WHERE i.inhparent = t.relation AND NOT i.inhdetachpending OFFSET 0) i)
    SELECT t.relation, t.root FROM tree t
    WHERE t.relation = t.root OR (SELECT c.relkind FROM pg_catalog.pg_class c WHERE c.oid = t.relation) <> 'p'
$$;

-- A value that stays the same for as long as every write to the relation reaches us, or NULL if some do not.
-- Our triggers fire ALWAYS, which switching them off and on again does not restore. A new partition inherits
-- only the row trigger; a TRUNCATE then shows in its file, and a DETACH in the trigger's own id.
CREATE OR REPLACE FUNCTION _proof(relation regclass) RETURNS TABLE (proof text)
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN NOT bool_or(t.tgfoid = '_follow_row'::regproc) THEN NULL
                WHEN (SELECT c.relpersistence FROM pg_catalog.pg_class c WHERE c.oid = relation) <> 'p' THEN NULL
                WHEN count(*) = 2 THEN 'both triggers'
                ELSE pg_relation_filenode(relation) || '/' || min(t.oid) END
    FROM pg_catalog.pg_trigger t
    WHERE t.tgrelid = relation AND t.tgenabled = 'A'
      AND t.tgfoid IN ('_follow_row'::regproc, '_follow_statement'::regproc)
$$;

CREATE OR REPLACE FUNCTION _enum_labels(enums regtype[]) RETURNS text[]
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN ARRAY(SELECT t.position || ' ' || e.enumlabel
                 FROM unnest(enums) WITH ORDINALITY t (id, position) JOIN pg_enum e ON e.enumtypid = t.id);
END $$;

-- The relations whose rows may differ from the ledgers, or with `everything` all of them. One that is no
-- longer a member was dropped or detached, and should have no entries.
CREATE OR REPLACE FUNCTION _unproven(everything boolean)
RETURNS TABLE (relation regclass, root regclass, name text, is_member boolean)
LANGUAGE sql STABLE AS $$
    SELECT coalesce(m.relation, f.relation), coalesce(m.root, f.root),
           coalesce((SELECT c.oid::regclass::text FROM pg_catalog.pg_class c
                     WHERE c.oid = coalesce(m.relation, f.relation)), f.name),
           m.relation IS NOT NULL
    FROM _members() m
    FULL JOIN (SELECT f.relation, f.root, min(f.name) AS name, array_agg(f.proof) AS proofs
               FROM _followed f GROUP BY f.relation, f.root) f
           ON f.relation::oid = m.relation::oid AND f.root::oid = m.root::oid
    WHERE everything OR ((SELECT p.proof FROM _proof(m.relation) p) = ANY (f.proofs)) IS NOT TRUE
       -- Renaming an enum's label changes rows without writing them.
       OR (SELECT a.enums <> '{}' AND NOT a.enum_labels <@ _enum_labels(a.enums) FROM _attachment a)
$$;

-- Partitions that have only the inherited trigger. A TRUNCATE, a VACUUM FULL or a restore would put them in doubt.
CREATE OR REPLACE FUNCTION _half_armed() RETURNS TABLE (relation regclass, root regclass)
LANGUAGE sql STABLE @own_path@ AS $$
    SELECT m.relation, m.root FROM _members() m, _proof(m.relation) p
    WHERE p.proof IS DISTINCT FROM 'both triggers'
$$;

-- Why a relation's rows cannot be followed at all, or NULL.
CREATE OR REPLACE FUNCTION _obstacle(relation regclass, root regclass) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    found_as pg_class;
BEGIN
    SELECT c.* INTO found_as FROM pg_class c WHERE c.oid = relation;
    RETURN CASE
        WHEN NOT FOUND THEN 'it was dropped'
        WHEN found_as.relkind NOT IN ('r', 'p') THEN 'it is not an ordinary table'
        WHEN found_as.relpersistence <> 'p' THEN 'it is unlogged, so a crash would empty it unnoticed'
        WHEN relation <> root AND NOT found_as.relispartition THEN format('it inherits from %s', root)
        WHEN to_regprocedure(format('_attached_vertices(%s)', root)) IS NULL
          OR to_regprocedure(format('_attached_edges(%s)', root)) IS NULL
        THEN 'a column or a function that the graph follows was dropped' END;
END $$;

-- The entries that the ledgers lack to match the relation. Each statement reads a table and a ledger in one
-- snapshot. A followed write changes both alike, so the result stays right whatever commits meanwhile.
CREATE OR REPLACE FUNCTION _vertex_differences(relation regclass, is_member boolean)
RETURNS SETOF _vertex_ledger
LANGUAGE plpgsql STABLE @own_path@ SET row_security = off SET jit = off SET enable_seqscan = on AS $$
BEGIN
    RETURN QUERY EXECUTE format(
        'SELECT id, NULL::bigint AS entry, sum(copies)::bigint, $1, key, geom, props
         FROM (SELECT id, key, geom, props, -copies AS copies FROM _vertex_ledger WHERE relation = $1 %s) entries
         GROUP BY id, key, geom, props HAVING sum(copies) <> 0',
        CASE WHEN is_member THEN format('UNION ALL SELECT v.*, 1 FROM ONLY %s t, _attached_vertices(t.*) v', relation) END)
    USING relation;
END $$;

CREATE OR REPLACE FUNCTION _edge_differences(relation regclass, is_member boolean)
RETURNS SETOF _edge_ledger
LANGUAGE plpgsql STABLE @own_path@ SET row_security = off SET jit = off SET enable_seqscan = on AS $$
BEGIN
    RETURN QUERY EXECUTE format(
        'SELECT source, target, NULL::bigint AS entry, sum(copies)::bigint, $1, type, props
         FROM (SELECT source, target, type, props, -copies AS copies FROM _edge_ledger WHERE relation = $1 %s) entries
         GROUP BY source, target, type, props HAVING sum(copies) <> 0',
        CASE WHEN is_member THEN format('UNION ALL SELECT e.*, 1 FROM ONLY %s t, _attached_edges(t.*) e', relation) END)
    USING relation;
END $$;

-- A row has to give the same entry in every session, so the settings that shape a value's text are fixed.
DO $$
DECLARE
    routine regproc;
BEGIN
    FOREACH routine IN ARRAY '{_follow_row, _vertex_differences, _edge_differences}'::regproc[] LOOP
        EXECUTE format('ALTER FUNCTION %s SET TimeZone = UTC SET DateStyle = ISO, YMD SET IntervalStyle = postgres '
                       'SET extra_float_digits = 1 SET bytea_output = hex', routine);
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION _may_read_all(relation regclass) RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT has_table_privilege(relation, 'SELECT') AND NOT row_security_active(relation)
$$;

-- A sentence that says how the graph fails to follow the relation, or NULL if it follows it exactly.
CREATE OR REPLACE FUNCTION _source_fault(relation regclass, root regclass, name text, is_member boolean)
RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    obstacle CONSTANT text := CASE WHEN is_member THEN _obstacle(relation, root) END;
    differences bigint;
BEGIN
    IF obstacle IS NOT NULL THEN
        RETURN format('the graph cannot follow the table %s: %s', name, obstacle);
    ELSIF is_member AND NOT _may_read_all(relation) THEN
        RETURN format('the graph cannot be compared with the table %s: the role %s may not read all its rows',
                      name, current_user);
    END IF;
    differences := (SELECT count(*) FROM _vertex_differences(relation, is_member))
                 + (SELECT count(*) FROM _edge_differences(relation, is_member));
    RETURN CASE WHEN differences > 0 THEN format('the graph has missed changes to the table %s: %s', name, CASE
        WHEN NOT is_member THEN format('it is no longer a partition of %s', root)
        WHEN (SELECT p.proof FROM _proof(relation) p) IS NULL THEN 'its triggers are, or were, disabled'
        WHEN relation <> root THEN 'it was attached with its rows, truncated, or changed without its triggers'
        ELSE 'its values changed without a write that its triggers saw' END) END;
END $$;

CREATE OR REPLACE FUNCTION _unfinished_attach() RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT 'the graph is being attached; if that was interrupted, run `georeach attach` again'
    FROM _attachment a WHERE a.phase = 'filling'
$$;

-- The usual case, in as few lookups as will show it, since every query asks. False only means "look closer".
CREATE OR REPLACE FUNCTION _is_plainly_proven() RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    PERFORM FROM _followed f
    WHERE f.proof IS DISTINCT FROM 'both triggers'
       OR NOT EXISTS (SELECT FROM pg_trigger t
                      WHERE t.tgrelid = f.relation AND t.tgenabled = 'A'
                        AND t.tgfoid IN ('_follow_row'::regproc, '_follow_statement'::regproc) OFFSET 1)
       OR (SELECT c.relpersistence <> 'p' OR c.relhassubclass AND _has_unknown_child(c.oid)
           FROM pg_class c WHERE c.oid = f.relation);
    RETURN NOT FOUND;
END $$;

CREATE OR REPLACE FUNCTION _has_unknown_child(parent regclass) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    PERFORM FROM pg_inherits i
    WHERE i.inhparent = parent AND (i.inhdetachpending OR NOT EXISTS (
        SELECT FROM _followed f WHERE f.relation = i.inhrelid AND f.root = parent OFFSET 0));
    RETURN FOUND;
END $$;

CREATE OR REPLACE FUNCTION _enums_are_unchanged() RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT a.enum_labels <@ _enum_labels(a.enums) FROM _attachment a WHERE a.only_row);
END $$;

-- The closer look: true, or else an error.
CREATE OR REPLACE FUNCTION _require_followed() RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER @index_plans@ AS $$
DECLARE
    fault text;
BEGIN
    SELECT coalesce(_unfinished_attach(),
                    (SELECT min(_source_fault(u.relation, u.root, u.name, u.is_member)) FROM _unproven(false) u))
    INTO fault;
    IF fault IS NOT NULL THEN
        RAISE '%', fault USING ERRCODE = 'GR007',
            HINT = format('Run `%s`, or SELECT resync(). If a followed table or column is gone, run `%s` with the '
                          'settings that apply now.', _command('maintain'), _command('attach --replace'));
    END IF;
    RETURN true;
END $$;

-- The vertices (with no target) and the edges where the graph is not what the ledgers say.
CREATE OR REPLACE FUNCTION _graph_differences() RETURNS TABLE (source bigint, target bigint)
LANGUAGE sql STABLE @own_path@ SET jit = off AS $$
    WITH due_vertices AS (
        SELECT l.id, d.key, _ledger_location(d.geom, (SELECT srid()))::bytea AS geom, d.props
        FROM (SELECT DISTINCT l.id FROM _vertex_ledger l) l, _due_vertex(l.id) d
    ), due_edges AS (
        SELECT l.source, l.target, d.type, d.props
        FROM (SELECT DISTINCT l.source, l.target FROM _edge_ledger l) l, _due_edges(l.source, l.target) d
        WHERE l.source IN (SELECT v.id FROM due_vertices v) AND l.target IN (SELECT v.id FROM due_vertices v))
    SELECT coalesce(d.id, v.id), NULL::bigint FROM due_vertices d FULL JOIN _vertices() v ON v.id = d.id
    WHERE (d.id, d.key, d.geom, d.props) IS DISTINCT FROM (v.id, v.key, v.geom::bytea, v.props)
    UNION ALL
    SELECT coalesce(d.source, e.source), coalesce(d.target, e.target)
    FROM due_edges d FULL JOIN _edges() e ON (e.source, e.target, e.type) = (d.source, d.target, d.type)
    WHERE d.props IS DISTINCT FROM e.props
$$;

-- For `georeach check`: compares every attached table with the ledgers, and the ledgers with the graph.
CREATE OR REPLACE FUNCTION _check_sources() RETURNS SETOF text
LANGUAGE plpgsql STABLE @own_path@ SET jit = off AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM _attachment a WHERE a.phase = 'following') THEN
        RETURN QUERY SELECT fault FROM _unfinished_attach() fault WHERE fault IS NOT NULL;
        RETURN;
    END IF;
    RETURN QUERY
    SELECT f.fault || CASE WHEN f.is_drift THEN '; run SELECT resync(everything => true)' ELSE '' END
    FROM (SELECT coalesce(_source_fault(u.relation, u.root, u.name, u.is_member),
                          CASE WHEN u.is_member AND p.proof IS NULL
                               THEN format('a trigger on the table %s is, or was, disabled', u.name) END),
                 NOT u.is_member OR _obstacle(u.relation, u.root) IS NULL AND _may_read_all(u.relation) IS TRUE
          FROM _unproven(true) u, _proof(u.relation) p
          UNION ALL
          SELECT format('%s of the graph''s vertices and edges differ from the attached tables, as at vertex %s',
                        count(*), min(d.source)), true
          FROM _graph_differences() d HAVING count(*) > 0) f (fault, is_drift)
    WHERE f.fault IS NOT NULL ORDER BY f.fault;
END $$;
