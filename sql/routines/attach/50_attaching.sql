-- Starts, repairs and ends the following of tables. georeach_pg/attaching calls these in turn.

-- One at a time, since two that computed the same differences would both add them.
CREATE OR REPLACE FUNCTION _lock_attachment() RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
BEGIN
    IF current_setting('transaction_isolation') <> 'read committed' THEN
        RAISE 'tables cannot be attached, compared or detached under %', upper(current_setting('transaction_isolation'))
            USING ERRCODE = 'GR005', HINT = 'Use READ COMMITTED: an older snapshot would miss writes.';
    END IF;
    PERFORM pg_advisory_xact_lock('pg_class'::regclass::oid::integer, '_attachment'::regclass::oid::integer);
END $$;

CREATE OR REPLACE FUNCTION _generated_routines() RETURNS TABLE (routine regprocedure)
LANGUAGE sql STABLE @own_path@ AS $$
    SELECT p.oid::regprocedure FROM pg_proc p JOIN pg_class c ON c.oid = '_state'::regclass AND c.relnamespace = p.pronamespace
    WHERE p.proname IN ('_attached_vertices', '_attached_edges')
$$;

-- Making a partition copies our row trigger, which takes the right to call its function.
CREATE OR REPLACE FUNCTION _partition_owners() RETURNS TABLE (owner oid)
LANGUAGE sql STABLE @own_path@ AS $$
    SELECT DISTINCT c.relowner FROM _followed f JOIN pg_class c ON c.oid = f.root WHERE c.relkind = 'p'
$$;

CREATE OR REPLACE FUNCTION _our_triggers(relation regclass)
RETURNS TABLE (name name, routine regproc, is_on boolean, is_inherited boolean)
LANGUAGE sql STABLE AS $$
    SELECT t.tgname, t.tgfoid::regproc, t.tgenabled = 'A', t.tgparentid <> 0 FROM pg_catalog.pg_trigger t
    WHERE t.tgrelid = relation AND t.tgfoid IN ('_follow_row'::regproc, '_follow_statement'::regproc)
$$;

-- Give a relation the triggers that it lacks, and switch them on. Its writers wait until we commit.
CREATE OR REPLACE FUNCTION _arm(the_relation regclass, the_root regclass) RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
DECLARE
    obstacle CONSTANT text := _obstacle(the_relation, the_root);
    -- Several graphs may follow one table.
    stem CONSTANT text := '_georeach_' || '_attachment'::regclass::oid;
    trigger_name name;
BEGIN
    PERFORM _lock_attachment();
    IF obstacle IS NOT NULL THEN
        RAISE 'the graph cannot follow the table %: %',
              coalesce((SELECT min(f.name) FROM _followed f WHERE f.relation = the_relation), the_relation::text), obstacle
            USING ERRCODE = 'GR007', HINT = 'Change that, or run `georeach attach --replace` with other settings.';
    ELSIF (SELECT count(*) FROM _our_triggers(the_relation) t WHERE t.is_on) = 2 THEN
        RETURN;
    END IF;

    IF the_relation = the_root AND NOT EXISTS (SELECT FROM _our_triggers(the_root) t WHERE t.routine = '_follow_row'::regproc) THEN
        -- The condition is always true. It ties the trigger to the generated functions, so that a DROP COLUMN
        -- CASCADE takes the trigger with them: the application then goes on writing, and the graph's queries raise.
        EXECUTE format('CREATE TRIGGER %I AFTER INSERT OR UPDATE OR DELETE ON %s FOR EACH ROW '
                       'WHEN (%L::regprocedure <> %L::regprocedure) EXECUTE FUNCTION _follow_row()', stem || '_row',
                       the_root, format('_attached_vertices(%s)', the_root), format('_attached_edges(%s)', the_root));
    END IF;
    IF NOT EXISTS (SELECT FROM _our_triggers(the_relation) t WHERE t.routine = '_follow_statement'::regproc) THEN
        EXECUTE format('CREATE TRIGGER %I AFTER %s TRUNCATE ON %s EXECUTE FUNCTION _follow_statement()',
                       stem || '_statement', CASE WHEN the_relation <> the_root THEN 'INSERT OR UPDATE OR DELETE OR' END,
                       the_relation);
    END IF;
    FOR trigger_name IN SELECT t.name FROM _our_triggers(the_relation) t WHERE NOT t.is_on LOOP
        EXECUTE format('ALTER TABLE %s ENABLE ALWAYS TRIGGER %I', the_relation, trigger_name);
    END LOOP;
    -- The triggers prove nothing until the rows have been compared. Enabling one also enables its partitions'.
    UPDATE _followed f SET proof = NULL WHERE the_relation IN (f.relation, f.root);
    INSERT INTO _followed (relation, root, name) SELECT the_relation, the_root, the_relation::text
    WHERE NOT EXISTS (SELECT FROM _followed f WHERE (f.relation, f.root) = (the_relation, the_root));
