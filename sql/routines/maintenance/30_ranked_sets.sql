-- Keeping the ranked sets exact. The components are up to date by now; the labels are not.
--
-- A member is always the representative of its component, and each member of a path has an edge to the one below.

-- Take up the offers, and all that the offered vertices reach. A new entry becomes an exit if it belongs to
-- another set's member, or once `room` entries or too many rounds are spent. A lower rank always spreads.
CREATE OR REPLACE FUNCTION _absorb(offers _offer[], room bigint, s _indexes) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    rounds integer := 0;
    added bigint;
BEGIN
    WHILE cardinality(offers) > 0 LOOP
        WITH better AS MATERIALIZED (
            SELECT o.set_id, o.vertex, least(o.rank, e.rank) AS rank, c.id IS NOT NULL AS has_edges,
                   c.set_id IS DISTINCT FROM o.set_id AND coalesce(
                       e.is_exit, c.set_id IS NOT NULL OR c.id IS NOT NULL AND (room <= 0 OR rounds >= _limit_rounds())
                   ) AS is_exit
            FROM (SELECT set_id, vertex, min(rank) AS rank FROM unnest(offers) GROUP BY set_id, vertex) o
            LEFT JOIN _entry(o.vertex, o.set_id, s.generation) e ON true
            LEFT JOIN _component(o.vertex, s.generation) c ON true
            WHERE e.rank IS NULL OR o.rank < e.rank OR e.is_exit AND c.set_id = o.set_id),
        stored AS (
            INSERT INTO _entries (vertex, set_id, generation, rank, is_exit,
                                  bounds, min_x, max_x, to_set, to_rank, x, y, strip, is_shape)
            SELECT b.vertex, b.set_id, s.generation, b.rank, b.is_exit, x.*, p.*
            FROM better b
            LEFT JOIN LATERAL (SELECT * FROM _exit_to(b.vertex, s.generation) WHERE b.is_exit OFFSET 0) x ON true
            LEFT JOIN _place(b.vertex, b.set_id, s) p ON NOT b.is_exit
            ON CONFLICT ON CONSTRAINT _entries_pkey DO UPDATE
            SET (rank, is_exit, bounds, min_x, max_x, to_set, to_rank, x, y, strip, is_shape)
              = (excluded.rank, excluded.is_exit, excluded.bounds, excluded.min_x, excluded.max_x,
                 excluded.to_set, excluded.to_rank, excluded.x, excluded.y, excluded.strip, excluded.is_shape))
        SELECT (SELECT count(*) FROM better),
               ARRAY(SELECT (b.set_id, t.id, b.rank)::_offer FROM better b, _successors(b.vertex) t
                     WHERE b.has_edges AND NOT b.is_exit)
        INTO added, offers;
        room := room - added;
        rounds := rounds + 1;
    END LOOP;
END $$;

-- The entries that a write may add for so many offers: generous for a few, and four times their number for many.
CREATE OR REPLACE FUNCTION _room_for(offers integer) RETURNS bigint
LANGUAGE sql IMMUTABLE AS $$
    SELECT least(offers::bigint * _limit_entries_per_offer(), _limit_entries_per_offer() * _limit_rounds() + 4::bigint * offers)
$$;

-- Fill the sets of these components, which have just been made members.
CREATE OR REPLACE FUNCTION _fill_sets(members bigint[], room bigint, s _indexes) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    offers CONSTANT _offer[] := ARRAY(
        SELECT (n.set_id, v.id, n.rank)::_offer
        FROM unnest(members) m, _node(m, s.generation) n, _vertices_of(m, n.size IS NOT NULL, s.generation) v);
BEGIN
    PERFORM _absorb(offers, room + cardinality(offers), s);
END $$;

CREATE OR REPLACE FUNCTION _new_set(striped boolean) RETURNS integer
LANGUAGE sql AS $$
    SELECT (2 * nextval('_set_ids') + striped::integer)::integer
$$;

-- Where the rows of a set's entries are, from this rank upwards.
CREATE OR REPLACE FUNCTION _entries_from(the_set integer, lowest integer, gen integer) RETURNS TABLE (place tid)
LANGUAGE sql STABLE AS $$
    SELECT e.ctid FROM _entries e
    WHERE e.strip = ANY (CASE WHEN _is_striped(the_set) THEN _all_strips() ELSE '{0}' END) AND e.strip IS NOT NULL
      AND e.set_id = the_set AND e.generation = gen AND e.rank >= lowest
    UNION ALL
    SELECT e.ctid FROM _entries e WHERE e.strip IS NULL AND e.set_id = the_set AND e.generation = gen AND e.rank >= lowest
    OFFSET 0
$$;

