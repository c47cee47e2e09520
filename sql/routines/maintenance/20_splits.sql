-- Splitting a cycle that has lost edges, at a cost that follows the part that falls off, not the cycle.

-- The vertices of a cycle that `start` reaches within it (forward), or that reach `start`.
CREATE OR REPLACE FUNCTION _reach_within(the_component bigint, start bigint, forward boolean, gen integer)
RETURNS TABLE (id bigint)
LANGUAGE sql STABLE AS $$
    WITH RECURSIVE walk (id) AS (
        SELECT start
        UNION
        SELECT a.id FROM walk w, _adjacent(w.id, forward) a, _node(a.id, gen) n WHERE n.component = the_component)
    SELECT id FROM walk
$$;

-- Search from both ends inside one component, in rounds of growing size. Either the searches meet, or one
-- runs dry: then `closed` is all that `source` reaches (forward) or all that reaches `target`.
CREATE OR REPLACE FUNCTION _seek_detour(the_component bigint, source bigint, target bigint, gen integer,
                                        OUT closed bigint[], OUT forward boolean, OUT work bigint)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    budget bigint := _limit_first_steps();
    seen bigint[];
    other bigint[];
BEGIN
    work := 0;
    forward := true;
    other := ARRAY[target];
    LOOP
        seen := ARRAY(
            SELECT id FROM (SELECT id FROM _reach_within(the_component, CASE WHEN forward THEN source ELSE target END,
                                                         forward, gen) LIMIT budget) first
            ORDER BY id);
        work := work + cardinality(seen);
        IF EXISTS (SELECT FROM unnest(other) o WHERE seen[width_bucket(o, (SELECT seen))] = o) THEN
            RETURN;
        ELSIF cardinality(seen) < budget THEN
            closed := seen;
            RETURN;
        END IF;
        other := seen;
        forward := NOT forward;
        budget := budget * 2;
    END LOOP;
END $$;

-- The vertices of a cycle that are no longer on one with its representative. "IS TRUE" makes the planner hash each
-- list of vertices, which is many times cheaper than looking up the node at the end of every edge.
CREATE OR REPLACE FUNCTION _cut_off_from(the_component bigint, gen integer) RETURNS bigint[]
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN ARRAY(
        WITH RECURSIVE
        members AS MATERIALIZED (SELECT id FROM _vertices_of(the_component, true, gen)),
        reached (id) AS (
            SELECT the_component
            UNION
            SELECT t.id FROM reached r, _successors(r.id) t WHERE t.id IN (TABLE members) IS TRUE),
        reaching (id) AS (
            SELECT the_component
            UNION
            SELECT p.id FROM reaching r, _predecessors(r.id) p WHERE p.id IN (TABLE reached) IS TRUE)
        SELECT id FROM members WHERE id NOT IN (TABLE reaching));
END $$;

-- Turn these vertices into components of their own at one level, each with the cycle's label for now.
-- _restore_order then finds the cycles that remain among them.
CREATE OR REPLACE FUNCTION _dissolve(cycle _nodes, leaving bigint[], new_level numeric) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE _nodes n
    SET component = NULL, size = NULL, level = new_level,
        geob = cycle.geob, rmbr = cycle.rmbr, reach_grid = cycle.reach_grid
    WHERE n.id = ANY (leaving) AND n.generation = cycle.generation;
END $$;

-- `removed` are edges that ran inside the component. Returns the vertices that left it, or NULL if too many did.
--
-- The cycle holds if each removed edge has a detour. If one has none, what remains is a cycle exactly
-- when every vertex that lost an out-edge still reaches the representative, and the representative
-- every vertex that lost an in-edge. A failed test yields a closed part to peel off, whose neighbours
-- are then tested in turn. When the tests would cost as much as the whole cycle, that is searched instead.
CREATE OR REPLACE FUNCTION _split(the_component bigint, removed _edge[], gen integer) RETURNS bigint[]
LANGUAGE plpgsql AS $$
DECLARE
    cycle _nodes;
    tests _edge[] := removed;
    test _edge;
    done integer := 0;
    search record;
    work bigint := 0;
    peeled bigint[] := '{}'::bigint[];
    rest bigint[];
    gap numeric;
    most CONSTANT bigint := _most_regrouped();
BEGIN
    SELECT * INTO cycle FROM _node(the_component, gen);
    -- The work so far, scaled to all the tests once there are 16 to judge by. A step of a test costs about what
    -- a vertex of the whole search does.
    WHILE done < cardinality(tests)
          AND work * CASE WHEN done < 16 THEN 1 ELSE cardinality(tests)::float8 / done END <= _limit_detour_steps() + cycle.size
    LOOP
        done := done + 1;
        test := tests[done];
        CONTINUE WHEN test.source = test.target OR NOT EXISTS (
            SELECT FROM _node(test.source, gen) a, _node(test.target, gen) b
            WHERE a.component = the_component AND b.component = the_component);
        search := _seek_detour(the_component, test.source, test.target, gen);
        work := work + search.work;
        CONTINUE WHEN search.closed IS NULL;

        IF done <= cardinality(removed) THEN
            tests := tests || ARRAY[(test.source, the_component), (the_component, test.target)]::_edge[];
        ELSIF the_component = ANY (search.closed) THEN
            done := done - 1;
            EXIT;
        ELSIF cardinality(peeled) + cardinality(search.closed) > most THEN
            RETURN NULL;
        ELSE
            SELECT min(abs(n.level - cycle.level)) INTO gap
            FROM unnest(search.closed) m, _neighbours(m, false, search.forward, gen) n
            WHERE CASE WHEN search.forward THEN n.level < cycle.level ELSE n.level > cycle.level END;
            PERFORM _dissolve(cycle, search.closed,
                              cycle.level + _level_step(gap, 1) * CASE WHEN search.forward THEN -1 ELSE 1 END);
            peeled := peeled || search.closed;
            tests := tests || ARRAY(
                SELECT DISTINCT CASE WHEN search.forward THEN (a.id, the_component)::_edge
                                     ELSE (the_component, a.id)::_edge END
                FROM unnest(search.closed) m, _adjacent(m, NOT search.forward) a, _node(a.id, gen) n
                WHERE n.component = the_component);
        END IF;
    END LOOP;

    IF done < cardinality(tests) THEN
        rest := _cut_off_from(the_component, gen);
        IF cardinality(peeled) + cardinality(rest) > most THEN
            RETURN NULL;
        END IF;
        PERFORM _dissolve(cycle, rest, cycle.level);
        peeled := peeled || rest;
    END IF;
    IF cycle.size - cardinality(peeled) = 1 THEN
        PERFORM _dissolve(cycle, ARRAY[the_component], cycle.level);
        RETURN peeled || the_component;
    ELSIF cardinality(peeled) > 0 THEN
        UPDATE _nodes n SET size = n.size - cardinality(peeled) WHERE n.id = the_component AND n.generation = gen;
    END IF;
    RETURN peeled;
END $$;
