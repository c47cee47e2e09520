-- Keeping the components in topological order as edges arrive, and merging those that close a cycle.
-- Levels are numerics so that there is always room between two of them.

CREATE OR REPLACE FUNCTION _most_regrouped() RETURNS bigint
LANGUAGE sql STABLE AS $$
    SELECT greatest(_limit_regrouped(), _edge_estimate() / _limit_edges_per_regrouped())
$$;

-- A short decimal step that fits `places` new levels into the gap (NULL: no bound).
CREATE OR REPLACE FUNCTION _level_step(gap numeric, places integer) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    step CONSTANT numeric := least(gap / (places + 1), 1);
    digits integer := 0;
BEGIN
    WHILE trunc(step, digits) = 0 LOOP
        digits := digits + 1;
    END LOOP;
    RETURN trunc(step, digits);
END $$;

-- Give a row to each of these vertices, which were sinks, at a level between its neighbours' if there is one.
CREATE OR REPLACE FUNCTION _add_nodes(sources bigint[], gen integer) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO _nodes (id, generation, geob, own_box, only_successor, level)
    SELECT f.id, gen, false, (SELECT _own_box(l.geom) FROM _location(f.id) l),
           (SELECT min(t.id) FROM _successors(f.id) t HAVING count(*) = 1),
           coalesce(above - _level_step(CASE WHEN above > below THEN above - below END, 1), below + 1, 1)
    FROM (SELECT DISTINCT id FROM unnest(sources) id) f,
         LATERAL (SELECT min(level) AS above FROM _neighbours(f.id, false, false, gen)) parents,
         LATERAL (SELECT max(level) AS below FROM _neighbours(f.id, false, true, gen)) children;
END $$;

-- Tarjan's algorithm, without recursion. `nodes` is sorted and `links` stay within it. Each node comes
-- with a node that names its strongly connected component, and that component's height above the sinks.
CREATE OR REPLACE FUNCTION _condense(nodes bigint[], links _edge[])
RETURNS TABLE (id bigint, root integer, height integer)
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    n CONSTANT integer := cardinality(nodes);
    tails integer[];
    heads integer[];
    next_link integer[] := array_fill(0, ARRAY[n]);
    number integer[] := array_fill(0, ARRAY[n]);
    low integer[] := array_fill(0, ARRAY[n]);
    roots integer[] := array_fill(0, ARRAY[n]);
    heights integer[] := array_fill(0, ARRAY[n]);
    calls integer[];
    unfinished integer[];
    depth integer;
    top integer := 0;
    counter integer := 0;
    v integer;
    w integer;
BEGIN
    SELECT array_agg(tail), array_agg(head) INTO tails, heads
    FROM (SELECT width_bucket(source, (SELECT nodes)) AS tail, width_bucket(target, (SELECT nodes)) AS head
          FROM unnest(links) ORDER BY 1) sorted;
    FOR i IN REVERSE cardinality(links) .. 1 LOOP
        next_link[tails[i]] := i;
    END LOOP;

    FOR start IN 1 .. n LOOP
        CONTINUE WHEN number[start] > 0;
        depth := 1;
        calls[1] := start;
        WHILE depth > 0 LOOP
            v := calls[depth];
            IF number[v] = 0 THEN
                counter := counter + 1;
                number[v] := counter;
                low[v] := counter;
                top := top + 1;
                unfinished[top] := v;
            END IF;
            IF tails[next_link[v]] = v THEN
                w := heads[next_link[v]];
                IF number[w] = 0 THEN  -- this link is looked at again when w is done
                    depth := depth + 1;
                    calls[depth] := w;
                    CONTINUE;
                ELSIF roots[w] = 0 THEN
                    low[v] := least(low[v], low[w]);
                    heights[v] := greatest(heights[v], heights[w]);
                ELSE
                    heights[v] := greatest(heights[v], heights[w] + 1);
                END IF;
                next_link[v] := next_link[v] + 1;
            ELSE
                depth := depth - 1;
                WHILE low[v] = number[v] AND roots[v] = 0 LOOP
                    w := unfinished[top];
                    top := top - 1;
                    roots[w] := v;
                    heights[w] := heights[v];
                END LOOP;
            END IF;
        END LOOP;
    END LOOP;
    RETURN QUERY SELECT * FROM unnest(nodes, roots, heights);
