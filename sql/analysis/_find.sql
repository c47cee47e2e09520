-- Sets :_find to an expression for the id of the vertex that `given.name` stands for. As on the command
-- line, a key comes before an id. What is neither goes to vid(), for its error.
SELECT format($$
    coalesce((SELECT id FROM %1$I.vertices WHERE key = given.name),
             (SELECT id FROM %1$I.vertices WHERE id = CASE
                  WHEN given.name !~ '^(0|-?[1-9][0-9]{0,18})$' THEN NULL
                  WHEN given.name::numeric BETWEEN -9223372036854775808 AND 9223372036854775807 THEN given.name::bigint
              END),
             %1$I.vid(given.name))$$, :'schema') AS _find
\gset
