-- The three functions that differ between an ordinary graph and an attached one. The planner inlines them, so an
-- ordinary graph pays nothing for the feature.

CREATE OR REPLACE FUNCTION _define_readers() RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
DECLARE
    vertex_rows text := 'SELECT v.id, v.key, v.geom, v.props FROM vertices v';
    edge_rows text := 'SELECT e.source, e.target, e.type, e.props FROM edges e';
    verdict text := 'SELECT true';
BEGIN
    IF EXISTS (SELECT FROM _attachment a WHERE a.phase <> 'detached') THEN
        -- A subquery is run once for the whole statement. The branches of the union have no WHERE of their own, which
        -- lets the planner look up either by index from a join.
        vertex_rows := vertex_rows || ' WHERE NOT (SELECT _holds_changes()) OR _is_due_vertex(v.id)';
        edge_rows := '
            SELECT e.source, e.target, e.type, e.props
            FROM (SELECT e.source, e.target, e.type, e.props, false AS is_held, true AS is_due FROM edges e
                  UNION ALL
                  SELECT l.source, l.target, l.type, l.props, true, _is_due_edge(l.source, l.target, l.entry)
                  FROM _edge_ledger l) e
            WHERE e.is_held = (SELECT _holds_changes()) AND e.is_due';
        verdict := format('SELECT _is_plainly_proven() %s OR _require_followed()',
                          (SELECT 'AND _enums_are_unchanged()' FROM _attachment a WHERE a.enums <> '{}'));
    END IF;
    EXECUTE format('CREATE OR REPLACE FUNCTION _vertices() RETURNS %s LANGUAGE sql STABLE PARALLEL SAFE AS %L',
                   pg_get_function_result('_vertices'::regproc), vertex_rows);
    EXECUTE format('CREATE OR REPLACE FUNCTION _edges() RETURNS %s LANGUAGE sql STABLE PARALLEL SAFE AS %L',
                   pg_get_function_result('_edges'::regproc), edge_rows);
    EXECUTE format('CREATE OR REPLACE FUNCTION _tables_are_followed() RETURNS boolean '
                   'LANGUAGE sql STABLE PARALLEL SAFE AS %L', verdict);
END $$;
SELECT _define_readers();