END $$;

CREATE OR REPLACE FUNCTION _disarm(relation regclass) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    trigger_name name;
BEGIN
    FOR trigger_name IN SELECT t.name FROM _our_triggers(relation) t WHERE NOT t.is_inherited LOOP
        EXECUTE format('DROP TRIGGER %I ON %s', trigger_name, relation);
    END LOOP;
END $$;

-- Make the ledgers match the tables. Returns how many relations it compared.
CREATE OR REPLACE FUNCTION _reconcile_unproven(everything boolean) RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
    labels CONSTANT text[] := (SELECT _enum_labels(a.enums) FROM _attachment a);
    u record;
    compared integer := 0;
BEGIN
    FOR u IN SELECT * FROM _unproven(everything) p WHERE p.is_member ORDER BY p.relation <> p.root LOOP
        PERFORM _arm(u.relation, u.root);
    END LOOP;
    FOR u IN SELECT * FROM _unproven(everything) p ORDER BY p.is_member LOOP
        IF NOT u.is_member THEN
            PERFORM _disarm(u.relation) WHERE NOT EXISTS (SELECT FROM _members() m WHERE m.relation = u.relation);
        ELSIF NOT _may_read_all(u.relation) THEN
            RAISE 'the role % may not read all rows of the table %', current_user, u.name USING ERRCODE = 'GR007',
                HINT = 'Use the table''s owner or, under FORCE ROW LEVEL SECURITY, a role with BYPASSRLS.';
        ELSE
            -- Before the snapshot: a TRUNCATE that commits after it would show in the table but not in the ledgers.
            EXECUTE format('LOCK ONLY %s IN ACCESS SHARE MODE', u.relation);
        END IF;
        PERFORM _reconcile(u.relation, u.is_member);
        DELETE FROM _followed f WHERE (f.relation, f.root) = (u.relation, u.root);
        INSERT INTO _followed (relation, root, name, proof)
        SELECT u.relation, u.root, u.name, p.proof FROM _proof(u.relation) p WHERE u.is_member;
        compared := compared + 1;
    END LOOP;
    UPDATE _attachment a SET enum_labels = labels WHERE a.phase = 'following' AND a.enum_labels <> labels;
    RETURN compared;
END $$;

CREATE OR REPLACE FUNCTION resync(everything boolean DEFAULT false) RETURNS integer
LANGUAGE plpgsql STRICT @own_path@ AS $$
DECLARE
    compared integer;
BEGIN
    PERFORM _lock_attachment();
    IF NOT EXISTS (SELECT FROM _attachment a WHERE a.phase = 'following') THEN
        RAISE '%', coalesce(_unfinished_attach(), 'the graph has no attached tables') USING ERRCODE = 'GR007',
            HINT = 'Run `georeach attach`.';
    END IF;
    IF everything THEN
        PERFORM _hold(d.ids, d.reshapes, d.tails, d.heads)
        FROM (SELECT array_agg(d.source) FILTER (WHERE d.target IS NULL) AS ids,
                     array_agg(true) FILTER (WHERE d.target IS NULL) AS reshapes,
                     array_agg(d.source) FILTER (WHERE d.target IS NOT NULL) AS tails,
                     array_agg(d.target) FILTER (WHERE d.target IS NOT NULL) AS heads
              FROM _graph_differences() d HAVING count(*) > 0) d;
    END IF;
    compared := _reconcile_unproven(everything);
    RETURN compared;
END $$;
COMMENT ON FUNCTION resync IS
    'Catch up with attached tables that changed unseen, as by ATTACH PARTITION. Returns how many were compared.';

-- The last step of defining an attachment. Whoever attaches, the triggers run as the graph's owner.
CREATE OR REPLACE FUNCTION _prepare_attachment() RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
DECLARE
    routine regprocedure;
    owner regrole;
BEGIN
    FOR routine, owner IN SELECT g.routine, c.relowner FROM _generated_routines() g, pg_class c WHERE c.oid = '_state'::regclass LOOP
        EXECUTE format('ALTER FUNCTION %s OWNER TO %s', routine, owner);
    END LOOP;
    FOR owner IN SELECT o.owner FROM _partition_owners() o WHERE NOT has_function_privilege(o.owner, '_follow_row()', 'EXECUTE') LOOP
        EXECUTE format('GRANT EXECUTE ON FUNCTION _follow_row() TO %s', owner);
    END LOOP;
    PERFORM _define_readers();
