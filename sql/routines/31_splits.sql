-- Splitting a cycle that has lost edges, at a cost that follows the part that falls off, not the cycle.

-- Search from both ends inside one component, in rounds of growing size. Either the searches meet,
-- or one runs dry: then `closed` is all that `source` reaches (forward) or all that reaches `target`.
CREATE OR REPLACE FUNCTION _meet(the_component bigint, source bigint, target bigint,
                                 OUT closed bigint[], OUT forward boolean, OUT work bigint)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    budget bigint := 16;
    seen bigint[];
    other bigint[];
BEGIN
    work := 0;
    forward := true;
    other := ARRAY[target];
    LOOP
        seen := ARRAY(
            WITH RECURSIVE walk (id) AS (
                SELECT CASE WHEN forward THEN source ELSE target END
                UNION
                SELECT a.id FROM walk w, _adjacent(w.id, forward) a
                WHERE (SELECT n.component FROM _nodes n WHERE n.id = a.id) = the_component)
            SELECT id FROM (SELECT id FROM walk LIMIT budget) first ORDER BY id);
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

-- Turn these members into components of their own at one level, each with the cycle's label for now.
-- _restore_order then finds the cycles that remain among them.
CREATE OR REPLACE FUNCTION _dissolve(cycle _nodes, members bigint[], new_level numeric) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE _nodes n
    SET component = NULL, size = NULL, level = new_level,
        geob = cycle.geob, rmbr = cycle.rmbr, reach_grid = cycle.reach_grid
    WHERE n.id = ANY (members);
END $$;

-- `removed` are edges that ran inside the component. Returns the vertices that left it.
--
-- The cycle holds if each removed edge has a detour. If one has none, what remains is a cycle exactly
-- when every vertex that lost an out-edge still reaches the representative, and the representative
-- every vertex that lost an in-edge. A failed test yields a closed part to peel off, whose neighbours
-- are then tested in turn.
CREATE OR REPLACE FUNCTION _split(the_component bigint, removed _edge[]) RETURNS bigint[]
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
BEGIN
    SELECT * INTO cycle FROM _nodes WHERE id = the_component;
    WHILE done < cardinality(tests) AND work <= 1000 + 2 * cycle.size LOOP
        done := done + 1;
        test := tests[done];
        CONTINUE WHEN (SELECT count(*) FROM _nodes n
                       WHERE n.id IN (test.source, test.target) AND n.component + 0 = the_component) < 2;
        search := _meet(the_component, test.source, test.target);
        work := work + search.work;
        CONTINUE WHEN search.closed IS NULL;

        IF done <= cardinality(removed) THEN
            tests := tests || ARRAY[(test.source, the_component), (the_component, test.target)]::_edge[];
        ELSIF the_component = ANY (search.closed) THEN
            done := done - 1;
            EXIT;
        ELSE
            SELECT min(abs(n.level - cycle.level)) INTO gap
            FROM unnest(search.closed) m, _neighbours(m, false, search.forward) n
            WHERE CASE WHEN search.forward THEN n.level < cycle.level ELSE n.level > cycle.level END;
            PERFORM _dissolve(cycle, search.closed,
                              cycle.level + _level_step(gap, 1) * CASE WHEN search.forward THEN -1 ELSE 1 END);
            peeled := peeled || search.closed;
            tests := tests || ARRAY(
                SELECT DISTINCT CASE WHEN search.forward THEN (a.id, the_component)::_edge
                                     ELSE (the_component, a.id)::_edge END
                FROM unnest(search.closed) m, _adjacent(m, NOT search.forward) a, _component(a.id) c
                WHERE c.id = the_component);
        END IF;
    END LOOP;

    IF done < cardinality(tests) OR cycle.size - cardinality(peeled) = 1 THEN
        PERFORM _drop_sets(ARRAY[the_component]);
        rest := ARRAY(SELECT id FROM _members(the_component, true));
        PERFORM _dissolve(cycle, rest, cycle.level);
        RETURN peeled || rest;
    ELSIF cardinality(peeled) > 0 THEN
        UPDATE _nodes SET size = size - cardinality(peeled) WHERE id = the_component;
    END IF;
    RETURN peeled;
END $$;