END $$;

-- The components that the `rising` links put out of order, split at a pivot level: those at or above it
-- that the links' targets reach, and those at or below it that reach their sources. Every new cycle lies
-- among them. NULL when finding them would take more than `budget` steps.
CREATE OR REPLACE FUNCTION _disordered(rising _edge[], pivot numeric, budget bigint, gen integer) RETURNS bigint[]
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        WITH RECURSIVE region (id, size, level, forward) AS (
            SELECT c.id, c.size, c.level, side.forward
            FROM unnest(rising) e, LATERAL (VALUES (e.target, true), (e.source, false)) side (id, forward),
                 _component(side.id, gen) c
            WHERE CASE WHEN side.forward THEN c.level >= pivot ELSE c.level <= pivot END
            UNION
            SELECT n.id, n.size, n.level, r.forward
            FROM region r, _neighbours(r.id, r.size IS NOT NULL, r.forward, gen) n
            WHERE r.level <> pivot AND coalesce(r.size, 1) <= budget
              AND CASE WHEN r.forward THEN n.level >= pivot ELSE n.level <= pivot END)
        SELECT array_agg(DISTINCT id)
        FROM (SELECT * FROM region LIMIT budget + 1) r
        HAVING sum(CASE WHEN level = pivot THEN 1 ELSE coalesce(size, 1) END) <= budget);
END $$;

-- Restore the order after edges were added. Returns the vertices that joined another component, which may be
-- none, or NULL if no level had to change. It gives up if too much is out of order.
CREATE OR REPLACE FUNCTION _restore_order(added _edge[], gen integer, OUT joined bigint[], OUT gave_up boolean)
LANGUAGE plpgsql AS $$
DECLARE
    rising _edge[];
    lowest numeric;
    highest numeric;
    pivot numeric;
    pivots numeric[];
    budget bigint;
    most bigint;
    region bigint[];
    links _edge[];
    leaders bigint[];
    sizes integer[];
    heights integer[];
    anchor integer;
    step_down numeric;
    step_up numeric;
    absorbed bigint[];
    digits integer;
