"""The database layer: connections, the schema and its migrations, and the SQL sources."""
