from tests.sql.store import example, store

__all__ = ["example", "store"]
