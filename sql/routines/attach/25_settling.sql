-- Brings `vertices` and `edges` into line with the ledgers.

-- Nothing else may write to an attached graph: the next change to its tables would undo that.
CREATE OR REPLACE FUNCTION _refuse_direct_write() RETURNS trigger
LANGUAGE plpgsql @own_path@ AS $$
BEGIN
    IF current_setting('georeach.mirroring', true) IS DISTINCT FROM 'on'
       OR NOT pg_has_role((SELECT c.relowner FROM pg_class c WHERE c.oid = TG_RELID), 'USAGE') THEN
        RAISE 'the graph follows attached tables, so its % cannot be written directly', TG_TABLE_NAME
            USING ERRCODE = 'GR007', HINT = 'Write to the attached tables, or run `georeach detach` first.';
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION _allow_mirroring(allowed boolean) RETURNS text
LANGUAGE sql AS $$
    SELECT set_config('georeach.mirroring', CASE WHEN allowed THEN 'on' ELSE 'off' END, true)
$$;

-- Add or change these vertices as the ledger says. None is deleted.
CREATE OR REPLACE FUNCTION _mirror_vertices(ids bigint[]) RETURNS void
LANGUAGE plpgsql AS $$
#variable_conflict use_variable
DECLARE
    graph_srid CONSTANT integer := srid();
    missing bigint[];
    changed bigint[];
    rekeyed bigint[];
BEGIN
    SELECT array_agg(i.id) FILTER (WHERE v.id IS NULL),
           array_agg(i.id) FILTER (WHERE v.id IS NOT NULL AND (v.geom::bytea, v.props)
                                         IS DISTINCT FROM (_ledger_location(d.geom, graph_srid)::bytea, d.props)),
           array_agg(i.id) FILTER (WHERE v.id IS NOT NULL AND v.key IS DISTINCT FROM d.key)
               || array_agg(other.id) FILTER (WHERE other.id IS NOT NULL)
    INTO missing, changed, rekeyed
    FROM unnest(ids) i (id) CROSS JOIN _due_vertex(i.id) d
    LEFT JOIN LATERAL (SELECT v.id, v.key, v.geom, v.props FROM vertices v WHERE v.id = i.id OFFSET 0) v ON true
    LEFT JOIN LATERAL (SELECT v.id FROM vertices v WHERE v.key = d.key AND v.id <> i.id OFFSET 0) other ON true;

    -- Only with key=. Changing a unique column locks the vertex against new edges, and the transaction that adds
    -- one holds the graph's lock. Taking that lock first makes it wait, where it would otherwise deadlock.
    IF rekeyed IS NOT NULL THEN
        PERFORM _lock_graph();
        UPDATE vertices v SET key = NULL
        WHERE v.id = ANY (rekeyed) AND v.key IS DISTINCT FROM (SELECT d.key FROM _due_vertex(v.id) d);
        UPDATE vertices v SET key = (SELECT d.key FROM _due_vertex(v.id) d) WHERE v.id = ANY (rekeyed);
    END IF;
    IF changed IS NOT NULL THEN
        UPDATE vertices v SET (geom, props) = (SELECT _ledger_location(d.geom, graph_srid), d.props FROM _due_vertex(v.id) d)
        WHERE v.id = ANY (changed) AND EXISTS (SELECT FROM _due_vertex(v.id) OFFSET 0);
    END IF;
    IF missing IS NOT NULL THEN
        INSERT INTO vertices (id, key, geom, props)
        SELECT i.id, d.key, _ledger_location(d.geom, graph_srid), d.props FROM unnest(missing) i (id), _due_vertex(i.id) d
        ON CONFLICT ON CONSTRAINT vertices_pkey DO NOTHING;
    END IF;
END $$;

-- The same in the middle of a transaction, which leaves the repair of the index to the commit.
CREATE OR REPLACE FUNCTION _show_vertices(ids bigint[]) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM _begin_write(), _allow_mirroring(true), _mirror_vertices(ids), _allow_mirroring(false);
    PERFORM _end_write(defer => true);
END $$;

