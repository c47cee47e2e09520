-- A packed set does not know which vertices lead to its sites, so it cannot be repaired. Instead the index keeps
-- two bounds on what writes have affected: a level, below which members are as they were built, and a box,
-- outside which every vertex reaches what it did.

-- The lowest level of a member that a change can matter to. It is taken before the repair.
CREATE OR REPLACE FUNCTION _lowest_affected_level(change _change, gen integer) RETURNS numeric
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF EXISTS (SELECT FROM unnest(change.moved) m, _entry(m, _sites(), gen)) THEN
        RETURN '-Infinity'::numeric;  -- it stands for a site, which members at any level may reach
    END IF;
    RETURN (SELECT min(coalesce(c.level, (SELECT min(p.level) FROM _neighbours(v, false, false, gen) p)))
            FROM unnest(ARRAY(SELECT source FROM unnest(change.pairs)) || change.moved) v LEFT JOIN _component(v, gen) c ON true);
END $$;

-- The box, widened by the changed locations and by all that the changed edges lead to. Taken before the repair
-- it holds what was lost, and taken after it what was gained.
CREATE OR REPLACE FUNCTION _disturb(box @postgis@.geometry, change _change, gen integer) RETURNS @postgis@.geometry
LANGUAGE plpgsql STABLE AS $$
DECLARE
    everywhere CONSTANT @postgis@.geometry := 'LINESTRING(-1e18 -1e18, 1e18 1e18)';
    wider @postgis@.box3d;
BEGIN
    SELECT @postgis@.ST_3DExtent(part) INTO wider
    FROM (SELECT box UNION ALL SELECT change.lost::@postgis@.geometry
          UNION ALL SELECT l.geom FROM unnest(change.moved) m, _location(m) l
          UNION ALL SELECT coalesce(x.bounds, everywhere) FROM unnest(change.pairs) p, _exit_to(p.target, gen) x) parts (part);
    RETURN coalesce(_diagonal_of(wider), 'LINESTRING EMPTY');
END $$;
