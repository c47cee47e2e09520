-- The state of the index for monitors, and the rule by which `georeach maintain` rebuilds it.

CREATE OR REPLACE FUNCTION _index_status(
    OUT state text, OUT changes bigint, OUT wear float8, OUT rebuild_due boolean, OUT building boolean,
    OUT built_at timestamptz, OUT build_seconds float8, OUT last_change timestamptz, OUT tables text)
LANGUAGE plpgsql STABLE SECURITY DEFINER @index_plans@ AS $$
DECLARE
    s CONSTANT _indexes := _inspected_index();
    lease CONSTANT bigint := pg_sequence_last_value('_build_lease');
BEGIN
    state := CASE WHEN s.stale THEN 'stale' WHEN s.loose THEN 'loose' ELSE 'tight' END;
    changes := pg_sequence_last_value('_change_count') - s.changes_before;
    wear := (changes + pg_sequence_last_value('_wear_count') - s.wear_before)::float8 / greatest(s.built_edges, 1);
    built_at := s.built_at;
    build_seconds := s.build_seconds;
    last_change := (SELECT w.started FROM _writer w WHERE w.only_row);
    rebuild_due := CASE WHEN s.bulk THEN now() - last_change > interval '10 minutes' ELSE s.stale OR wear >= 0.01 END;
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
