-- The state of the index for monitors, and the rule by which `georeach maintain` rebuilds it.

CREATE OR REPLACE FUNCTION _index_status(
    OUT state text, OUT changes bigint, OUT wear float8, OUT rebuild_due boolean, OUT building boolean,
    OUT built_at timestamptz, OUT build_seconds float8, OUT last_change timestamptz, OUT tables text)
LANGUAGE plpgsql STABLE SECURITY DEFINER @index_plans@ AS $$
DECLARE
    s CONSTANT _indexes := _inspected_index();
    -- The rule rests on random writes to every generated shape. Queries slow down by a quarter at the earliest
    -- when labels and set members have been lost for one edge in 400, or when one edge in 100 has changed: new
    -- edges make paths that have no set.
    due_at CONSTANT float8 := 1 / 400.0;
    wear_per_change CONSTANT float8 := 1 / 4.0;
    -- A smaller graph is judged as one of this size, since a handful of writes cannot make any walk long.
    fewest_edges CONSTANT integer := 4000;
    -- A bulk load that has been silent for so long has probably died before its build.
    bulk_patience CONSTANT interval := interval '10 minutes';
    lease CONSTANT bigint := pg_sequence_last_value('_build_lease');
BEGIN
    state := CASE WHEN s.stale THEN 'stale' WHEN s.loose THEN 'loose' ELSE 'tight' END;
    changes := pg_sequence_last_value('_change_count') - s.changes_before;
    wear := (pg_sequence_last_value('_wear_count') - s.wear_before + wear_per_change * changes)
            / (due_at * greatest(s.built_edges, fewest_edges));
    built_at := s.built_at;
    build_seconds := s.build_seconds;
    last_change := (SELECT w.started FROM _writer w WHERE w.only_row);
    rebuild_due := CASE WHEN s.bulk THEN now() - last_change > bulk_patience ELSE s.stale OR wear >= 1 END;
    building := lease > 0 AND (lease > _microsecond() OR EXISTS (
        SELECT FROM pg_locks l JOIN pg_database d ON d.oid = l.database
        WHERE d.datname = current_database() AND l.relation = '_build_lock'::regclass AND l.mode <> 'RowShareLock'));
    tables := (SELECT CASE WHEN a.phase = 'filling' THEN 'attaching'
                           WHEN EXISTS (SELECT FROM _unproven(false)) THEN 'unverified' ELSE 'followed' END
               FROM _attachment a WHERE a.phase <> 'detached');
END $$;

CREATE OR REPLACE VIEW index_status AS
SELECT s.state, s.changes, s.wear, s.rebuild_due, s.building, s.built_at, s.build_seconds, s.last_change, s.tables
FROM _index_status() s WHERE _require_all_rows();
COMMENT ON VIEW index_status IS 'One row: the state of the index, its wear, and whether a rebuild would pay.';