-- Cut sets just below the ranks of these offers, which name no vertex. The lowest piece of a set needs nothing from
-- above, and stays as it is. Each other piece becomes an empty set of its own, if it is long enough. Returns the members
-- of those, all the members that changed their set or lost it, and the number of entries deleted.
CREATE OR REPLACE FUNCTION _cut_sets(places _offer[], s _indexes, OUT kept bigint[], OUT members bigint[], OUT deleted bigint)
LANGUAGE plpgsql AS $$
DECLARE
    pieces integer[];
BEGIN
    WITH gone AS (
        DELETE FROM _entries e
        WHERE e.ctid = ANY (ARRAY(
            SELECT above.place FROM (SELECT set_id, min(rank) FROM unnest(places) GROUP BY set_id) cut (set_id, rank),
                                    _entries_from(cut.set_id, cut.rank, s.generation) above))
        RETURNING e.vertex, e.set_id, e.is_exit),
    -- In this order, the cuts so far number the pieces.
    member AS (
        SELECT id, set_id, count(*) FILTER (WHERE id IS NULL) OVER (ORDER BY set_id, rank, id NULLS FIRST) AS piece
        FROM (SELECT n.id, n.set_id, n.rank FROM gone g, _node(g.vertex, s.generation) n WHERE NOT g.is_exit AND n.set_id = g.set_id
              UNION ALL
              SELECT NULL, set_id, rank FROM unnest(places)) members_and_cuts),
    piece AS MATERIALIZED (
        SELECT array_agg(id) AS ids, CASE WHEN count(*) > _limit_short_piece() THEN _new_set(_is_striped(min(set_id))) END AS set_id
        FROM member WHERE id IS NOT NULL GROUP BY piece)
    SELECT array_agg(id ORDER BY id), array_agg(p.set_id ORDER BY id), array_agg(id) FILTER (WHERE p.set_id IS NOT NULL),
           (SELECT count(*) FROM gone)
    INTO members, pieces, kept, deleted FROM piece p, unnest(p.ids) id;

    UPDATE _nodes n
    SET (set_id, rank) = (SELECT piece, CASE WHEN piece IS NOT NULL THEN n.rank END
                          FROM (SELECT pieces[width_bucket(n.id, (SELECT members))]) new (piece))
    WHERE n.id = ANY (members) AND n.generation = s.generation;
END $$;

-- Each offer names an entry that has lost an in-edge. Delete it, and all that may have been reached only
-- through it; then offer them again from the predecessors that remain. An entry with such a predecessor in
-- another component is spared at once, because if that predecessor falls, the entry falls with it.
CREATE OR REPLACE FUNCTION _shrink_sets(unsure _offer[], s _indexes) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    gen CONSTANT integer := s.generation;
    work record;
BEGIN
    FOR work IN
        WITH RECURSIVE falling (set_id, id, rank, is_exit) AS (
            SELECT u.set_id, u.vertex, e.rank, e.is_exit
            FROM unnest(unsure) u CROSS JOIN _entry(u.vertex, u.set_id, gen) e LEFT JOIN _component(u.vertex, gen) c ON true
            WHERE e.rank >= u.rank AND c.set_id IS DISTINCT FROM u.set_id AND NOT EXISTS (
                SELECT FROM _predecessors(u.vertex) p, _entry(p.id, u.set_id, gen) pe, _component(p.id, gen) pc
                WHERE NOT pe.is_exit AND pe.rank <= e.rank AND pc.id IS DISTINCT FROM c.id OFFSET 0)
            UNION
            SELECT f.set_id, t.id, e.rank, e.is_exit
            FROM falling f CROSS JOIN _successors(f.id) t CROSS JOIN _entry(t.id, f.set_id, gen) e
            LEFT JOIN _component(t.id, gen) c ON true
            WHERE NOT f.is_exit AND e.rank >= f.rank AND c.set_id IS DISTINCT FROM f.set_id)
        SELECT f.set_id, array_agg(f.id) AS fallen FROM falling f GROUP BY f.set_id
    LOOP
        -- Adding 0 keeps the planner from reading the whole set through _entries_unlocated or _entries_located.
        DELETE FROM _entries e WHERE e.vertex = ANY (work.fallen) AND e.set_id + 0 = work.set_id AND e.generation + 0 = gen;
        PERFORM _absorb(ARRAY(
            SELECT (work.set_id, f, e.rank)::_offer
            FROM unnest(work.fallen) f, _predecessors(f) p, _entry(p.id, work.set_id, gen) e WHERE NOT e.is_exit
        ), cardinality(work.fallen), s);
    END LOOP;
END $$;

-- Bring every set up to date. `regrouped` are the vertices whose components have merged or split, and
-- `sinks` those that have lost their last edge. Returns the components whose set is another one now, and how
-- many of them have none.
CREATE OR REPLACE FUNCTION _repair_sets(added _edge[], removed _edge[], regrouped bigint[], sinks bigint[], s _indexes,
                                        OUT reassigned bigint[], OUT orphans bigint)
