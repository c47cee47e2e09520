-- Ends the script with the error in :_problem, if there is one. \gset unsets a variable that is NULL.
\if :{?_problem}
    -- Only an error from the server gives psql an exit status, so the problem is that error's message.
    \set SHOW_CONTEXT never
    SELECT format('DO %L', format('BEGIN RAISE USING ERRCODE = %L, MESSAGE = %L; END', 'GR005', :'_problem'))
    \gexec
\endif
