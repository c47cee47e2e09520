-- The thresholds of traces. None affects an answer, and the tests replace them with tiny ones to cross them all.

-- A walk asks the labels at one hop in this many. Asking costs a lookup, in vain where everything reaches
-- everything, and a useless branch that dies a few hops later has cost little.
CREATE OR REPLACE FUNCTION _trace_limit_unpruned_hops() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 8';

-- Testing an avoided vertex against the index costs about as much as walking 50, and among more than this many
-- it is likely that one lies on the way.
CREATE OR REPLACE FUNCTION _trace_limit_avoided() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 16';

-- A walk of this many hops may well be shorter than a search of the index. And a search from both ends, which
-- keeps no visited set, pays only for so few.
CREATE OR REPLACE FUNCTION _trace_limit_few_hops() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 8';

-- A walk of this many vertices has cost about as much as it does to ask the index and list a small region.
CREATE OR REPLACE FUNCTION _trace_limit_unaided_rows() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 128';

-- A round of the search by cost takes at least this many vertices, as starting it costs about as much as they do.
CREATE OR REPLACE FUNCTION _trace_limit_round() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 32';

-- A window with more than this many locations is crowded: measuring them costs more than looking again in a smaller one.
CREATE OR REPLACE FUNCTION _trace_limit_crowd() RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT 32';
