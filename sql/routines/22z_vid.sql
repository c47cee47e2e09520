-- The next file comments on vid by its name alone, which an overload would make ambiguous.
DROP FUNCTION IF EXISTS vid(text, boolean);
