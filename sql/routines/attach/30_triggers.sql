-- The triggers on the application's tables. They run with the rights of the graph's owner.

-- The holder of what is written while the graph is being filled, which `attach` settles itself.
CREATE OR REPLACE FUNCTION _backlog() RETURNS xid8
LANGUAGE sql IMMUTABLE AS $$
    SELECT '0'::xid8
$$;

-- Who will settle this transaction's changes.
CREATE OR REPLACE FUNCTION _holder() RETURNS xid8
LANGUAGE plpgsql AS $$
DECLARE
    the_phase text := (SELECT a.phase FROM _attachment a WHERE a.only_row);
BEGIN
    IF the_phase IS DISTINCT FROM 'following' THEN
        -- The lock makes the end of the filling wait for us, and fails a snapshot that has missed that end.
        SELECT a.phase INTO the_phase FROM _attachment a WHERE a.only_row FOR SHARE;
        IF the_phase = 'filling' THEN
            RETURN _backlog();
        ELSIF the_phase IS DISTINCT FROM 'following' THEN
            RAISE 'the table was attached to a graph after this transaction took its snapshot'
                USING ERRCODE = 'serialization_failure', HINT = 'Run the transaction again.';
        END IF;
    END IF;
    RETURN pg_current_xact_id();
END $$;

-- Note the vertices and the pairs of vertices whose entries have changed, and show the vertices at once.
CREATE OR REPLACE FUNCTION _hold(ids bigint[], reshapes boolean[], tails bigint[], heads bigint[]) RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
DECLARE
    the_holder CONSTANT xid8 := _holder();
BEGIN
    INSERT INTO _held (holder, source, target, reshapes)
    SELECT the_holder, v.id, NULL, v.reshapes FROM unnest(ids, reshapes) v (id, reshapes)
    UNION ALL
    SELECT the_holder, e.tail, e.head, true FROM unnest(tails, heads) e (tail, head);
    IF the_holder = _backlog() THEN
        RETURN;
    ELSIF ids IS NOT NULL THEN
        PERFORM _show_vertices(ids);
    END IF;
    PERFORM _defer_repair();  -- which settles first
END $$;

-- Unlike a statement trigger, a row trigger is passed on to new partitions, and fires under logical replication.
-- PL/pgSQL plans it once for each table, which picks that table's overloads.
CREATE OR REPLACE FUNCTION _follow_row() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
DECLARE
    amended bigint[] := '{}'::bigint[];
    ids bigint[];
    reshapes boolean[];
    tails bigint[];
    heads bigint[];
BEGIN
    -- New properties for a vertex with a single entry concern no other row. Amending that entry leaves no work
    -- for the commit, and reads nothing that another serializable transaction writes.
    IF TG_OP = 'UPDATE' THEN
        WITH changed AS (
            UPDATE _vertex_ledger l SET props = n.props FROM _attached_vertices(OLD) o, _attached_vertices(NEW) n
            WHERE n.id = o.id AND n.props <> o.props AND (n.key, n.geom) IS NOT DISTINCT FROM (o.key, o.geom)
              AND l.id = o.id AND (l.relation::oid, l.copies, l.key, l.geom, l.props)
                                  IS NOT DISTINCT FROM (TG_RELID, 1, o.key, o.geom, o.props)
              AND (SELECT count(*) FROM _vertex_ledger other WHERE other.id = o.id) = 1
              AND EXISTS (SELECT FROM _attachment a WHERE a.only_row AND a.phase = 'following')
            RETURNING l.id)
        SELECT ARRAY(SELECT c.id FROM changed c) INTO amended;
        IF amended <> '{}' THEN
            PERFORM _show_vertices(amended);
        END IF;
    END IF;

    WITH added AS (
        INSERT INTO _vertex_ledger (relation, id, key, geom, props, copies)
        SELECT TG_RELID, v.id, v.key, v.geom, v.props, sum(v.copies)
        FROM (SELECT v.*, -1 AS copies FROM _attached_vertices(OLD) v WHERE TG_OP <> 'INSERT'
              UNION ALL
              SELECT v.*, 1 FROM _attached_vertices(NEW) v WHERE TG_OP <> 'DELETE') v
        WHERE v.id <> ALL (amended)
        GROUP BY v.id, v.key, v.geom, v.props HAVING sum(v.copies) <> 0
        RETURNING id, copies)
    SELECT array_agg(a.id), array_agg(a.copies <> 0) INTO ids, reshapes
    FROM (SELECT a.id, sum(a.copies) AS copies FROM added a GROUP BY a.id) a;
    WITH added AS (
        INSERT INTO _edge_ledger (relation, source, target, type, props, copies)
        SELECT TG_RELID, e.source, e.target, e.type, e.props, sum(e.copies)
        FROM (SELECT e.*, -1 AS copies FROM _attached_edges(OLD) e WHERE TG_OP <> 'INSERT'
              UNION ALL
              SELECT e.*, 1 FROM _attached_edges(NEW) e WHERE TG_OP <> 'DELETE') e
        GROUP BY e.source, e.target, e.type, e.props HAVING sum(e.copies) <> 0
        RETURNING source, target)
    SELECT array_agg(a.source), array_agg(a.target) INTO tails, heads FROM added a;
    IF ids IS NULL AND tails IS NULL THEN
        RETURN NULL;
    END IF;

    -- A new partition. Its proof is our transaction's id until the commit has compared its rows.
    IF NOT EXISTS (SELECT FROM _followed f WHERE f.relation = TG_RELID) THEN
        INSERT INTO _followed (relation, root, name, proof)
        SELECT m.relation, m.root, m.relation::text, pg_current_xact_id()::text FROM _members() m WHERE m.relation = TG_RELID;
    END IF;
    PERFORM _hold(ids, reshapes, tails, heads);
    RETURN NULL;