BEGIN
    SELECT array_agg(DISTINCT link) FILTER (WHERE rises), min(source_level) FILTER (WHERE rises),
           max(target_level) FILTER (WHERE rises), max(scale(source_level))
    INTO rising, lowest, highest, digits
    FROM (SELECT (s.id, t.id)::_edge AS link, s.level AS source_level, t.level AS target_level,
                 s.id <> t.id AND s.level <= t.level AS rises
          FROM unnest(added) e CROSS JOIN _component(e.source, gen) s LEFT JOIN _component(e.target, gen) t ON true) ends;
    IF digits > _limit_level_digits() THEN
        PERFORM _renumber_levels(gen);
        SELECT coalesce(again.joined, '{}'), again.gave_up INTO joined, gave_up FROM _restore_order(added, gen) again;
        RETURN;
    ELSIF rising IS NULL THEN
        RETURN;
    END IF;

    -- Any pivot is right. Race the three that may be cheap: search only backwards, only forwards, or
    -- from both ends towards the largest cycle, which then need not be read at all.
    pivots := ARRAY(SELECT level FROM (SELECT level FROM _nodes WHERE size IS NOT NULL AND generation = gen
                                       ORDER BY size DESC LIMIT 1) giant
                    WHERE level > lowest AND level < highest)
              || CASE WHEN lowest = highest THEN ARRAY[highest] ELSE ARRAY[highest, lowest] END;
    budget := _limit_first_steps() + 4 * cardinality(rising);  -- both ends of each link, and as many again
    most := budget + _most_regrouped();
    <<race>>
    LOOP
        FOREACH pivot IN ARRAY pivots LOOP
            region := _disordered(rising, pivot, budget, gen);
            EXIT race WHEN region IS NOT NULL;
        END LOOP;
        gave_up := budget >= most;
        IF gave_up THEN
            RETURN;
        END IF;
        budget := least(budget * 4, most);
    END LOOP;

    links := ARRAY(
        SELECT l::_edge
        FROM (SELECT CASE WHEN c.level > pivot THEN c.id ELSE n.id END AS source,
                     CASE WHEN c.level > pivot THEN n.id ELSE c.id END AS target
              FROM unnest(region) r, _component(r, gen) c, _neighbours(c.id, c.size IS NOT NULL, c.level > pivot, gen) n
              WHERE c.level <> pivot
              UNION ALL
              SELECT * FROM unnest(rising)) l
        WHERE region[width_bucket(source, (SELECT region))] = source
          AND region[width_bucket(target, (SELECT region))] = target);

    -- The largest component of each group leads it, so that the fewest rows change. The largest cycle
    -- at the pivot stays there, and the others are laid out below and above it.
    SELECT array_agg(leader ORDER BY id), array_agg(size ORDER BY id), array_agg(height ORDER BY id),
           coalesce((array_agg(height ORDER BY own_size DESC) FILTER (WHERE level = pivot AND own_size > 1))[1], 0)
    INTO leaders, sizes, heights, anchor
    FROM (SELECT t.id, t.height, c.level, c.size AS own_size,
                 first_value(t.id) OVER members AS leader,
                 CASE WHEN count(*) OVER members > 1 THEN sum(coalesce(c.size, 1)) OVER members ELSE c.size END AS size
          FROM _condense(region, links) t, _component(t.id, gen) c
          WINDOW members AS (PARTITION BY t.root ORDER BY c.size DESC NULLS LAST, c.rank IS DISTINCT FROM 0, t.id
                             ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)) groups;

    SELECT _level_step(pivot - max(n.level) FILTER (WHERE g.height < anchor AND n.level < pivot), anchor),
           _level_step(min(n.level) FILTER (WHERE g.height > anchor AND n.level > pivot) - pivot,
                       (SELECT max(h) FROM unnest(heights) h) - anchor)
    INTO step_down, step_up
    FROM unnest(region, heights) g (id, height), _component(g.id, gen) c,
         _neighbours(c.id, c.size IS NOT NULL, g.height < anchor, gen) n
    WHERE g.height <> anchor;

    UPDATE _nodes n
    SET (level, size, component) = (
        SELECT pivot + (heights[i] - anchor) * CASE WHEN heights[i] < anchor THEN step_down ELSE step_up END,
               sizes[i], CASE WHEN sizes[i] IS NOT NULL THEN n.id END
        FROM (SELECT width_bucket(n.id, (SELECT region)) AS i) at)
    WHERE n.id = ANY (region) AND n.generation = gen AND leaders[width_bucket(n.id, (SELECT region))] = n.id;

    absorbed := ARRAY(SELECT id FROM unnest(region, leaders) g (id, leader) WHERE id <> leader);
    IF cardinality(absorbed) > 0 THEN
        joined := ARRAY(SELECT m.id FROM unnest(absorbed) a, _node(a, gen) n, _vertices_of(a, n.size IS NOT NULL, gen) m);
        UPDATE _nodes n
        SET component = leaders[width_bucket(coalesce(n.component, n.id), (SELECT region))],
            size = NULL, level = NULL, geob = NULL, rmbr = NULL, reach_grid = NULL
        WHERE n.id = ANY (joined) AND n.generation = gen;
    END IF;
    joined := coalesce(joined, '{}');
END $$;

-- Subdividing one gap again and again lengthens its levels by a digit every few writes.
CREATE OR REPLACE FUNCTION _renumber_levels(gen integer) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    ids bigint[];
    numbers integer[];
BEGIN
    SELECT array_agg(id ORDER BY id), array_agg(number ORDER BY id) INTO ids, numbers
    FROM (SELECT id, dense_rank() OVER (ORDER BY level) AS number FROM _nodes
          WHERE level IS NOT NULL AND generation = gen) ranked;
    UPDATE _nodes SET level = numbers[width_bucket(id, (SELECT ids))] WHERE level IS NOT NULL AND generation = gen;
END $$;