-- Replace each vertex's entries by their sums, and raise if two different rows stand for one vertex.
CREATE OR REPLACE FUNCTION _sum_vertex_entries(ids bigint[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    clash record;
BEGIN
    WITH taken AS (
        DELETE FROM _vertex_ledger l
        WHERE l.id = ANY (ARRAY(SELECT i.id FROM unnest(ids) i (id)
                                WHERE (SELECT count(*) FROM _vertex_ledger l WHERE l.id = i.id) > 1))
        RETURNING l.*
    ), sums AS (
        INSERT INTO _vertex_ledger (id, relation, key, geom, props, copies)
        SELECT t.id, t.relation, t.key, t.geom, t.props, sum(t.copies) FROM taken t
        GROUP BY t.id, t.relation, t.key, t.geom, t.props HAVING sum(t.copies) <> 0 ORDER BY max(t.entry)
        RETURNING *)
    SELECT coalesce(min(s.key), s.id::text) AS name, string_agg(DISTINCT s.relation::text, ' and ') AS tables INTO clash
    FROM sums s
    -- A partition that was detached keeps its entries until the next resync, and its rows may be back by then.
    WHERE s.copies < 0 OR s.relation IN (SELECT m.relation FROM _members() m)
    GROUP BY s.id HAVING sum(s.copies) > 1 AND count(*) > 1 LIMIT 1;
    IF FOUND THEN
        RAISE 'two rows of % are both the vertex %', clash.tables, quote_literal(clash.name)
            USING ERRCODE = 'unique_violation',
                  HINT = 'Attach each table with a prefix= of its own, and with a unique column as its id=.';
    END IF;
END $$;

-- Replace the entries for each pair of vertices by their sums, and write the edges between them.
CREATE OR REPLACE FUNCTION _mirror_edges(tails bigint[], heads bigint[], gone bigint[]) RETURNS void
LANGUAGE plpgsql AS $$
#variable_conflict use_variable
DECLARE
    plan record;
BEGIN
    WITH taken AS (
        DELETE FROM _edge_ledger l
        WHERE l.ctid = ANY (ARRAY(
            SELECT unnest(pair.places) FROM unnest(tails, heads) p (tail, head), LATERAL (
                SELECT array_agg(l.ctid) AS places FROM _edge_ledger l WHERE l.source = p.tail AND l.target = p.head
                HAVING count(*) > 1) pair))
        RETURNING l.*)
    INSERT INTO _edge_ledger (source, target, relation, type, props, copies)
    SELECT t.source, t.target, t.relation, t.type, t.props, sum(t.copies) FROM taken t
    GROUP BY t.source, t.target, t.relation, t.type, t.props HAVING sum(t.copies) <> 0;

    SELECT array_agg(c.tail) AS tails, array_agg(c.head) AS heads, array_agg(c.type) AS types,
           array_agg(c.due) AS props, bool_or(c.due IS NULL) AS deletes, bool_or(c.due IS NOT NULL) AS writes
    INTO plan
    FROM (SELECT p.tail, p.head, both_.type, (array_agg(both_.props) FILTER (WHERE both_.is_due))[1] AS due,
                 (array_agg(both_.props) FILTER (WHERE NOT both_.is_due))[1] AS stored
          FROM unnest(tails, heads) p (tail, head), LATERAL (
              SELECT d.type, d.props, true FROM _due_edges(p.tail, p.head) d
              WHERE (SELECT count(*) FROM vertices v WHERE v.id = p.tail)
                  + (SELECT count(*) FROM vertices v WHERE v.id = p.head) = 2
                AND p.tail NOT IN (SELECT unnest(gone)) AND p.head NOT IN (SELECT unnest(gone))
              UNION ALL
              -- The order asks for the primary key, and not for the index of all edges into a popular vertex.
              (SELECT e.type, e.props, false FROM edges e WHERE e.source = p.tail AND e.target = p.head ORDER BY e.type)
              OFFSET 0) both_ (type, props, is_due)
          GROUP BY p.tail, p.head, both_.type ORDER BY 1, 2, 3) c
    WHERE c.due IS DISTINCT FROM c.stored;

    IF plan.deletes THEN
        DELETE FROM edges e USING unnest(plan.tails, plan.heads, plan.types, plan.props) c (tail, head, type, props)
        WHERE c.props IS NULL AND (e.source, e.target, e.type) = (c.tail, c.head, c.type);
    END IF;
    IF plan.writes THEN
        INSERT INTO edges (source, target, type, props)
        SELECT c.* FROM unnest(plan.tails, plan.heads, plan.types, plan.props) c (tail, head, type, props)
        WHERE c.props IS NOT NULL
        ON CONFLICT ON CONSTRAINT edges_pkey DO UPDATE SET props = excluded.props;
    END IF;
END $$;

-- Settle what one holder has held. Edges are written only here, under the graph's lock, so that of two
-- transactions that add an edge and its end, the later to commit sees both.
CREATE OR REPLACE FUNCTION _settle(the_holder xid8) RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
#variable_conflict use_variable
DECLARE
    batch CONSTANT integer := 50000;  -- pairs at a time, whose properties have to fit in one array
    ids bigint[];
    reshaped bigint[];  -- the vertices that came or went
    gone bigint[];
    tails bigint[];
    heads bigint[];
    needs_lock boolean;
BEGIN
    WITH taken AS (DELETE FROM _held h WHERE h.holder = the_holder RETURNING h.*)
    SELECT array_agg(t.source) FILTER (WHERE t.target IS NULL AND t.source IS NOT NULL),
           array_agg(t.source) FILTER (WHERE t.target IS NULL AND t.source IS NOT NULL AND t.reshapes),
           array_agg(t.source) FILTER (WHERE t.target IS NOT NULL), array_agg(t.target) FILTER (WHERE t.target IS NOT NULL),
           bool_or(t.reshapes)
    INTO ids, reshaped, tails, heads, needs_lock
    FROM (SELECT t.source, t.target, bool_or(t.reshapes) AS reshapes FROM taken t GROUP BY 1, 2 ORDER BY 1, 2) t;
    IF needs_lock THEN
        PERFORM _lock_graph();
    END IF;

    PERFORM _allow_mirroring(true);
    IF ids IS NOT NULL THEN
        PERFORM _sum_vertex_entries(ids);
        PERFORM _mirror_vertices(ids);
    END IF;
    IF reshaped IS NOT NULL THEN
        gone := ARRAY(SELECT r.id FROM unnest(reshaped) r (id) WHERE NOT EXISTS (SELECT FROM _due_vertex(r.id)));
        SELECT array_agg(p.tail), array_agg(p.head) INTO tails, heads
        FROM (SELECT * FROM unnest(tails, heads)
              UNION
              SELECT l.* FROM unnest(reshaped) r (id), LATERAL (
                  SELECT l.source, l.target FROM _edge_ledger l WHERE l.source = r.id
                  UNION ALL SELECT l.source, l.target FROM _edge_ledger l WHERE l.target = r.id OFFSET 0) l
              ORDER BY 1, 2) p (tail, head);
    END IF;
    -- The edges of deleted vertices go here too, since foreign keys do not cascade in replica mode.
    FOR low IN 1 .. coalesce(cardinality(tails), 0) BY batch LOOP
        PERFORM _mirror_edges(tails[low : low + batch - 1], heads[low : low + batch - 1], gone);
    END LOOP;
    IF gone <> '{}' THEN
        DELETE FROM vertices v WHERE v.id = ANY (gone);
    END IF;
    PERFORM _allow_mirroring(false);
END $$;

-- Called when the transaction commits, just before the index is repaired.
CREATE OR REPLACE FUNCTION _settle_attached() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM _held h WHERE h.holder = pg_current_xact_id()) THEN
        RETURN;
    END IF;
    -- Partitions that this transaction was the first to write to. If one held no rows before, queries can trust it.
    UPDATE _followed f SET proof = (SELECT p.proof FROM _proof(f.relation) p)
    WHERE f.proof = pg_current_xact_id()::text
      AND EXISTS (SELECT FROM _members() m WHERE m.relation = f.relation)
      AND _source_fault(f.relation, f.root, f.name, true) IS NULL;
    PERFORM _settle(pg_current_xact_id());
END $$;