END $$;

-- A bad location is reported with its vertex's id. Where that is a hash, only the key tells which row to correct.
CREATE OR REPLACE FUNCTION _settle_backlog() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    vertex text;
    advice text;
BEGIN
    PERFORM _settle(_backlog());
EXCEPTION WHEN SQLSTATE 'GR004' THEN
    GET STACKED DIAGNOSTICS advice = PG_EXCEPTION_HINT;
    vertex := substring(SQLERRM FROM '-?[0-9]+');
    RAISE '%', replace(SQLERRM, 'vertex ' || vertex, 'vertex ' || coalesce(
                   (SELECT quote_literal(d.key) FROM _due_vertex(vertex::bigint) d), vertex))
        USING ERRCODE = 'GR004', HINT = advice || ' Or leave such rows out with where=.';
END $$;

-- Replace the graph by what the attached tables hold. Their writers go on, and leave their changes as a backlog.
CREATE OR REPLACE FUNCTION _fill(the_srid integer) RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
BEGIN
    PERFORM _lock_attachment();
    CREATE OR REPLACE TRIGGER _attached BEFORE INSERT OR UPDATE OF id, key, geom, props OR DELETE OR TRUNCATE
        ON vertices EXECUTE FUNCTION _refuse_direct_write();
    CREATE OR REPLACE TRIGGER _attached BEFORE INSERT OR UPDATE OF source, target, type, props OR DELETE OR TRUNCATE
        ON edges EXECUTE FUNCTION _refuse_direct_write();
    ALTER TABLE vertices ENABLE ALWAYS TRIGGER _attached;
    ALTER TABLE edges ENABLE ALWAYS TRIGGER _attached;

    PERFORM begin_bulk(), _allow_mirroring(true);
    DELETE FROM edges;
    DELETE FROM vertices;
    PERFORM _set_srid(the_srid);
    PERFORM _reconcile_unproven(true);
    ANALYZE _vertex_ledger, _edge_ledger;
    -- Each round is far shorter than the one before, and leaves little for the last, during which writers wait.
    FOR round IN 1 .. 3 LOOP
        PERFORM _settle_backlog();
    END LOOP;
END $$;

-- Wait for the transactions that have added to the backlog, settle it, and leave the rest to the writers.
CREATE OR REPLACE FUNCTION _finish_filling() RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
BEGIN
    LOCK _attachment IN EXCLUSIVE MODE;
    PERFORM _settle_backlog();
    UPDATE _attachment a SET phase = 'following', enum_labels = _enum_labels(a.enums);
    UPDATE _indexes SET bulk = false WHERE live;  -- still stale, so that `maintain` builds it if we cannot
END $$;

-- Take all that is ours off the attached tables. The graph keeps its rows.
CREATE OR REPLACE FUNCTION _detach() RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
DECLARE
    routine regprocedure;
    owner regrole;
BEGIN
    PERFORM _lock_attachment();
    PERFORM _disarm(t.tgrelid) FROM (SELECT DISTINCT t.tgrelid FROM pg_trigger t
                                     WHERE t.tgfoid IN ('_follow_row'::regproc, '_follow_statement'::regproc)) t;
    PERFORM _finish_deferred();
    FOR routine IN SELECT g.routine FROM _generated_routines() g LOOP
        EXECUTE format('DROP FUNCTION %s', routine);
    END LOOP;
    FOR owner IN SELECT o.owner FROM _partition_owners() o JOIN pg_proc p ON p.oid = '_follow_row'::regproc AND p.proowner <> o.owner LOOP
        EXECUTE format('REVOKE EXECUTE ON FUNCTION _follow_row() FROM %s', owner);
    END LOOP;
    IF EXISTS (SELECT FROM _attachment a WHERE a.phase = 'following') THEN
        DROP TRIGGER IF EXISTS _attached ON vertices;
        DROP TRIGGER IF EXISTS _attached ON edges;
    END IF;
    TRUNCATE _followed, _vertex_ledger, _edge_ledger, _held;
    UPDATE _attachment SET phase = 'detached', enums = '{}';
    PERFORM _define_readers();
END $$;

-- Tells whether a graph is still as `detach` left it, in which case attaching again loses nobody's work.
CREATE OR REPLACE FUNCTION _graph_digest() RETURNS numeric
LANGUAGE sql STABLE @own_path@ AS $$
    SELECT (SELECT coalesce(sum(hashtextextended(ROW(v.*)::text, 0)), 0) FROM vertices v)
         + (SELECT coalesce(sum(hashtextextended(ROW(e.*)::text, 0)), 0) FROM edges e)
$$;