END $$;

-- Add the entries that make the ledgers match a relation. Without `has_rows`, take all its entries back.
CREATE OR REPLACE FUNCTION _reconcile(the_relation regclass, has_rows boolean) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    ids bigint[];
    tails bigint[];
    heads bigint[];
BEGIN
    WITH added AS (
        INSERT INTO _vertex_ledger (relation, id, key, geom, props, copies)
        SELECT d.relation, d.id, d.key, d.geom, d.props, d.copies FROM _vertex_differences(the_relation, has_rows) d
        ORDER BY d.id RETURNING id)
    SELECT array_agg(DISTINCT a.id) INTO ids FROM added a;
    WITH added AS (
        INSERT INTO _edge_ledger (relation, source, target, type, props, copies)
        SELECT d.relation, d.source, d.target, d.type, d.props, d.copies FROM _edge_differences(the_relation, has_rows) d
        ORDER BY d.source, d.target RETURNING source, target)
    SELECT array_agg(a.source), array_agg(a.target) INTO tails, heads FROM added a;
    IF ids IS NOT NULL OR tails IS NOT NULL THEN
        PERFORM _hold(ids, array_fill(true, ARRAY[coalesce(cardinality(ids), 0)]), tails, heads);
    END IF;
END $$;

-- Fires for TRUNCATE, and on a partition for other writes too, because it outlasts the partition's DETACH.
CREATE OR REPLACE FUNCTION _follow_statement() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
DECLARE
    emptied regclass;
BEGIN
    IF TG_OP = 'TRUNCATE' THEN
        PERFORM _reconcile(TG_RELID, false);
        -- New partitions below it have no such trigger of their own. The commit compares their rows again.
        FOR emptied IN
            UPDATE _followed f SET proof = pg_current_xact_id()::text
            WHERE f.proof IS DISTINCT FROM 'both triggers'
              AND f.relation IN (SELECT t.relid FROM pg_partition_tree(TG_RELID) t WHERE t.level > 0)
            RETURNING f.relation
        LOOP
            PERFORM _reconcile(emptied, false);
        END LOOP;
        -- An old snapshot may miss entries, even all of them. Asking for the graph's lock then fails the commit.
        IF current_setting('transaction_isolation') <> 'read committed' THEN
            PERFORM _hold(NULL, NULL, '{NULL}', '{NULL}');
        END IF;
    ELSIF (SELECT p.proof FROM _proof(TG_RELID) p) IS NULL THEN
        UPDATE _followed f SET proof = NULL WHERE f.relation = TG_RELID AND f.proof IS NOT NULL;
    END IF;
    RETURN NULL;
END $$;
