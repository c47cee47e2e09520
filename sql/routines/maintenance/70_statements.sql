-- Deciding when a change is whole.
--
-- One statement may fire several triggers (an upsert, a cascade, a writable CTE), and each sees the tables as
-- the whole statement left them. So they are counted, and the last one repairs for all. The count is a row of
-- the transaction's own, found by its ctid: that takes no lock, and reads nothing that another serializable
-- transaction writes. A setting holds the ctid rather than the count, so that tampering with it is an error.

CREATE OR REPLACE FUNCTION _begin_write() RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    setting CONSTANT text := _statements_setting();
    place tid := nullif(current_setting(setting, true), '')::tid;
BEGIN
    IF place IS NOT NULL THEN
        UPDATE _statements c SET open = c.open + 1 WHERE c.ctid = place RETURNING c.ctid INTO place;
    END IF;
    IF place IS NULL THEN
        INSERT INTO _statements AS c (run, open) VALUES (nextval('_runs'), 1) RETURNING c.ctid INTO place;
    END IF;
    PERFORM set_config(setting, place::text, true);
END $$;

-- Make this transaction repair the index when it commits, with whatever is logged in the run. Until then it
-- takes no lock on the graph, and its own queries do without the index.
CREATE OR REPLACE FUNCTION _defer_repair(the_run bigint DEFAULT NULL) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    waiting bigint;
BEGIN
    SELECT d.run INTO waiting FROM _deferred d WHERE d.xact = pg_current_xact_id();
    IF FOUND THEN
        UPDATE _changes c SET run = waiting WHERE c.run = the_run;
    ELSE
        INSERT INTO _deferred (xact, run) VALUES (pg_current_xact_id(), coalesce(the_run, nextval('_runs')));
    END IF;
END $$;

-- Ends what _begin_write began. `change` is NULL if no edge and no location was written.
CREATE OR REPLACE FUNCTION _end_write(change _change DEFAULT NULL, defer boolean DEFAULT false) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    setting CONSTANT text := _statements_setting();
    is_change CONSTANT boolean := change.is_cut_off IS NOT NULL;
    place tid := nullif(current_setting(setting, true), '')::tid;
    counter _statements;
    the_run bigint;
BEGIN
    DELETE FROM _statements c WHERE c.ctid = place AND c.open = 1 RETURNING c.* INTO counter;
    IF NOT FOUND THEN
        UPDATE _statements c SET open = c.open - 1, has_changes = c.has_changes OR is_change
        WHERE c.ctid = place RETURNING c.ctid, c.run INTO place, the_run;
        IF NOT FOUND THEN
            RAISE 'the setting % was changed in the middle of a write to the graph', setting
                USING ERRCODE = 'object_not_in_prerequisite_state', HINT = 'Do not run RESET ALL inside a trigger.';
        ELSIF is_change THEN
            PERFORM _log_change(the_run, change);
        END IF;
        PERFORM set_config(setting, place::text, true);
        RETURN;
    END IF;

    PERFORM set_config(setting, '', true);
    IF NOT is_change AND NOT counter.has_changes THEN
        RETURN;
    END IF;
    -- Once a repair is waiting, the tables hold more than this statement's change, so this one waits too.
    defer := defer OR EXISTS (SELECT FROM _deferred d WHERE d.xact = pg_current_xact_id());
    IF is_change AND (defer OR counter.has_changes) THEN
        PERFORM _log_change(counter.run, change);
    END IF;
    IF defer THEN
        PERFORM _defer_repair(counter.run);
    ELSE
        PERFORM _apply(CASE WHEN counter.has_changes THEN _take_changes(counter.run) ELSE change END);
    END IF;
END $$;

-- Do now the repair that this transaction has put off, if any. Inside a write statement it joins that one's.
CREATE OR REPLACE FUNCTION _finish_deferred() RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
DECLARE
    waiting bigint;
BEGIN
    DELETE FROM _deferred d WHERE d.xact = pg_current_xact_id() RETURNING d.run INTO waiting;
    IF FOUND THEN
        PERFORM _begin_write(), _settle_attached();
        PERFORM _end_write(_take_backlog(waiting));
    END IF;
END $$;

-- The insert's event only queues another, which so comes after the application's own deferred triggers.
-- They may wait for row locks, and must not do so while the transaction holds the graph's lock.
CREATE OR REPLACE FUNCTION _at_commit() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER @index_plans@ AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        UPDATE _deferred d SET run = d.run WHERE d.xact = NEW.xact;
    ELSE
        PERFORM _finish_deferred();
    END IF;
    RETURN NULL;
END $$;

DO $$
BEGIN
    IF NOT EXISTS (SELECT FROM pg_trigger t WHERE t.tgrelid = '_deferred'::regclass AND t.tgname = '_at_commit') THEN
        CREATE CONSTRAINT TRIGGER _at_commit AFTER INSERT OR UPDATE ON _deferred DEFERRABLE INITIALLY DEFERRED
            FOR EACH ROW EXECUTE FUNCTION _at_commit();
        ALTER TABLE _deferred ENABLE ALWAYS TRIGGER _at_commit;
    END IF;
END $$;