LANGUAGE plpgsql AS $$
DECLARE
    gen CONSTANT integer := s.generation;
    widened bigint[];
    offers _offer[];
    cut record;
    unfilled bigint[];
    room bigint := 0;
BEGIN
    orphans := 0;
    IF cardinality(added) > 0 THEN
        widened := ARRAY(
            SELECT c.id FROM (SELECT DISTINCT c.id, c.size FROM unnest(added) e, _component(e.source, gen) c
                              WHERE c.rank IS DISTINCT FROM 0 OFFSET 0) c
            WHERE _is_wide(c.id, c.size IS NOT NULL, s.wide_above, gen));
    END IF;

    -- A path is cut where it lost an edge, and on both sides of a member that is no longer what it was.
    -- A wide component keeps its set for as long as its representative stays one.
    IF cardinality(removed) > 0 OR cardinality(regrouped || widened) > 0 THEN
        offers := ARRAY(
            SELECT (a.set_id, NULL, a.rank)::_offer
            FROM unnest(removed) e, _component(e.source, gen) a, _component(e.target, gen) b
            WHERE a.set_id = b.set_id AND a.rank = b.rank + 1
            UNION ALL
            SELECT (n.set_id, NULL, generate_series(n.rank, n.rank + 1))::_offer
            FROM unnest(regrouped || widened || sinks) v, _node(v, gen) n
            WHERE n.set_id IS NOT NULL AND (n.rank > 0 OR n.component <> n.id OR v IN (SELECT unnest(sinks))));
        IF cardinality(offers) > 0 THEN
            cut := _cut_sets(offers, s);
            unfilled := cut.kept;
            reassigned := cut.members;
            orphans := coalesce(cardinality(reassigned), 0) - coalesce(cardinality(unfilled), 0);
            room := cut.deleted;
        END IF;
    END IF;

    -- All new members are named before any set is filled, so that none of them is absorbed by another.
    IF cardinality(widened) > 0 THEN
        UPDATE _nodes n SET set_id = _new_set(true), rank = 0, packed_set = NULL WHERE n.id = ANY (widened) AND n.generation = gen;
        reassigned := reassigned || widened;
        unfilled := unfilled || widened;
        room := room + _room_for(cardinality(added) + s.wide_above);
    END IF;
    IF unfilled IS NOT NULL THEN
        PERFORM _fill_sets(unfilled, room, s);
    END IF;

    IF cardinality(removed) > 0 THEN
        offers := ARRAY(SELECT (x.set_id, e.target, x.rank)::_offer FROM unnest(removed) e, _sets_expanding(e.source, gen) x);
        IF cardinality(offers) > 0 THEN
            PERFORM _shrink_sets(offers, s);
        END IF;
    END IF;

    IF cardinality(added) > 0 THEN
        offers := ARRAY(SELECT (x.set_id, e.target, x.rank)::_offer FROM unnest(added) e, _sets_expanding(e.source, gen) x);
        IF cardinality(regrouped) > 0 THEN  -- a member's own vertices are always expanded
            offers := offers || ARRAY(SELECT (c.set_id, v, c.rank)::_offer FROM unnest(regrouped) v, _component(v, gen) c
                                      WHERE c.set_id IS NOT NULL);
        END IF;
        IF cardinality(offers) > 0 THEN
            PERFORM _absorb(offers, _room_for(cardinality(offers)), s);
        END IF;
    END IF;
END $$;

-- Give the entries of these vertices their new locations.
CREATE OR REPLACE FUNCTION _move_entries(moved bigint[], s _indexes) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE _entries e SET (x, y, strip, is_shape) = (SELECT * FROM _place(e.vertex, e.set_id, s))
    WHERE e.vertex = ANY (moved) AND e.generation + 0 = s.generation AND NOT e.is_exit AND e.set_id <> _sites();
END $$;

-- Copy afresh what the exits to these vertices keep of them.
CREATE OR REPLACE FUNCTION _refresh_exits(changed bigint[], gen integer) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    -- Every row conflicts, as in _relabel. The cast keeps the planner from reading all of _entries_exits.
    INSERT INTO _entries (vertex, set_id, generation, rank, is_exit, bounds, min_x, max_x, to_set, to_rank)
    SELECT e.vertex, e.set_id, gen, e.rank, true, x.* FROM _entries e, _exit_to(e.vertex, gen) x
    WHERE e.vertex = ANY (changed) AND e.generation + 0 = gen AND e.is_exit::integer = 1
      AND (e.bounds::bytea, e.to_set, e.to_rank) IS DISTINCT FROM (x.bounds::bytea, x.to_set, x.to_rank)
    ON CONFLICT ON CONSTRAINT _entries_pkey DO UPDATE
    SET (bounds, min_x, max_x, to_set, to_rank)
      = (excluded.bounds, excluded.min_x, excluded.max_x, excluded.to_set, excluded.to_rank);
END $$;
