-- Ends the script with the error in :_problem, if there is one. \gset unsets a variable that is NULL.
\if :{?_problem}
    \warn :_problem
    DO $$ BEGIN RAISE EXCEPTION 'the script cannot run' USING ERRCODE = 'GR005'; END $$;
\endif
