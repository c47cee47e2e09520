-- Every threshold of the routines. None affects an answer: each only chooses between two exact ways.
-- The planner folds them into constants, and the tests replace them with tiny ones to cross them all.

-- A statement may change this many edges and locations, or one for every so many of the graph's edges if
-- that is more. Beyond that a repair would cost more than a build, so the index is marked stale.
CREATE OR REPLACE FUNCTION _limit_changes() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 20000';
CREATE OR REPLACE FUNCTION _limit_edges_per_change() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 20';

-- A repair may reorder this many components, and move this many edges into other components: that takes about ten
-- seconds, which on a small graph is longer than a build, but better than a stale index. On a large graph it may
-- do so for one in every so many edges, which takes up to two builds' time.
CREATE OR REPLACE FUNCTION _limit_regrouped() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 50000';
CREATE OR REPLACE FUNCTION _limit_edges_per_regrouped() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 12';

-- A repair works out this many labels beyond those of the written vertices, and then loosens the rest.
-- An index without a budget has no other help than its labels, so it tries harder, in proportion to the graph.
CREATE OR REPLACE FUNCTION _limit_budgeted_labels() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 1000';
CREATE OR REPLACE FUNCTION _limit_labels() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 5000';
CREATE OR REPLACE FUNCTION _limit_edges_per_label() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 50';

-- Under a budget, a change is carried up this many edges. Each takes a statement, and a longer run is a path,
-- whose ranked set does not need the labels.
CREATE OR REPLACE FUNCTION _limit_hops() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 32';

-- Under a budget, a repair writes no ReachGrid with more cells than this. A large one changes at nearly every
-- write below it, and its dead versions would soon outweigh the graph.
CREATE OR REPLACE FUNCTION _limit_repaired_cells() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 16';

-- Reading more out-edges than this is too much for one visit or one write. Such a component is called wide.
CREATE OR REPLACE FUNCTION _limit_width() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 64';

-- Under a budget, a cycle of more vertices than this is a true B-vertex. Its ranked set answers for it, and
-- a label that never changes never has to be carried to the cycle's parents.
CREATE OR REPLACE FUNCTION _limit_labelled_cycle() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 1000';

-- A write adds this many entries for each one that it offers to a ranked set, and this many rounds of
-- successors. What lies beyond is left to exits, which bounds the write's time and the set's size.
CREATE OR REPLACE FUNCTION _limit_entries_per_offer() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 64';
CREATE OR REPLACE FUNCTION _limit_rounds() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 64';

-- A piece of a cut path with no more members than this is as quick to walk as to probe, and loses its set.
CREATE OR REPLACE FUNCTION _limit_short_piece() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 3';

-- A search that doubles its effort starts with this many steps, which settle most writes.
CREATE OR REPLACE FUNCTION _limit_first_steps() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 16';

-- The search for detours in a cycle may always take this many steps before the whole cycle is searched instead.
CREATE OR REPLACE FUNCTION _limit_detour_steps() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 1000';

-- Levels are numbered afresh when one has this many digits, well before it would slow comparisons down.
CREATE OR REPLACE FUNCTION _limit_level_digits() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 300';

-- Looking at the tables' sizes is worth its cost once in this many statements, or changes in one statement.
CREATE OR REPLACE FUNCTION _limit_unchecked_writes() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 64';

-- A walk that is still undecided after this many rows has cost a fair part of what a cover of its region does.
CREATE OR REPLACE FUNCTION _limit_uncovered_rows() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 128';

-- Without a cover, this many cells of a ReachGrid are tested against a polygon before it counts as undecided.
CREATE OR REPLACE FUNCTION _limit_uncovered_cells() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 4';

-- A cover has this many columns: at a million locations, making it then costs about what testing it saves.
CREATE OR REPLACE FUNCTION _limit_cover_columns() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 256';
